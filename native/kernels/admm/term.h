// One constraint of ADMM, split = K x, and the two halves of its update round a proximal step.
#pragma once

#include <array>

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

  // The point at which the proximal step is taken: K x, over-relaxed, plus Λ / μ. It goes to
  // `point`, and takes the multiplier's place until `finish`. K x goes to `image`.
  void start(Index slice, const T* x, T* image, T* point) const {
    difference_.apply(image, x + slice * plane_);
    const T* split = split_ + slice * plane_;
    T* multiplier = multiplier_ + slice * plane_;
    const auto relaxation = static_cast<T>(controls_.relaxation());
    const auto inverse = static_cast<T>(1 / penalty(slice));
    forEntries(plane_, [=](Index i) {
      point[i] = multiplier[i] =
          relaxation * image[i] + (1 - relaxation) * split[i] + inverse * multiplier[i];
    });
  }

  // Given what the proximal step cut off the point, sets the split and the multiplier (equations
  // 30 and 32), and sums what the residuals need.
  void finish(Index slice, const T* image, const T* cut) {
    T* split = split_ + slice * plane_;
    T* multiplier = multiplier_ + slice * plane_;
    const auto mu = static_cast<T>(penalty(slice));
    auto& sums = sums_[slice];
    sums = {};
    for (Index begin = 0; begin < plane_; begin += kGrain) {
      vectorised([=, &sums, end = std::min(plane_, begin + kGrain)] {
        T primal = 0;
        T change = 0;
        T size = 0;
        T dual = 0;
        TCTV_SIMD_SUM(primal, change, size, dual)
        for (Index i = begin; i < end; ++i) {
          const T next = multiplier[i] - cut[i];
          primal += (image[i] - next) * (image[i] - next);
          change += (next - split[i]) * (next - split[i]);
          size += image[i] * image[i];
          dual += cut[i] * cut[i];
          split[i] = next;
          multiplier[i] = mu * cut[i];
        }
        sums[kPrimal] += mu * primal;
        sums[kChange] += mu * change;
        sums[kImage] += mu * size;
        sums[kMultiplier] += mu * dual;
      });
    }
  }

  // Adds the slices' sums, in order.
  void publish() const {
    std::fill_n(totals_, kSums, 0);
    for (const auto& sums : sums_) {
      for (int i = 0; i < kSums; ++i) totals_[i] += sums[i];
    }
  }

  // x ← x + Kᵀ (μ split − Λ): this term's part of the right-hand side of equation 29.
  void pull(Index slice, T* x, T* work) const {
    const T* split = split_ + slice * plane_;
    const T* multiplier = multiplier_ + slice * plane_;
    const auto mu = static_cast<T>(penalty(slice));
    forEntries(plane_, [=](Index i) { work[i] = mu * split[i] - multiplier[i]; });
    difference_.addAdjoint(x + slice * plane_, work);
  }

 private:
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
