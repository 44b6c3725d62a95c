// The entrywise proximal steps: equations 31 and 35, and total variation's soft threshold.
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
        const Scratch<T> image(stack_.plane);
        const Scratch<T> point(stack_.plane);
        term.start(slice, x_, image.data(), point.data());
        cut(point.data(), slice, term.weight(slice) / term.penalty(slice));
        term.finish(slice, image.data(), point.data());
      });
      term.publish();
    }
  }

 private:
  void cut(T* point, Index slice, double threshold) const {
    const auto reach = static_cast<T>(std::min(threshold, 1e30));
    if (data_ == nullptr) {
      return forEntries(stack_.plane,
                        [=](Index i) { point[i] = clamped(point[i], -reach, reach); });
    }
    const T* data = data_ + slice * stack_.plane;
    const T knee = (knees_ == nullptr ? 0 : knees_[slice]) + std::numeric_limits<T>::min();
    const auto huber = [=](Index i, T limit) {
      const T miss = isObserved(data[i]) ? point[i] - data[i] : 0;
      point[i] = clamped(miss * (limit / (limit + knee)), -limit, limit);
    };
    if (entryWeights_ == nullptr)
      return forEntries(stack_.plane, [=](Index i) { huber(i, reach); });
    const T* entryWeights = entryWeights_ + slice * stack_.plane;
    forEntries(stack_.plane, [=](Index i) { huber(i, reach * entryWeights[i]); });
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
