// Moves an estimate toward a method's own, by a weight for each type of gap.
#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
class Blend {
 public:
  explicit Blend(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        before_(spec.array<T>("before", stack_.count)),
        moves_(spec.optionalArray<T>("moves", stack_.count)),
        inPixels_(spec.array<T>("inPixels", stack_.plane)),
        weights_(spec.array<double>("weights", 2 * stack_.slices)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Index at = slice * stack_.plane;
      const auto blend = [&](const auto& record) {
        forEntries(stack_.plane, [=, data = data_ + at, x = x_ + at, before = before_ + at,
                                  inPixels = inPixels_, inEmpty = T(weights_[2 * slice]),
                                  elsewhere = T(weights_[2 * slice + 1])](Index i) {
          const T weight = inPixels[i] == 0 ? inEmpty : elsewhere;
          // A method without weight has no say, even where it failed and left NaN.
          const T move = isObserved(data[i]) | (weight == 0) ? 0 : weight * (x[i] - before[i]);
          x[i] = before[i] = isObserved(data[i]) ? data[i] : before[i] + move;
          record(i, move);
        });
      };
      if (moves_ == nullptr) return blend([](Index, T) {});
      blend([moves = moves_ + at](Index i, T move) { moves[i] += move * move; });
    });
  }

 private:
  Stack stack_;
  const T* data_;
  T* x_;
  T* before_;
  T* moves_;
  const T* inPixels_;
  const double* weights_;
};

const auto kBlend = Registration::of<Blend>("blend");

}  // namespace
}  // namespace tctv
