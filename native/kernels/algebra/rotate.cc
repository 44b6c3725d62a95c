// The mode product of a stack with a square matrix, or with its leading rows, in place.
#include "kernels/stack.h"
#include "math/matrix.h"

namespace tctv {
namespace {

// Entries that one product takes from the stack: they and the result stay in the nearest caches.
constexpr Index kRunEntries = 4608;

template <class T>
class Rotate {
 public:
  explicit Rotate(const Spec& spec)
      : stack_(spec),
        axis_(stack_.axis(spec.integer("axis", 2, stack_.order() - 1))),
        x_(spec.array<T>("x", stack_.count)),
        matrix_(spec.array<T>("matrix", axis_.length * axis_.length)),
        rank_(spec.numbers.contains("rank") ? spec.integer("rank", 1, axis_.length) : axis_.length),
        transposed_(spec.flag("transposed")) {}

  void operator()() const {
    const Index n = axis_.length;
    const ScratchMatrix<T> matrix(rank_, n);
    matrix.load(matrix_, n);
    axis_.forFibres(std::min<Index>(roundUp(divideUp(kRunEntries, n), 48), 480),
                    [&](Index offset, Index width) {
                      const ScratchMatrix<T> before(transposed_ ? rank_ : n, width);
                      const ScratchMatrix<T> after(transposed_ ? n : rank_, width);
                      before.load(x_ + offset, axis_.inner);
                      multiply<T>(after, matrix, before, {.transposeLeft = transposed_});
                      after.store(x_ + offset, axis_.inner);
                    });
  }

 private:
  Stack stack_;
  Axis axis_;
  T* x_;
  const T* matrix_;
  Index rank_;
  bool transposed_;
};

const auto kRotate = Registration::of<Rotate>("rotate");

}  // namespace
}  // namespace tctv
