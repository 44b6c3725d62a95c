// Zeroes the variables of terms for a new problem.
#include "kernels/admm/term.h"

namespace tctv {
namespace {

// A slice without a penalty has no use for them, and clearing it would only push others from cache.
template <class T>
class Reset {
 public:
  explicit Reset(const Spec& spec) : stack_(spec), terms_(Term<T>::all(stack_, spec)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      for (const auto& term : terms_) {
        if (term.penalty(slice) == 0) continue;
        const Variables<T> variables = term.variables(slice);
        for (T* plane : {variables.split, variables.multiplier})
          std::fill_n(plane, stack_.plane, 0);
      }
    });
  }

 private:
  Stack stack_;
  std::vector<Term<T>> terms_;
};

const auto kReset = Registration::of<Reset>("reset");

}  // namespace
}  // namespace tctv
