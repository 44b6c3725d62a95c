// Clears the suspected outliers that are parts of a thin structure: a vessel, a wire, a letter.
// Outliers touch too, by chance, and the number of lone ones says how often.
#include <cmath>

#include "kernels/bands.h"

namespace tctv {
namespace {

template <class T>
class Connect {
  // An entry is a suspect if it is less likely than this to be an inlier.
  static constexpr T kSuspect = 0.8;
  // A neighbour is alike if its value is this near, as a share of the suspect's miss, or if its own
  // miss is within this factor of that.
  static constexpr T kSameValue = 0.15;
  static constexpr T kSameMiss = 3;
  // The connected suspects are cleared in full when they are this many times those of chance.
  static constexpr double kMargin = 4;
  // Where lone suspects are under this share, so many alike entries within reach are no chance.
  static constexpr double kRare = 0.003;
  // From this share on they are so many that most outliers touch, and lone ones no longer count
  // them.
  static constexpr double kCommon = 0.012;
  static constexpr Index kReach = 4;
  static constexpr Index kFewestNear = 4;

 public:
  explicit Connect(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        inliers_(spec.array<T>("inliers", stack_.count)),
        connected_(spec.array<T>("work", stack_.count)),
        results_(spec.array<double>("results", 2)),
        depth_(spec.flag("volume") && stack_.frames > 1 ? 1 : 0),
        spectral_(spec.flag("spectral") && stack_.bands > 1) {}

  void operator()() const {
    std::atomic<Index> lone = 0;
    std::atomic<Index> linked = 0;
    parallelItems(stack_.slices, 2 * stack_.plane, [&](Index slice) {
      const Index end = (slice + 1) * stack_.plane;
      std::fill_n(connected_ + slice * stack_.plane, stack_.plane, 0);
      for (Index first = slice * stack_.plane; first < end; first += kGrain) {
        const Index count = std::min(kGrain, end - first);
        // Once lone ones are common, nothing will be cleared, and the rest need only be counted.
        const bool isSettled = lone / static_cast<double>(stack_.count) > kCommon;
        const Index connected = isSettled ? 0 : markConnected(first, first + count);
        linked += connected;
        lone +=
            std::lround(sumEntries(count, [=, this](Index i) { return T(isSuspect(first + i)); })) -
            connected;
      }
    });
    // About as many triples as there are pairs of neighbours hold a given entry.
    const double neighbours = depth_ == 1 ? 26 : 8;
    const double byChance = lone * std::pow(neighbours * lone / stack_.count, 2);
    const double crowding = (lone / static_cast<double>(stack_.count) - kRare) / (kCommon - kRare);
    const double doubt = clamped(
        greater((kMargin * byChance / (linked + 1e-9) - 1) / (kMargin - 1), crowding), 0.0, 1.0);
    results_[0] = (lone + (doubt > 0 ? linked.load() : 0)) / static_cast<double>(stack_.count);
    results_[1] = doubt;
    if (doubt == 0 && lone < kRare * stack_.count) results_[0] -= markAttached() / stack_.count;
    stack_.forAll([inliers = inliers_, connected = connected_, trust = T(1 - doubt)](Index i) {
      inliers[i] += connected[i] * trust * (1 - inliers[i]);
      connected[i] = 0;  // how far the marking went depends on the threads
    });
  }

 private:
  [[nodiscard]] bool missesAlike(Index at, Index other) const {
    const T ratio = (data_[other] - x_[other]) / (data_[at] - x_[at]);
    return ratio > 1 / kSameMiss && ratio < kSameMiss;
  }

  [[nodiscard]] bool isAlike(Index at, Index other) const {
    return missesAlike(at, other) ||
           std::abs(data_[other] - data_[at]) < kSameValue * std::abs(data_[at] - x_[at]);
  }

  [[nodiscard]] Index markConnected(Index begin, Index end) const {
    Index count = 0;
    for (Index at = begin; at < end; ++at) {
      if (!isSuspect(at) || !isConnected(at)) continue;
      connected_[at] = 1;
      ++count;
    }
    return count;
  }

  // Marks and counts the lone suspects that stand by a structure, as a dot does by a letter.
  [[nodiscard]] double markAttached() const {
    std::atomic<Index> marked = 0;
    stack_.forSlices([&](Index slice) {
      for (Index at = slice * stack_.plane; at < (slice + 1) * stack_.plane; ++at) {
        if (!isSuspect(at) || connected_[at] > 0 || !showsInSpectrum(at)) continue;
        const Index column = at % stack_.columns;
        const Index row = at / stack_.columns % stack_.rows;
        Index alike = 0;
        for (Index i = -std::min(row, kReach); i <= std::min(stack_.rows - 1 - row, kReach); ++i) {
          for (Index j = -std::min(column, kReach);
               j <= std::min(stack_.columns - 1 - column, kReach); ++j)
            alike += isAlike(at, at + i * stack_.columns + j) ? 1 : 0;
        }
        connected_[at] = alike >= kFewestNear ? 1 : 0;
        marked += alike >= kFewestNear ? 1 : 0;
      }
    });
    return static_cast<double>(marked);
  }

  [[nodiscard]] bool isSuspect(Index at) const {
    return (inliers_[at] < kSuspect) & isObserved(data_[at]);
  }

  // What one band of a spectrum shows alone is the detector's, such as part of a stripe.
  [[nodiscard]] bool showsInSpectrum(Index at) const {
    if (!spectral_) return true;
    const Index band = at / stack_.bandStep % stack_.bands;
    return (band > 0 && missesAlike(at, at - stack_.bandStep)) ||
           (band < stack_.bands - 1 && missesAlike(at, at + stack_.bandStep));
  }

  template <class Visit>
  void forNeighbours(Index at, const Visit& visit) const {
    const Index column = at % stack_.columns;
    const Index row = at / stack_.columns % stack_.rows;
    const Index frame = depth_ == 0 ? 0 : at / stack_.frameStep % stack_.frames;
    for (Index k = frame > 0 ? -1 : 0; k <= (frame < stack_.frames - 1 ? depth_ : 0); ++k) {
      for (Index i = row > 0 ? -1 : 0; i <= (row < stack_.rows - 1 ? 1 : 0); ++i) {
        for (Index j = column > 0 ? -1 : 0; j <= (column < stack_.columns - 1 ? 1 : 0); ++j) {
          if (k != 0 || i != 0 || j != 0) visit(at + k * stack_.frameStep + i * stack_.columns + j);
        }
      }
    }
  }

  // Whether it is one of three or more alike entries that touch.
  [[nodiscard]] bool isConnected(Index at) const {
    if (!showsInSpectrum(at)) return false;
    Index count = 0;
    Index last = at;
    const auto visit = [&](Index other) {
      if (!isAlike(at, other) || other == at) return;
      count++;
      last = other;
    };
    forNeighbours(at, visit);
    if (count == 1) forNeighbours(last, visit);
    return count >= 2;
  }

  Bands stack_;
  const T* data_;
  const T* x_;
  T* inliers_;
  T* connected_;
  double* results_;
  Index depth_;
  bool spectral_;
};

const auto kConnect = Registration::of<Connect>("connect");

}  // namespace
}  // namespace tctv
