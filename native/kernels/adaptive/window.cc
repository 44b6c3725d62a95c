// Cutting a window out of a stack, with its axes in any order, and blending one back in.
#include <numeric>

#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
class Window {
 public:
  explicit Window(const Spec& spec)
      : stack_(spec),
        window_(spec, "windowShape"),
        whole_(spec.array<T>("x", stack_.count)),
        part_(spec.array<T>("window", window_.count)),
        origin_(spec.array<double>("origin", window_.order())),
        ramps_(spec.optionalArray<T>(
            "ramps", std::accumulate(window_.shape.begin(), window_.shape.end(), Index{0}))) {
    std::vector<bool> seen(stack_.order());
    for (const double value : spec.list("axes")) {
      const Index axis = checkedIndex(value, 0, stack_.order() - 1);
      require(!seen[axis], "each axis once");
      seen[axis] = true;
      lengths_.push_back(stack_.shape[axis]);
      steps_.push_back(stack_.step(axis));
    }
    require(steps_.size() == window_.shape.size(), "an axis for each of the window's");
  }

  void operator()() const {
    Index corner = 0;
    for (Index k = 0; k < window_.order(); ++k) {
      corner += checkedIndex(origin_[k], 0, lengths_[k] - window_.shape[k]) * steps_[k];
    }
    for (Index slice = 0; slice < window_.slices; ++slice) {
      Index at = corner;
      T weight = 1;
      Index ramp = std::accumulate(window_.shape.begin(), window_.shape.end(), Index{0});
      for (Index k = window_.order() - 1, rest = slice; k >= 2; rest /= window_.shape[k--]) {
        ramp -= window_.shape[k];
        at += rest % window_.shape[k] * steps_[k];
        if (ramps_ != nullptr) weight *= ramps_[ramp + rest % window_.shape[k]];
      }
      move(whole_ + at, part_ + slice * window_.plane, weight);
    }
  }

 private:
  void move(T* whole, T* part, T weight) const {
    vectorised([=, rows = window_.rows, columns = window_.columns, down = steps_[0],
                across = steps_[1], ramps = ramps_] {
      const auto row = [&](Index i, auto step) {
        T* outer = whole + i * down;
        T* inner = part + i * columns;
        if (ramps == nullptr) {
          TCTV_SIMD
          for (Index j = 0; j < columns; ++j) inner[j] = outer[j * step];
          return;
        }
        const T scale = weight * ramps[i];
        TCTV_SIMD
        for (Index j = 0; j < columns; ++j) outer[j * step] += scale * ramps[rows + j] * inner[j];
      };
      for (Index i = 0; i < rows; ++i) {
        across == 1 ? row(i, std::integral_constant<Index, 1>{}) : row(i, across);
      }
    });
  }

  Stack stack_;
  Stack window_;
  T* whole_;
  T* part_;
  const double* origin_;
  const T* ramps_;  // null to cut out
  std::vector<Index> lengths_;
  std::vector<Index> steps_;
};

const auto kWindowKernel = Registration::of<Window>("window");

}  // namespace
}  // namespace tctv
