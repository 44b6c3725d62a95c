// Clears the suspected outliers that something else predicts. Any witness also vouches for some
// true outliers by chance. How often is measured by asking it about the same misses at other
// places, and it is heard only if its false discovery rate is low (Storey, 2002).
#include <algorithm>
#include <numbers>
#include <numeric>

#include "kernels/damage/witnesses.h"

namespace tctv {
namespace {

template <class T>
class Vouch {
  enum Witness { kSpectrum, kConnected, kAttached, kPoint, kRepeats, kWitnesses };

  // An entry is a suspect if it is less likely than this to be an inlier.
  static constexpr T kSuspect = 0.8;
  // The most of what a witness clears, in squared misses, that may be outliers.
  static constexpr double kMostFalse = 0.25;
  // Chance is taken so many standard errors higher than it is measured.
  static constexpr double kErrors = 2.5;
  // Where this share of all entries are suspects, they vouch for each other. A witness that clears
  // more than the second share by chance then tells too little.
  static constexpr double kMany = 0.005;
  static constexpr double kMostChance = 0.45;
  // A miss is large from this share of the misses' mean, in which each counts by its size, and
  // middling from so many times less.
  static constexpr double kLarge = 0.6;
  static constexpr T kMiddling = 3;
  static constexpr Index kSizes = 3;
  // The suspects that are sampled, and the most trials of a witness on them. Patches are slow, and
  // heard only if they clear a large share.
  static constexpr Index kProbes = 1024;
  static constexpr Index kTrials = 400;
  static constexpr Index kPatchTrials = 48;
  static constexpr double kLargeShare = 0.3;
  // So is any witness beyond this share of suspects, where the estimate's own errors mislead it.
  static constexpr double kDense = 0.03;
  // Most runs of so many entries have no suspect.
  static constexpr Index kRun = 256;

 public:
  explicit Vouch(const Spec& spec)
      : witnesses_(spec),
        stack_(witnesses_.stack),
        inliers_(spec.array<T>("inliers", stack_.count)),
        data_(spec.array<T>("data", stack_.count)),
        suspects_(spec.array<double>("suspects", 1)),
        spectral_(spec.flag("spectral")),
        volume_(spec.flag("volume")),
        named_(spec.flag("named")) {}

  void operator()() const {
    // Before each run, the suspects.
    std::vector<Index> counts(divideUp(stack_.count, kRun) + 1);
    parallelItems(std::ssize(counts) - 1, kRun, [&](Index run) {
      counts[run + 1] = std::lround(sumEntries(
          lengthOf(run), [=, inliers = inliers_ + run * kRun, data = data_ + run * kRun](Index i) {
            return (inliers[i] < kSuspect) & isObserved(data[i]) ? T{1} : T{0};
          }));
    });
    std::partial_sum(counts.begin(), counts.end(), counts.begin());
    const Verdict verdict =
        judge(probesOf(counts), static_cast<double>(counts.back()) / stack_.count);
    const Index cleared = std::ranges::count(verdict.heard, true) > 0 ? clear(verdict, counts) : 0;
    *suspects_ = static_cast<double>(counts.back() - cleared) / static_cast<double>(stack_.count);
  }

 private:
  [[nodiscard]] Index lengthOf(Index run) const {
    return std::min(kRun, stack_.count - run * kRun);
  }

  [[nodiscard]] bool isSuspect(Index at) const {
    return inliers_[at] < kSuspect && isObserved(data_[at]);
  }

  // All the suspects, or evenly many of them.
  [[nodiscard]] std::vector<Index> probesOf(const std::vector<Index>& counts) const {
    std::vector<Index> probes(std::min(kProbes, counts.back()));
    for (Index probe = 0; probe < std::ssize(probes); ++probe) {
      const Index wanted = probe * counts.back() / std::ssize(probes);
      const Index run = std::ranges::upper_bound(counts, wanted) - counts.begin() - 1;
      Index at = run * kRun;
      for (Index passed = counts[run]; !isSuspect(at) || passed++ < wanted;) ++at;
      probes[probe] = at;
    }
    return probes;
  }

  [[nodiscard]] bool vouches(Witness witness, Index at, T miss) const {
    if (witness == kSpectrum)
      return spectral_ && (witnesses_.inSpectrum(at, miss) || witnesses_.isOfMaterial(at, miss));
    // What one band of a spectrum shows alone is the detector's, such as part of a stripe.
    if (spectral_ && !witnesses_.isShared(at, miss, stack_.bandStep, stack_.bands)) return false;
    // Of named outliers, what one frame shows alone is a track or a blot, whatever its shape.
    const bool hasFrames = stack_.frames > 1 && !volume_;
    if (named_ && hasFrames && !witnesses_.isShared(at, miss, stack_.frameStep, stack_.frames))
      return false;
    if (witness == kPoint) return witnesses_.isOfPoint(at, miss);
    if (witness == kRepeats) return witnesses_.repeats(at, miss);
    if (named_ && stack_.frames == 1 && !spectral_) return false;
    return witness == kConnected ? witnesses_.isConnected(at, miss)
                                 : witnesses_.isAttached(at, miss);
  }

  // Small, middling and large misses are judged apart: detail makes more of the smaller.
  struct Verdict {
    T large = 0;
    std::array<bool, kSizes * kWitnesses> heard{};
    [[nodiscard]] Index sizeOf(T miss) const {
      return Index{std::abs(miss) > large / kMiddling} + Index{std::abs(miss) > large};
    }
  };

  [[nodiscard]] Verdict judge(const std::vector<Index>& probes, double share) const {
    Verdict verdict;
    double sizes = 1e-300;
    double squares = 0;
    for (const Index at : probes) {
      sizes += std::abs(witnesses_.missAt(at));
      squares += witnesses_.missAt(at) * witnesses_.missAt(at);
    }
    verdict.large = kLarge * squares / sizes;
    std::array<std::vector<Index>, kSizes> bySize;
    for (const Index at : probes) bySize[verdict.sizeOf(witnesses_.missAt(at))].push_back(at);
    parallelFor(probes.empty() ? 0 : kSizes * kWitnesses, [&](Index i) {
      verdict.heard[i] = isReliable(static_cast<Witness>(i / kSizes), bySize[i % kSizes], share);
    });
    return verdict;
  }

  // The share of some trials' squared misses that it vouches for, where they are or elsewhere.
  [[nodiscard]] double shareOf(Witness witness, const std::vector<Index>& probes, Index trials,
                               bool elsewhere) const {
    double vouched = 0;
    double all = 1e-300;
    for (Index trial = 0; trial < trials; ++trial) {
      const Index from = probes[trial * std::ssize(probes) / trials];
      const double along = std::fmod(static_cast<double>(trial + 1) * std::numbers::phi, 1);
      const Index other = from - from % stack_.plane + static_cast<Index>(along * stack_.plane);
      const T miss = witnesses_.missAt(from);
      all += miss * miss;
      vouched += vouches(witness, elsewhere ? other : from, miss) ? miss * miss : 0;
    }
    return vouched / all;
  }

  [[nodiscard]] bool isReliable(Witness witness, const std::vector<Index>& probes,
                                double share) const {
    const Index trials = witness == kRepeats ? kPatchTrials : kTrials;
    const double real = shareOf(witness, probes, std::min(trials, std::ssize(probes)), false);
    if (real <= (witness == kRepeats || share > kDense ? kLargeShare : 0)) return false;
    const double seen = shareOf(witness, probes, trials, true);
    const double chance = seen + kErrors * std::sqrt((seen * (1 - seen) + 0.25 / trials) / trials);
    if (share > kMany && chance > kMostChance) return false;
    // Those that it leaves are outliers, and chance has cleared others like them.
    return (1 - real) * chance <= kMostFalse * real * (1 - chance);
  }

  [[nodiscard]] Index clear(const Verdict& verdict, const std::vector<Index>& counts) const {
    std::atomic<Index> cleared = 0;
    parallelItems(std::ssize(counts) - 1, kRun, [&](Index run) {
      if (counts[run + 1] == counts[run]) return;
      for (Index at = run * kRun; at < run * kRun + lengthOf(run); ++at) {
        for (int witness = 0; witness < kWitnesses && isSuspect(at); ++witness) {
          const T miss = witnesses_.missAt(at);
          if (!verdict.heard[kSizes * witness + verdict.sizeOf(miss)] ||
              !vouches(static_cast<Witness>(witness), at, miss))
            continue;
          inliers_[at] = 1;
          ++cleared;
        }
      }
    });
    return cleared;
  }

  Witnesses<T> witnesses_;
  const Bands& stack_;
  T* inliers_;
  const T* data_;
  double* suspects_;
  bool spectral_;
  bool volume_;
  bool named_;
};

const auto kVouch = Registration::of<Vouch>("vouch");

}  // namespace
}  // namespace tctv
