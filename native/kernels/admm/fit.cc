// The entrywise proximal steps: equations 31 and 35, and total variation's soft threshold.
#include <cmath>
#include <limits>

#include "kernels/admm/term.h"

namespace tctv {
namespace {

// The loss is weight · entryWeights · Huber(split − data), quadratic up to the knee. With no knee
// it is the ℓ₁ norm, and with an infinite weight too, a constraint. A gap costs nothing.
template <class T>
class Fit {
 public:
  explicit Fit(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        terms_(Term<T>::all(stack_, spec)),
        data_(spec.optionalArray<T>("data", stack_.count)),
        entryWeights_(spec.optionalArray<T>("entryWeights", stack_.count)),
        knees_(spec.optionalArray<double>("knees", stack_.slices)) {}

  void operator()() {
    for (auto& term : terms_) {
      stack_.forSlices([&](Index slice) {
        if (term.penalty(slice) == 0) return;
        const Scratch<T> room(stack_.plane);
        fit(term, slice, term.image(slice, x_, room.data()));
      });
      term.publish();
    }
  }

 private:
  void fit(Term<T>& term, Index slice, const T* image) const {
    const auto update = [&](auto cutOf) {
      term.update(slice, [=, variables = term.variables(slice)](Index i) {
        const T point = variables.point(i, image[i]);
        return variables.settle(i, image[i], point, cutOf(i, point));
      });
    };
    const auto reach = static_cast<T>(std::min(term.weight(slice) / term.penalty(slice), 1e30));
    if (data_ == nullptr)
      return update([=](Index, T point) { return clamped(point, -reach, reach); });
    const T* data = data_ + slice * stack_.plane;
    const auto missOf = [=](Index i, T point) { return isObserved(data[i]) ? point - data[i] : 0; };
    if (entryWeights_ == nullptr && std::isinf(term.weight(slice))) return update(missOf);
    const T knee = (knees_ == nullptr ? 0 : knees_[slice]) + std::numeric_limits<T>::min();
    const auto huber = [=](T miss, T limit) {
      return clamped(miss * (limit / (limit + knee)), -limit, limit);
    };
    if (entryWeights_ == nullptr)
      return update([=](Index i, T point) { return huber(missOf(i, point), reach); });
    update([=, weights = entryWeights_ + slice * stack_.plane](Index i, T point) {
      return huber(missOf(i, point), reach * weights[i]);
    });
  }

  Stack stack_;
  const T* x_;
  std::vector<Term<T>> terms_;
  const T* data_;
  const T* entryWeights_;
  const double* knees_;
};

const auto kFit = Registration::of<Fit>("fit");

}  // namespace
}  // namespace tctv
