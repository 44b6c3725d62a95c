// Evens out the spectrum of grainy noise: the filter [−a, 1 + 2a, −a] along rows and columns, with
// reflecting edges, or its inverse.
#include "kernels/stack.h"

namespace tctv {
namespace {

// Solves (1 + a DᵀD) x = x along n rows of `width` entries, by Thomas's algorithm.
template <class T>
void smoothRows(T* x, Index n, Index step, Index width, T a) {
  const Scratch<T> memory(n);
  vectorised([=, inverses = memory.data()] {
    for (Index i = 0; i < n; ++i) {
      const T diagonal = 1 + (i > 0 ? a - a * a * inverses[i - 1] : 0) + (i < n - 1 ? a : 0);
      inverses[i] = 1 / diagonal;
      const T* before = x + greater<Index>(i - 1, 0) * step;
      const T pull = i > 0 ? a : 0;
      for (Index j = 0; j < width; ++j)
        x[i * step + j] = (x[i * step + j] + pull * before[j]) * inverses[i];
    }
    for (Index i = n - 2; i >= 0; --i) {
      for (Index j = 0; j < width; ++j) x[i * step + j] += a * inverses[i] * x[(i + 1) * step + j];
    }
  });
}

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
      if (inverse_) {
        smoothRows(x, stack_.rows, stack_.columns, stack_.columns, amount_);
        for (Index row = 0; row < stack_.rows; ++row)
          smoothRows(x + row * stack_.columns, stack_.columns, 1, 1, amount_);
        return;
      }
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
