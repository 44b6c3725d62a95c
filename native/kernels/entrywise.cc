// One-line passes of the form target ← f(target, source).
#include <cmath>

#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
class Entrywise {
  enum Operation { kClear, kCopy, kImpose, kAdd, kDisagree };

 public:
  explicit Entrywise(const Spec& spec)
      : stack_(spec),
        operation_(spec.choice("operation", {"clear", "copy", "impose", "add", "disagree"})),
        target_(spec.array<T>("target", stack_.count)),
        source_(operation_ == kClear ? target_ : spec.array<T>("source", stack_.count)),
        amount_(spec.numbers.contains("amount") ? spec.number("amount") : 1) {}

  void operator()() const {
    const T amount = amount_;
    switch (operation_) {
      case kClear:
        return apply([](T, T) { return T{0}; });
      case kCopy:
        return apply([=](T, T source) { return amount * source; });
      case kImpose:
        return apply([](T target, T source) { return isObserved(source) ? source : target; });
      case kAdd:
        return apply([=](T target, T source) { return target + amount * source; });
      default:
        return apply(
            [=](T target, T source) { return std::abs(target - source) > amount ? T{1} : T{0}; });
    }
  }

 private:
  template <class Function>
  void apply(const Function& function) const {
    stack_.forAll([=, to = target_, from = source_](Index i) { to[i] = function(to[i], from[i]); });
  }

  Stack stack_;
  int operation_;
  T* target_;
  const T* source_;
  T amount_;
};

const auto kEntrywise = Registration::of<Entrywise>("entrywise");

}  // namespace
}  // namespace tctv
