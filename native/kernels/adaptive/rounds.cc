// The entrywise passes round the groups' filter: the noise's variance, and the data's way back in.
#include <cmath>

#include "kernels/adaptive/noise.h"

namespace tctv {
namespace {

// Sets the variances from x, then gives x a share of what it has lost of the noisy entries.
template <class T>
class Reinject {
 public:
  explicit Reinject(const Spec& spec)
      : noise_(spec),
        variances_(spec.optionalArray<T>("variances", noise_.stack.count)),
        share_(spec.number("share")),
        imputed_(spec.number("imputed")) {}

  void operator()() const {
    const Index plane = noise_.stack.plane;
    noise_.stack.forSlices([&](Index slice) {
      const Index at = slice * plane;
      T* x = noise_.x + at;
      const T* states = noise_.states + at;
      if (variances_ != nullptr) {
        noise_.from(at, [&](auto variance) {
          forEntries(plane, [=, variances = variances_ + at, imputed = imputed_](Index i) {
            const T share = states[i] == T{kNoisy} ? 1 : states[i] == T{kFlat} ? 0 : imputed;
            variances[i] = share * variance(i, x[i]);
          });
        });
      }
      forEntries(plane, [=, data = noise_.data + at, share = share_](Index i) {
        const T mixed = states[i] == T{kFlat} ? data[i] : x[i] + share * (data[i] - x[i]);
        x[i] = states[i] == T{kImputed} ? x[i] : mixed;
      });
    });
  }

 private:
  Noise<T> noise_;
  T* variances_;
  T share_;
  T imputed_;
};

// Holds the filtered x to what the data can bear, before it replaces the noisy entries.
template <class T>
class Temper {
  // A spectrum that has lost more than this many times its noise's variance, and than chance
  // allows, is a rare one that the scene's components could not show. It gets the excess back.
  static constexpr T kMostLoss = 1.5;
  static constexpr T kChance = 7;
  // A spectral line is sought in the bands within this reach, and kept within the same, from so
  // many standard errors.
  static constexpr Index kLine = 2;
  static constexpr T kErrors = 4.2;
  static constexpr Index kRun = 256;

 public:
  explicit Temper(const Spec& spec)
      : noise_(spec),
        stack_(noise_.stack),
        strengths_(spec.array<double>("strengths", stack_.bands)),
        clips_(spec.array<double>("clips", 4 * stack_.bands)),
        removed_(spec.array<double>("removed", stack_.bands)),
        spectral_(spec.flag("spectral")) {}

  void operator()() const {
    const Index span = spectral_ ? 4 * kRun : kGrain;
    const Index spans = divideUp(stack_.plane, span);
    std::vector<double> removed(stack_.frames * spans * stack_.bands);
    parallelItems(stack_.frames * spans, span * stack_.bands, [&](Index item) {
      const Index end = std::min(stack_.plane, (item % spans + 1) * span);
      const Index run = spectral_ ? clamped<Index>(kRun * kRun / stack_.bands, 16, kRun) : span;
      for (Index first = item % spans * span; first < end; first += run) {
        temper(item / spans * stack_.frameStep + first, std::min(run, end - first),
               &removed[item * stack_.bands]);
      }
    });
    std::fill_n(removed_, stack_.bands, 0);
    for (Index i = 0; i < std::ssize(removed); ++i) removed_[i % stack_.bands] += removed[i];
  }

 private:
  void temper(Index first, Index count, double* removed) const {
    const Scratch<T> memory((spectral_ ? stack_.bands : 1) * count);
    if (spectral_) measureShares(memory.data(), first, count);
    if (!spectral_) std::fill_n(memory.data(), count, 1);
    for (Index band = 0; band < stack_.bands; ++band) {
      const Index at = first + band * stack_.bandStep;
      for (const Index end : {0, 1}) {
        const double* clip = clips_ + 4 * band + 2 * end;
        if (clip[1] > 0) declip(noise_.x + at, count, clip[0], end == 0 ? clip[1] : -clip[1]);
      }
      removed[band] += sumEntries(
          count, [x = noise_.x + at, data = noise_.data + at, states = noise_.states + at,
                  shares = &memory[spectral_ ? band * count : 0],
                  strength = static_cast<T>(strengths_[band])](Index i) {
            const T change = strength * shares[i] * (x[i] - data[i]);
            x[i] = states[i] == T{kImputed} ? x[i] : data[i] + change;
            return states[i] == T{kNoisy} ? change * change : 0;
          });
    }
  }

  // For each band of some pixels: the share of its loss that is noise.
  void measureShares(T* shares, Index first, Index count) const {
    const Index n = stack_.bands;
    const Scratch<T> memory((n + 2 * kLine + 1) * count);
    T* totals = memory.data();
    T* losses = totals + (kLine + 1) * count;
    std::fill_n(totals, (kLine + 1) * count, 0);
    std::fill_n(losses + n * count, kLine * count, 0);
    for (Index band = 0; band < n; ++band) {
      T* own = losses + band * count;
      noise_.losses(own, first + band * stack_.bandStep, count);
      forEntries(count, [=, strength = static_cast<T>(strengths_[band])](Index i) {
        own[i] *= strength;
        totals[i] += own[i] * own[i];
        own[i] = clamped<T>(own[i], -kErrors, kErrors);  // A spike is no line.
      });
    }
    const T allowed = kMostLoss * (n + kChance * std::sqrt(n));
    forEntries(count, [=](Index i) { totals[i] = allowed / greater(totals[i], allowed); });
    for (Index band = 0; band < n; ++band) {
      T* sums = shares + band * count;
      const double typical = sumEntries(count, [=, own = losses + band * count](Index i) {
        sums[i] = 3 * own[i] + 2 * (own[i - count] + own[i + count]) +
                  (own[i - 2 * count] + own[i + 2 * count]);
        return std::abs(sums[i]);
      });
      // The norm of those weights. Noise that neighbouring bands share has larger sums.
      const T unit = 1 / greater<T>(std::sqrt(19), 1.25 * typical / count);
      forEntries(count, [=](Index i) { sums[i] = significance(unit * sums[i], kErrors); });
    }
    std::copy_n(shares, n * count, losses);
    forEntries(n * count, [=](Index i) {
      shares[i] = greater(greater(losses[i], greater(losses[i - count], losses[i + count])),
                          greater(losses[i - 2 * count], losses[i + 2 * count]));
    });
    for (Index band = 0; band < n; ++band) {
      forEntries(count,
                 [=, own = shares + band * count](Index i) { own[i] = totals[i] * (1 - own[i]); });
    }
  }

  // Noise that is clipped at a bound pushes the mean away from it. This is the inverse of that
  // mean, φ(u) + u Φ(u), to within a hundredth of a deviation. A negative deviation marks a
  // ceiling.
  static void declip(T* x, Index count, T bound, T deviation) {
    constexpr T kAtBound = 0.399;
    forEntries(count, [=](Index i) {
      const T mean = (x[i] - bound) / deviation;
      // exp(8 z), in a form that vectorises.
      const T z = T{2.33} / 8 * clamped<T>(mean - kAtBound, 0, 4);
      const T root = 1 + z * (1 + z / 2);
      const T square = root * root * (root * root);
      const T push = kAtBound / (square * square);
      x[i] = mean > 4 ? x[i] : bound + deviation * greater<T>(mean - push, 0);
    });
  }

  Noise<T> noise_;
  const Bands& stack_;
  const double* strengths_;
  const double* clips_;
  double* removed_;
  bool spectral_;
};

const auto kTemper = Registration::of<Temper>("temper");
const auto kReinject = Registration::of<Reinject>("reinject");

}  // namespace
}  // namespace tctv
