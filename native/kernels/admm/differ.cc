// Differences outside the terms of ADMM.
#include "kernels/stack.h"

namespace tctv {
namespace {

// target ← D source, or target ← target + Dᵀ source, along a trailing axis that wraps round.
template <class T>
class Differ {
 public:
  explicit Differ(const Spec& spec)
      : stack_(spec),
        axis_(stack_.axis(spec.integer("axis", 2, stack_.order() - 1))),
        target_(spec.array<T>("target", stack_.count)),
        source_(spec.array<T>("source", stack_.count)),
        adjoint_(spec.flag("adjoint")) {}

  void operator()() const {
    const Index n = axis_.length;
    axis_.forFibres(1024, [&](Index offset, Index width) {
      for (Index k = 0; k < n; ++k) {
        T* to = target_ + offset + k * axis_.inner;
        const T* here = source_ + offset + k * axis_.inner;
        const T* there = source_ + offset + (adjoint_ ? k + n - 1 : k + 1) % n * axis_.inner;
        forEntries(width, [=, add = adjoint_](Index i) {
          to[i] = (add ? to[i] : 0) + there[i] - here[i];
        });
      }
    });
  }

 private:
  Stack stack_;
  Axis axis_;
  T* target_;
  const T* source_;
  bool adjoint_;
};

// Each slice's sum of squares, after a difference.
template <class T>
class Energy {
 public:
  explicit Energy(const Spec& spec)
      : stack_(spec),
        difference_(stack_, spec),
        x_(spec.array<T>("x", stack_.count)),
        energies_(spec.array<double>("energies", stack_.slices)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Scratch<T> image(stack_.plane);
      difference_.apply(image.data(), x_ + slice * stack_.plane);
      energies_[slice] = sumOfSquares(image.data(), stack_.plane);
    });
  }

 private:
  Stack stack_;
  Difference difference_;
  const T* x_;
  double* energies_;
};

const auto kDiffer = Registration::of<Differ>("differ");
const auto kEnergy = Registration::of<Energy>("energy");

}  // namespace
}  // namespace tctv
