// Evens out the spectrum of grainy noise: the filter [−a, 1 + 2a, −a] along rows and columns, with
// reflecting edges, or its inverse.
#include "kernels/blur.h"

namespace tctv {
namespace {

template <class T>
class Whiten {
 public:
  explicit Whiten(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        amount_(spec.number("amount")),
        inverse_(spec.flag("inverse")) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      T* x = x_ + slice * stack_.plane;
      if (inverse_) return smooth(x, stack_.rows, stack_.columns, amount_);
      const Scratch<T> steps(stack_.plane);
      for (const auto along : {Difference::kRows, Difference::kColumns}) {
        const Difference difference(stack_, along, true);
        difference.apply(steps.data(), x);
        forEntries(stack_.plane, [steps = steps.data(), a = amount_](Index i) { steps[i] *= a; });
        difference.addAdjoint(x, steps.data());
      }
    });
  }

 private:
  Stack stack_;
  T* x_;
  T amount_;
  bool inverse_;
};

const auto kWhiten = Registration::of<Whiten>("whiten");

}  // namespace
}  // namespace tctv
