// One constraint of ADMM, split = K x, and its update round a proximal step.
#pragma once

#include <array>
#include <utility>

#include "kernels/stack.h"

namespace tctv {

// What the loop sets before each iteration.
class Controls {
 public:
  explicit Controls(const Spec& spec) : values_(spec.array<double>("controls", 3)) {}
  [[nodiscard]] double penalty() const { return values_[0]; }
  [[nodiscard]] double relaxation() const { return values_[1]; }
  [[nodiscard]] bool exact() const { return values_[2] != 0; }

 private:
  const double* values_;
};

// Squares that one entry adds to the residuals' sums.
template <class T>
struct Squares {
  T primal;
  T change;
  T image;
  T multiplier;

  Squares operator+(const Squares& o) const {
    return {primal + o.primal, change + o.change, image + o.image, multiplier + o.multiplier};
  }
};

// One slice's variables, for loops over its entries. `image` is an entry of K x.
template <class T>
struct Variables {
  T* split;
  T* multiplier;
  T mu;
  T inverse;
  T relaxation;

  // Where the proximal step is taken: K x, over-relaxed, plus Λ / μ.
  [[nodiscard]] T point(Index i, T image) const {
    return relaxation * image + (1 - relaxation) * split[i] + inverse * multiplier[i];
  }

  // Given what the step cut off the point, sets the split and the multiplier: equations 30 and 32.
  [[nodiscard]] Squares<T> settle(Index i, T image, T point, T cut) const {
    const T next = point - cut;
    const T change = next - split[i];
    split[i] = next;
    multiplier[i] = mu * cut;
    return {(image - next) * (image - next), change * change, image * image, cut * cut};
  }
};

template <class T>
class Term {
  enum Sum { kPrimal, kChange, kImage, kMultiplier, kSums };

 public:
  Term(const Stack& stack, const Spec& spec)
      : controls_(spec),
        difference_(stack, spec),
        plane_(stack.plane),
        split_(spec.array<T>("split", stack.count)),
        multiplier_(spec.array<T>("multiplier", stack.count)),
        weights_(spec.array<double>("weights", stack.slices)),
        penalties_(spec.array<double>("penalties", stack.slices)),
        totals_(spec.array<double>("sums", kSums)),
        sums_(stack.slices) {}

  static std::vector<Term> all(const Stack& stack, const Spec& spec) {
    std::vector<Term> terms;
    for (const Spec& term : spec.specs("terms")) terms.emplace_back(stack, term);
    return terms;
  }

  [[nodiscard]] const Controls& controls() const { return controls_; }
  [[nodiscard]] double weight(Index slice) const { return weights_[slice]; }
  [[nodiscard]] double penalty(Index slice) const {
    return controls_.penalty() * penalties_[slice];
  }

  [[nodiscard]] Variables<T> variables(Index slice) const {
    return {split_ + slice * plane_, multiplier_ + slice * plane_, static_cast<T>(penalty(slice)),
            static_cast<T>(1 / penalty(slice)), static_cast<T>(controls_.relaxation())};
  }

  // A slice of K x, which is written to `room` unless K is the identity.
  const T* image(Index slice, const T* x, T* room) const {
    if (difference_.isIdentity()) return x + slice * plane_;
    difference_.apply(room, x + slice * plane_);
    return room;
  }

  // Calls settle(i) on a slice's entries, and sums the squares that it gives.
  template <class Settle>
  void update(Index slice, const Settle& settle) {
    auto& sums = sums_[slice];
    for (Index begin = 0; begin < plane_; begin += kGrain) {
      vectorised([=, &sums, mu = penalty(slice), end = std::min(plane_, begin + kGrain)] {
        T primal = 0;
        T change = 0;
        T image = 0;
        T multiplier = 0;
        TCTV_SIMD_SUM(primal, change, image, multiplier)
        for (Index i = begin; i < end; ++i) {
          add(settle(i), primal, change, image, multiplier);
        }
        sums[kPrimal] += mu * primal;
        sums[kChange] += mu * change;
        sums[kImage] += mu * image;
        sums[kMultiplier] += mu * multiplier;
      });
    }
  }

  // Adds the slices' sums, in order, and clears them.
  void publish() {
    std::fill_n(totals_, kSums, 0);
    for (auto& sums : sums_) {
      for (int i = 0; i < kSums; ++i) totals_[i] += std::exchange(sums[i], 0);
    }
  }

  // x ← x + Kᵀ (μ split − Λ): this term's part of the right-hand side of equation 29.
  // Unless it is to `accumulate`, x counts as zero.
  void pull(Index slice, T* x, T* work, bool accumulate) const {
    const T* split = split_ + slice * plane_;
    const T* multiplier = multiplier_ + slice * plane_;
    const auto mu = static_cast<T>(penalty(slice));
    const bool direct = !accumulate && difference_.isIdentity();
    T* target = direct ? x + slice * plane_ : work;
    forEntries(plane_, [=](Index i) { target[i] = mu * split[i] - multiplier[i]; });
    if (direct) return;
    if (!accumulate) std::fill_n(x + slice * plane_, plane_, 0);
    difference_.addAdjoint(x + slice * plane_, work);
  }

 private:
  // A local struct in the loop itself would keep GCC from vectorising it.
  static void add(Squares<T> squares, T& primal, T& change, T& image, T& multiplier) {
    primal += squares.primal;
    change += squares.change;
    image += squares.image;
    multiplier += squares.multiplier;
  }

  Controls controls_;
  Difference difference_;
  Index plane_;
  T* split_;
  T* multiplier_;
  const double* weights_;
  const double* penalties_;
  double* totals_;
  std::vector<std::array<double, kSums>> sums_;
};

}  // namespace tctv
