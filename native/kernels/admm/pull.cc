// The right-hand side of equation 29.
#include "kernels/admm/term.h"

namespace tctv {
namespace {

template <class T>
class Pull {
 public:
  explicit Pull(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        terms_(Term<T>::all(stack_, spec)),
        accumulate_(spec.flag("accumulate")) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Scratch<T> work(stack_.plane);
      bool begun = accumulate_;
      for (const auto& term : terms_) {
        if (term.penalty(slice) != 0) term.pull(slice, x_, work.data(), std::exchange(begun, true));
      }
      if (!begun) std::fill_n(x_ + slice * stack_.plane, stack_.plane, 0);
    });
  }

 private:
  Stack stack_;
  T* x_;
  std::vector<Term<T>> terms_;
  bool accumulate_;
};

const auto kPull = Registration::of<Pull>("pull");

}  // namespace
}  // namespace tctv
