// Equation 30: singular value thresholding of every slice of every given term.
#include <cmath>
#include <numbers>
#include <utility>

#include "kernels/admm/term.h"
#include "kernels/conjugate.h"
#include "math/clip/clip.h"

namespace tctv {
namespace {

// Entries of a slice from which threads share one slice's products instead of holding a slice each,
// which would multiply the workspace.
constexpr Index kOneAtATimeFrom = Index{1} << 20;

// On a thinner slice the products would be mostly padding, and the SVD is cheap.
constexpr Index kFilteredFrom = 8;

std::vector<Filter> readFilters(const Spec& spec) {
  std::vector<Filter> filters;
  for (const Spec& entry : spec.specs("filters")) {
    Filter& filter = filters.emplace_back(Filter{entry.number("range"), {}});
    for (const Spec& stage : entry.specs("stages")) {
      const auto& coefficients = filter.stages.emplace_back(stage.list("coefficients"));
      require(coefficients.size() >= 3 && coefficients.size() % 2 == 1, "an even degree");
    }
    require(!filter.stages.empty(), "a filter with stages");
  }
  require(!filters.empty(), "at least one filter");
  return filters;
}

template <class T>
class Shrink {
 public:
  explicit Shrink(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        terms_(Term<T>::all(stack_, spec)),
        filters_(readFilters(spec)),
        restart_(spec.array<double>("restart", 1)),
        paired_(spec.flag("paired")),
        distrust_(spec.flag("distrustGesdd")) {}

  void operator()() {
    if (tasks_.empty()) listTasks();
    if (std::exchange(problem_, *restart_) != *restart_) {
      for (Task& task : tasks_) task.rung = 0;
    }
    const auto count = static_cast<Index>(tasks_.size());
    if (count > 0 && stack_.plane >= kOneAtATimeFrom && !terms_[0].controls().exact()) {
      for (Task& task : tasks_) shrink(task);
    } else {
      parallelItems(count, 8 * stack_.plane, [&](Index task) { shrink(tasks_[task]); });
    }
    for (auto& term : terms_) term.publish();
  }

 private:
  struct Task {
    Term<T>* term;
    std::array<Index, 2> slices;  // the same twice, for a real slice
    int rung = 0;
  };

  // Complex slices cost three times as much, so they go first and the threads end together.
  void listTasks() {
    for (const bool complex : {true, false}) {
      for (Index slice = 0; slice < stack_.slices; ++slice) {
        const Index partner = paired_ ? conjugateSlice(slice, stack_.trailing) : slice;
        if (complex ? partner <= slice : partner != slice) continue;
        for (auto& term : terms_) tasks_.push_back({&term, {slice, partner}});
      }
    }
  }

  void shrink(Task& task) const {
    Term<T>& term = *task.term;
    const Index first = task.slices[0];
    if (term.penalty(first) == 0) return;
    const Index parts = first == task.slices[1] ? 1 : 2;
    const Index plane = stack_.plane;
    const Scratch<T> room(parts * plane);
    const Scratch<T> cuts(parts * plane + stack_.columns);  // a spare row, for OpenBLAS
    std::array<const T*, 2> images{};
    for (Index part = 0; part < parts; ++part) {
      images[part] = term.image(task.slices[part], x_, &room[part * plane]);
      forEntries(plane,
                 [variables = term.variables(task.slices[part]), image = images[part],
                  cut = &cuts[part * plane]](Index i) { cut[i] = variables.point(i, image[i]); });
    }
    // A pair stands for two slices of the DFT, each 1/√2 of it.
    const double threshold =
        term.weight(first) / term.penalty(first) * (parts == 2 ? std::numbers::sqrt2 : 1);
    clip({cuts.data(), parts == 2 ? &cuts[plane] : nullptr, stack_.rows, stack_.columns}, threshold,
         term.controls().exact(), task.rung);
    for (Index part = 0; part < parts; ++part) {
      term.update(task.slices[part], [variables = term.variables(task.slices[part]),
                                      image = images[part], cut = &cuts[part * plane]](Index i) {
        return variables.settle(i, image[i], variables.point(i, image[i]), cut[i]);
      });
    }
  }

  void clip(const Slice<T>& slice, double threshold, bool exact, int& rung) const {
    const Index count = stack_.plane * (slice.imaginary == nullptr ? 1 : 2);
    const double norm = std::sqrt(sumOfSquares(slice.real, count));
    if (norm <= threshold) return;                   // no singular value survives
    if (std::min(slice.rows, slice.columns) == 1) {  // the norm is the only one
      const auto scale = static_cast<T>(threshold / norm);
      return forEntries(count, [=, values = slice.real](Index i) { values[i] *= scale; });
    }
    const bool thin = std::min(slice.rows, slice.columns) < kFilteredFrom;
    if (exact || thin || !clipByProducts(slice, threshold, filters_, rung)) {
      clipBySvd(slice, threshold, distrust_);
    }
  }

  Stack stack_;
  const T* x_;
  std::vector<Term<T>> terms_;
  std::vector<Filter> filters_;
  const double* restart_;
  double problem_ = 0;
  bool paired_;
  bool distrust_;
  std::vector<Task> tasks_;
};

const auto kShrink = Registration::of<Shrink>("shrink");

}  // namespace
}  // namespace tctv
