// Which entries are outliers: rounds of expectation-maximisation on a mixture. A sound entry misses
// the estimate by Student's t, on the scale of the misses around it. An outlier's value has a
// density of its own, a histogram learned from the data, so nothing is assumed about that value.
#include <array>
#include <cmath>

#include "kernels/blur.h"
#include "kernels/stack.h"

namespace tctv {
namespace {

constexpr Index kBins = 512;

// An entry's scale mixes the mean miss near it in its slice, near it in all slices, and in its
// whole slice. Smaller shares catch subtler outliers, and mistake more sharp detail for them.
constexpr float kInSlice = 0.4F;
constexpr float kInAll = 0.6F;
constexpr float kOverall = 0.24F;

// The least scale, in steps between whole numbers and in deviations of the shot noise.
constexpr float kRounding = 0.6F;
constexpr float kShot = 0.9F;

// A miss within this many deviations of the shot noise is no outlier, however common its value.
constexpr float kSureShot = 2.5F;

// Where outliers are rare, only a miss of this many times its slice's mean is looked at.
constexpr float kFar = 5;

// A fitted estimate leans toward the entries that it accepted, so their misses count this much
// more.
constexpr float kLeverage = 0.3F;

// Sharp detail always earns some doubt, so this share of each bin is written off. The odds of an
// outlier never fall below the second figure, so that a lone hot pixel is still caught.
constexpr double kAllowance = 0.02;
constexpr double kRarest = 1.6e-4;

template <class T>
class Classify {
 public:
  explicit Classify(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        inliers_(spec.array<T>("inliers", stack_.count)),
        misses_(spec.array<T>("work", stack_.count)),
        densities_(spec.array<double>("densities", kBins)),
        ranges_(spec.array<double>("ranges", 2 * stack_.slices)),
        quanta_(spec.array<double>("quanta", stack_.slices)),
        photons_(spec.array<double>("photons", stack_.slices)),
        clipped_(spec.number("clipped")),
        alone_(spec.flag("alone")),
        rare_(spec.flag("rare") && !alone_),
        leverage_(spec.flag("fitted") ? kLeverage : 0) {}

  void operator()() {
    levels_.resize(stack_.slices);
    stack_.forSlices([&](Index slice) { measure(slice); });
    const Scratch<T> pooled(2 * stack_.plane);
    pool(pooled.data(), &pooled[stack_.plane]);
    if (rare_) return stack_.forSlices([&](Index slice) { screen(slice, pooled.data()); });
    for (auto& counts : counts_) {
      for (auto& count : counts) count = 0;
    }
    parallelRanges(stack_.slices, divideUp(4 * kGrain, stack_.plane), [&](Index begin, Index end) {
      Histograms counts{};
      for (Index slice = begin; slice < end; ++slice) classify(slice, pooled.data(), counts);
      for (Index bin = 0; bin < 2 * kBins; ++bin)
        counts_[bin % 2][bin / 2] += counts[bin / 2][bin % 2];
    });
    learnDensities();
  }

 private:
  // For each bin, the entries and the doubt in them. Integers add up the same in any order.
  using Histograms = std::array<std::array<Index, 2>, kBins>;
  static constexpr T kWhole = 4096;

  static T missOf(T value, T estimate, T inliers, T leverage) {
    const T miss = std::abs(value - estimate) * (1 + leverage * inliers);
    return isObserved(miss) ? miss : 0;
  }

  void measure(Index slice) {
    const Index at = slice * stack_.plane;
    const T* data = data_ + at;
    T* inliers = inliers_ + at;
    const double total = sumEntries(
        stack_.plane, [=, x = x_ + at, misses = misses_ + at, leverage = leverage_](Index i) {
          inliers[i] = isObserved(data[i]) ? inliers[i] : 0;
          return misses[i] = inliers[i] * missOf(data[i], x[i], inliers[i], leverage);
        });
    const double count = sumEntries(stack_.plane, [=](Index i) { return inliers[i]; });
    levels_[slice] = total / (count + 1) + 1e-7;
  }

  // The misses of all slices near each pixel, each in units of its slice's mean.
  void pool(T* sums, T* counts) const {
    parallelRanges(stack_.plane, 2048, [&](Index begin, Index end) {
      std::fill(sums + begin, sums + end, 0);
      std::fill(counts + begin, counts + end, 0);
      for (Index slice = 0; slice < stack_.slices; ++slice) {
        const Index at = slice * stack_.plane + begin;
        forEntries(end - begin, [=, misses = misses_ + at, inliers = inliers_ + at,
                                 unit = 1 / levels_[slice]](Index i) {
          sums[begin + i] += unit * misses[i];
          counts[begin + i] += inliers[i];
        });
      }
    });
    for (T* plane : {sums, counts}) blur(plane, stack_.rows, stack_.columns);
  }

  // Sums of the misses and of the inliers near an entry.
  struct Near {
    T misses;
    T inliers;
  };

  // For one slice: chance(i, near, odds) is that of its entry i being sound.
  [[nodiscard]] auto chanceIn(Index slice, const T* pooled) const {
    const Index plane = stack_.plane;
    const T least = ranges_[2 * slice];
    const T width = extentOf(slice) / kBins;
    const T quantum = quanta_[slice];
    return [=, data = data_ + slice * plane, inliers = inliers_ + slice * plane,
            x = x_ + slice * plane, misses = misses_ + slice * plane, level = levels_[slice],
            leverage = leverage_, greatest = least + kBins * width, perExtent = 1 / (kBins * width),
            step = greater(width, quantum), photon = T(photons_[slice]), clipped = clipped_,
            alone = T(alone_)](Index i, Near near, T odds) {
      // An entry is left out of its own scale, where two blurs have counted it 2¼ times.
      constexpr T kSelf = 2.25;
      constexpr T kPrior = 0.25;
      const T inSlice = (near.misses - kSelf * misses[i] + kPrior * level) /
                        (near.inliers - kSelf * inliers[i] + kPrior);
      const T inAll =
          (level * (pooled[i] + kPrior) - misses[i] - alone * (near.misses - misses[i])) /
          (pooled[plane + i] - inliers[i] - alone * (near.inliers - inliers[i]) + kPrior);
      const T mixed = kInSlice * inSlice + kInAll * inAll;
      const T local = greater<T>(mixed + alone * (inAll - mixed), 0) + kOverall * level;
      // However still its neighbours are, a value may be rounded, or be a few photons brighter.
      const T shot = std::sqrt(photon * (greater<T>(x[i] - least, 0) + photon));
      const T scale =
          greater<T>(local, greater<T>(kRounding * quantum, data[i] > x[i] ? kShot * shot : 0));
      const bool plausible = std::abs(data[i] - x[i]) < kSureShot * shot;
      const T ratio = lesser<T>(missOf(data[i], x[i], inliers[i], leverage) / scale, 1e4);
      // Student's t with seven degrees of freedom.
      const T base = 1 + ratio * ratio / 7;
      const T density = T{0.385} / (base * base * (base * base));
      // At either end of the range, all of the tail beyond may have been clipped to this value.
      const bool atEnd = (data[i] < least + step / 2) | (data[i] > greatest - step / 2);
      const T sound = density * (atEnd ? 1 + clipped * scale / step : 1);
      const T chance = sound / (sound + (plausible ? 0 : scale * perExtent * odds));
      return isObserved(data[i]) ? chance : 0;
    };
  }

  // Only the entries that miss by far, with the odds of the first bin.
  void screen(Index slice, const T* pooled) const {
    constexpr Index kRun = 256;
    constexpr std::array<T, 5> kTwoBlurs{0.25, 1, 1.5, 1, 0.25};
    const Index n = stack_.columns;
    const T* data = data_ + slice * stack_.plane;
    const T* misses = misses_ + slice * stack_.plane;
    const T far = kFar * levels_[slice];
    const auto chance = chanceIn(slice, pooled);
    for (Index first = 0; first < stack_.plane; first += kRun) {
      const Index count = std::min(kRun, stack_.plane - first);
      if (sumEntries(count, [=](Index i) { return misses[first + i] > far ? T{1} : T{0}; }) == 0)
        continue;
      for (Index at = first; at < first + count; ++at) {
        if (!(misses[at] > far)) continue;
        Near near{};
        for (Index i = -std::min<Index>(2, at / n); i <= 2 && at + i * n < stack_.plane; ++i) {
          for (Index j = -std::min<Index>(2, at % n); j <= 2 && at % n + j < n; ++j) {
            const T weight = kTwoBlurs[i + 2] * kTwoBlurs[j + 2];
            near.misses += weight * misses[at + i * n + j];
            near.inliers += isObserved(data[at + i * n + j]) ? weight : 0;
          }
        }
        inliers_[slice * stack_.plane + at] = chance(at, near, densities_[0]);
      }
    }
  }

  void classify(Index slice, const T* pooled, Histograms& counts) const {
    const Index plane = stack_.plane;
    const Index at = slice * plane;
    const T* data = data_ + at;
    T* inliers = inliers_ + at;
    const Scratch<T> near(2 * plane);
    const Scratch<T> odds(plane);
    const Scratch<int> bins(plane);
    std::copy_n(misses_ + at, plane, near.data());
    std::copy_n(inliers, plane, &near[plane]);
    // Alone, it is the slice's own part of the pool.
    for (Index pass = 0; pass < (alone_ ? 2 : 4); ++pass)
      blur(&near[pass % 2 * plane], stack_.rows, stack_.columns);
    forEntries(plane, [=, bins = bins.data(), least = T(ranges_[2 * slice]),
                       perUnit = T(kBins / extentOf(slice))](Index i) {
      bins[i] = static_cast<int>(lesser<T>(greater<T>((data[i] - least) * perUnit, 0), kBins - 1));
    });
    // Apart, since a look-up would keep the next loop from being vectorised.
    for (Index i = 0; i < plane; ++i) odds[i] = densities_[bins[i]];
    forEntries(plane, [=, near = near.data(), odds = odds.data(),
                       chance = chanceIn(slice, pooled)](Index i) {
      inliers[i] = chance(i, {near[i], near[plane + i]}, odds[i]);
    });
    for (Index i = 0; i < plane; ++i) {
      if (!isObserved(data[i])) continue;
      counts[bins[i]][0] += static_cast<Index>(kWhole);
      counts[bins[i]][1] += static_cast<Index>(kWhole * clamped<T>(1 - inliers[i], 0, 1));
    }
  }

  [[nodiscard]] double extentOf(Index slice) const {
    return greater(ranges_[2 * slice + 1] - ranges_[2 * slice], 1e-6);
  }

  void learnDensities() const {
    double step = 0;  // between the values that the data can take, as a share of the range
    for (Index slice = 0; slice < stack_.slices; ++slice)
      step += clamped(quanta_[slice] / extentOf(slice), 1.0 / kBins, 1.0) / stack_.slices;
    double sound = 1;
    for (Index bin = 0; bin < kBins; ++bin)
      sound += static_cast<double>(counts_[0][bin] - counts_[1][bin]);
    for (Index bin = 0; bin < kBins; ++bin) {
      const double doubt =
          static_cast<double>(counts_[1][bin]) - kAllowance * static_cast<double>(counts_[0][bin]);
      densities_[bin] = std::max(doubt / sound, 0.0) / step + kRarest;
    }
  }

  Stack stack_;
  const T* data_;
  const T* x_;
  T* inliers_;
  T* misses_;
  double* densities_;
  const double* ranges_;
  const double* quanta_;
  const double* photons_;
  T clipped_;
  bool alone_;
  bool rare_;
  T leverage_;
  std::vector<T> levels_;
  std::array<std::array<std::atomic<Index>, kBins>, 2> counts_{};
};

// entryWeights ← weight · max(inliers², least), with a weight for each slice: a doubtful entry all
// but stops pulling.
template <class T>
class Reweight {
 public:
  explicit Reweight(const Spec& spec)
      : stack_(spec),
        inliers_(spec.array<T>("inliers", stack_.count)),
        entryWeights_(spec.array<T>("entryWeights", stack_.count)),
        least_(spec.number("least")),
        weights_(spec.array<double>("weights", stack_.slices)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Index at = slice * stack_.plane;
      forEntries(stack_.plane, [inliers = inliers_ + at, entryWeights = entryWeights_ + at,
                                least = least_, weight = static_cast<T>(weights_[slice])](Index i) {
        entryWeights[i] = weight * greater(inliers[i] * inliers[i], least);
      });
    });
  }

 private:
  Stack stack_;
  const T* inliers_;
  T* entryWeights_;
  T least_;
  const double* weights_;
};

const auto kClassify = Registration::of<Classify>("classify");
const auto kReweight = Registration::of<Reweight>("reweight");

}  // namespace
}  // namespace tctv
