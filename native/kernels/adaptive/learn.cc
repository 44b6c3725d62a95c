// The principal components, along one trailing axis, of a window's spatial gradients.
#include "kernels/stack.h"
#include "math/lapack.h"
#include "math/matrix.h"

namespace tctv {
namespace {

template <class T>
class Learn {
  // Samples that one product takes.
  static constexpr Index kRun = 192;

 public:
  explicit Learn(const Spec& spec)
      : stack_(spec),
        axis_(stack_.axis(spec.integer("axis", 2, stack_.order() - 1))),
        x_(spec.array<T>("x", stack_.count)),
        work_(spec.array<T>("work", stack_.count)),
        matrix_(spec.array<T>("matrix", axis_.length * axis_.length)) {}

  void operator()() const {
    const Index n = axis_.length;
    const ScratchMatrix<T> covariance(n, n);
    std::fill_n(covariance.data, Matrix<T>::storage(n, n), 0);
    for (const auto along : {Difference::kRows, Difference::kColumns}) {
      const Difference difference(stack_, along, true);
      for (Index at = 0; at < stack_.count; at += stack_.plane)
        difference.apply(work_ + at, x_ + at);
      for (Index outer = 0; outer < axis_.outer; ++outer) {
        for (Index first = 0; first < axis_.inner; first += kRun) {
          add(covariance, work_ + outer * n * axis_.inner + first,
              std::min(kRun, axis_.inner - first));
        }
      }
    }
    mirror<T>(covariance, 1);
    covariance.store(matrix_, n, -1);  // negated, so that the strongest comes first
    const Scratch<T> values(n);
    symmetricEigen(matrix_, n, values.data());
  }

 private:
  void add(const Matrix<T>& covariance, const T* fibres, Index count) const {
    const ScratchMatrix<T> wide(axis_.length, count);
    const ScratchMatrix<T> tall(count, axis_.length);
    wide.load(fibres, axis_.inner);
    transpose<T>(tall, wide);
    multiply<T>(covariance, wide, tall, {.lowerOnly = true, .plus = covariance.data});
  }

  Stack stack_;
  Axis axis_;
  const T* x_;
  T* work_;
  T* matrix_;
};

const auto kLearn = Registration::of<Learn>("learn");

}  // namespace
}  // namespace tctv
