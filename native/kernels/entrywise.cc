// Passes of one line each.
#include <cmath>

#include "kernels/stack.h"

namespace tctv {
namespace {

// target ← f(target, source).
template <class T>
class Entrywise {
  enum Operation { kClear, kCopy, kImpose, kAdd, kDisagree, kBelow, kAbove, kKeep, kDrop };

 public:
  explicit Entrywise(const Spec& spec)
      : stack_(spec),
        operation_(spec.choice("operation", {"clear", "copy", "impose", "add", "disagree", "below",
                                             "above", "keep", "drop"})),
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
      case kBelow:
        return apply([=](T, T source) { return source < amount ? T{1} : T{0}; });
      case kAbove:
        return apply([=](T, T source) { return source >= amount ? T{1} : T{0}; });
      case kKeep:
        return apply([=](T target, T source) { return source == amount ? target : T{NAN}; });
      case kDrop:
        return apply([=](T target, T source) { return source == amount ? T{NAN} : target; });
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

// x ← (x − offset) / scale, with an offset and a scale for each slice.
template <class T>
class Rescale {
 public:
  explicit Rescale(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        offsets_(spec.array<double>("offsets", stack_.slices)),
        scales_(spec.array<double>("scales", stack_.slices)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      forEntries(stack_.plane,
                 [x = x_ + slice * stack_.plane, offset = offsets_[slice],
                  scale = scales_[slice]](Index i) { x[i] = (x[i] - offset) / scale; });
    });
  }

 private:
  Stack stack_;
  T* x_;
  const double* offsets_;
  const double* scales_;
};

const auto kRescale = Registration::of<Rescale>("rescale");
const auto kEntrywise = Registration::of<Entrywise>("entrywise");

}  // namespace
}  // namespace tctv
