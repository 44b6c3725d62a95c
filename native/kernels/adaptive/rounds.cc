// The entrywise passes round the groups' filter: the noise's variance, and the data's way back in.
#include <cmath>

#include "kernels/bands.h"

namespace tctv {
namespace {

// The variance at a brightness: a line through each band's two numbers, held between two more.
template <class T>
struct Curve {
  static constexpr Index kNumbers = 4;
  Curve(const double* curves, Index band)
      : intercept(curves[kNumbers * band]),
        slope(curves[kNumbers * band + 1]),
        least(curves[kNumbers * band + 2]),
        most(curves[kNumbers * band + 3]) {}
  T operator()(T value) const { return clamped(intercept + slope * value, least, most); }
  T intercept;
  T slope;
  T least;
  T most;
};

// Sets the variances from x, then gives x a share of what it has lost of the noisy entries.
template <class T>
class Reinject {
 public:
  explicit Reinject(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        data_(spec.array<T>("data", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        variances_(spec.optionalArray<T>("variances", stack_.count)),
        curves_(spec.array<double>("curves", Curve<T>::kNumbers * stack_.bands)),
        share_(spec.number("share")),
        imputed_(spec.number("imputed")) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Index at = slice * stack_.plane;
      T* x = x_ + at;
      const T* states = states_ + at;
      if (variances_ != nullptr) {
        forEntries(stack_.plane, [=, variances = variances_ + at, imputed = imputed_,
                                  curve = Curve<T>(curves_, stack_.bandOf(slice))](Index i) {
          const T share = states[i] == T{kNoisy} ? 1 : states[i] == T{kFlat} ? 0 : imputed;
          variances[i] = share * curve(x[i]);
        });
      }
      forEntries(stack_.plane, [=, data = data_ + at, share = share_](Index i) {
        const T mixed = states[i] == T{kFlat} ? data[i] : x[i] + share * (data[i] - x[i]);
        x[i] = states[i] == T{kImputed} ? x[i] : mixed;
      });
    });
  }

 private:
  Bands stack_;
  T* x_;
  const T* data_;
  const T* states_;
  T* variances_;
  const double* curves_;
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
  static constexpr Index kRun = 1024;

 public:
  explicit Temper(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        data_(spec.array<T>("data", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        curves_(spec.array<double>("curves", Curve<T>::kNumbers * stack_.bands)),
        strengths_(spec.array<double>("strengths", stack_.bands)),
        clips_(spec.array<double>("clips", 4 * stack_.bands)),
        spectral_(spec.flag("spectral")) {}

  void operator()() const {
    const Index runs = divideUp(stack_.plane, kRun);
    parallelItems(stack_.frames * runs, kRun * stack_.bands, [&](Index item) {
      const Index first = item % runs * kRun;
      temper(item / runs * stack_.frameStep + first, std::min(kRun, stack_.plane - first));
    });
  }

 private:
  void temper(Index first, Index count) const {
    const Scratch<T> memory(count);
    T* shares = memory.data();
    std::fill_n(shares, count, 0);
    for (Index band = 0; spectral_ && band < stack_.bands; ++band) {
      const Index at = first + band * stack_.bandStep;
      forEntries(count, [=, x = x_ + at, data = data_ + at, states = states_ + at,
                         curve = Curve<T>(curves_, band),
                         strength = static_cast<T>(strengths_[band])](Index i) {
        const T loss = strength * (data[i] - x[i]) * (data[i] - x[i]) / curve(x[i]);
        shares[i] += states[i] == T{kNoisy} ? loss : 0;
      });
    }
    const T allowed = kMostLoss * (stack_.bands + kChance * std::sqrt(stack_.bands));
    forEntries(count, [=](Index i) { shares[i] = allowed / greater(shares[i], allowed); });
    for (Index band = 0; band < stack_.bands; ++band) {
      const Index at = first + band * stack_.bandStep;
      for (const Index end : {0, 1}) {
        const double* clip = clips_ + 4 * band + 2 * end;
        if (clip[1] > 0) declip(x_ + at, count, clip[0], end == 0 ? clip[1] : -clip[1]);
      }
      forEntries(count, [=, x = x_ + at, data = data_ + at, states = states_ + at,
                         strength = static_cast<T>(strengths_[band])](Index i) {
        const T mixed = data[i] + strength * shares[i] * (x[i] - data[i]);
        x[i] = states[i] == T{kImputed} ? x[i] : mixed;
      });
    }
  }

  // Noise that is clipped at a bound pushes the mean away from it. This is the inverse of that
  // mean, φ(u) + u Φ(u), to within a hundredth of a deviation. A negative deviation marks a
  // ceiling.
  static void declip(T* x, Index count, T bound, T deviation) {
    constexpr T kAtBound = 0.399;
    for (Index i = 0; i < count; ++i) {
      const T mean = (x[i] - bound) / deviation;
      if (mean > 4) continue;
      const T push = kAtBound * std::exp(T{-2.33} * greater<T>(mean - kAtBound, 0));
      x[i] = bound + deviation * greater<T>(mean - push, 0);
    }
  }

  Bands stack_;
  T* x_;
  const T* data_;
  const T* states_;
  const double* curves_;
  const double* strengths_;
  const double* clips_;
  bool spectral_;
};

const auto kTemper = Registration::of<Temper>("temper");
const auto kReinject = Registration::of<Reinject>("reinject");

}  // namespace
}  // namespace tctv
