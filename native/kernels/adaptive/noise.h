// The noise's variance at each entry of a stack, and the stacks that it is judged on.
#pragma once

#include "kernels/bands.h"

namespace tctv {

template <class T>
struct Noise {
  static constexpr Index kNumbers = 5;

  explicit Noise(const Spec& spec)
      : stack(spec),
        x(spec.array<T>("x", stack.count)),
        data(spec.array<T>("data", stack.count)),
        states(spec.array<T>("states", stack.count)),
        curves_(spec.array<double>("curves", kNumbers * stack.slices)),
        places_(spec.optionalArray<T>("places", stack.plane)) {}

  // Calls work(variance), where variance(i, value) is that of the entry i after `at` in its slice:
  // a line in the value, held between two bounds, times the factor of its place.
  template <class Work>
  void from(Index at, const Work& work) const {
    const double* curve = curves_ + kNumbers * (at / stack.plane);
    const auto ofValue = [intercept = T(curve[0]), slope = T(curve[1]), least = T(curve[2]),
                          most = T(curve[3])](Index /*i*/, T value) {
      return clamped(intercept + slope * value, least, most);
    };
    if (places_ == nullptr) return work(ofValue);
    work([=, places = places_ + at % stack.plane](Index i, T value) {
      return places[i] * ofValue(i, value);
    });
  }

  // What x has lost of so many entries, in deviations of their noise. Only noisy ones lose any.
  void losses(T* to, Index at, Index count) const {
    // A photon or two is never significant, however dark the place.
    const T photon = curves_[kNumbers * (at / stack.plane) + 4];
    from(at, [&](auto variance) {
      forEntries(count, [=, x = x + at, data = data + at, states = states + at](Index i) {
        const T loss = (data[i] - x[i]) / std::sqrt(variance(i, x[i]) + photon * photon);
        to[i] = states[i] == T{kNoisy} ? loss : 0;
      });
    });
  }

  Bands stack;
  T* x;
  const T* data;
  const T* states;

 private:
  const double* curves_;
  const T* places_;
};

// From 0 to 1: that a statistic of so many standard errors is no chance. None `from` that many is.
template <class T>
T significance(T errors, T from) {
  constexpr T kRamp = 1.2;
  return clamped<T>((std::abs(errors) - from) / kRamp, 0, 1);
}

}  // namespace tctv
