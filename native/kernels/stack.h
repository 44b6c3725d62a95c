// What the kernels share: how a tensor lies in memory, and the difference of a slice.
#pragma once

#include <algorithm>
#include <vector>

#include "math/simd.h"
#include "runtime/spec.h"

namespace tctv {

// One trailing axis of a stack: outer × length × inner entries.
struct Axis {
  Index outer;
  Index length;
  Index inner;

  // Calls body(offset, count) on runs of neighbouring fibres, `width` to a run.
  template <class Body>
  void forFibres(Index width, const Body& body) const {
    const Index runs = divideUp(inner, width);
    parallelItems(outer * runs, length * std::min(width, inner), [&](Index run) {
      const Index first = run % runs * width;
      body(run / runs * length * inner + first, std::min(width, inner - first));
    });
  }
};

// A tensor stored slice after slice: trailing axes first, then rows and columns.
struct Stack {
  explicit Stack(const Spec& spec, const char* name = "shape") : shape(spec.sizes(name)) {
    require(shape.size() >= 2, "a shape of order 2 or more");
    trailing.assign(shape.begin() + 2, shape.end());
    rows = shape[0];
    columns = shape[1];
    count = product(shape);
    plane = rows * columns;
    slices = count / plane;
  }

  [[nodiscard]] Index order() const { return static_cast<Index>(shape.size()); }

  [[nodiscard]] Axis axis(Index index) const {
    require(index >= 2 && index < order(), "a trailing axis");
    const Index outer = product({shape.begin() + 2, shape.begin() + index});
    return {outer, shape[index], count / outer / shape[index]};
  }

  // The distance between neighbours along any axis.
  [[nodiscard]] Index step(Index index) const {
    if (index < 2) return index == 0 ? columns : 1;
    return axis(index).inner;
  }

  template <class Body>
  void forSlices(const Body& body) const {
    parallelItems(slices, plane, body);
  }

  // Calls entry(i) on the whole stack, vectorised and on all threads.
  template <class Entry>
  void forAll(const Entry& entry) const {
    parallelRanges(count, 4 * kGrain, [&](Index begin, Index end) {
      forEntries(end - begin, [=](Index i) { entry(begin + i); });
    });
  }

  std::vector<Index> shape;
  std::vector<Index> trailing;
  Index rows;
  Index columns;
  Index count;
  Index plane;
  Index slices;
};

// A forward difference within a slice (equation 12), or the identity. With reflecting edges the
// last difference is zero; otherwise it wraps round. Those along the diagonals never wrap.
class Difference {
 public:
  enum Along { kNone, kRows, kColumns, kFalling, kRising };

  Difference(const Stack& stack, Along along, bool reflect)
      : along_(along),
        reflect_(reflect),
        plane_(stack.plane),
        columns_(stack.columns),
        step_(along == kRows ? stack.columns : 1),
        period_(along == kRows ? stack.plane : stack.columns) {}

  Difference(const Stack& stack, const Spec& spec)
      : Difference(stack,
                   static_cast<Along>(
                       spec.choice("along", {"none", "rows", "columns", "falling", "rising"})),
                   spec.flag("reflect")) {}

  [[nodiscard]] bool isIdentity() const { return along_ == kNone; }

  template <class T>
  void apply(T* target, const T* slice) const {
    if (along_ == kNone) {
      std::copy_n(slice, plane_, target);
      return;
    }
    if (along_ >= kFalling) {
      forEntries(cells(), [=, from = slice + tail(), to = slice + head()](Index i) {
        target[i] = to[i] - from[i];
      });
      return clearOuterCells(target);
    }
    const Index step = step_;
    forEntries(plane_ - step, [=](Index i) { target[i] = slice[i + step] - slice[i]; });
    forEnds(
        [&](Index first, Index last) { target[last] = reflect_ ? 0 : slice[first] - slice[last]; });
  }

  // slice ← slice + Dᵀ source. The source is overwritten.
  template <class T>
  void addAdjoint(T* slice, T* source) const {
    if (along_ == kNone) return forEntries(plane_, [=](Index i) { slice[i] += source[i]; });
    if (along_ >= kFalling) {
      clearOuterCells(source);
      forEntries(cells(), [=, to = slice + head()](Index i) { to[i] += source[i]; });
      return forEntries(cells(), [=, from = slice + tail()](Index i) { from[i] -= source[i]; });
    }
    forEnds([&](Index first, Index last) {
      if (!reflect_) {
        slice[first] += source[last];
        slice[last] -= source[last];
      }
      source[last] = 0;
    });
    const Index step = step_;
    forEntries(step, [=](Index i) { slice[i] -= source[i]; });
    forEntries(plane_ - step, [=](Index i) { slice[i + step] += source[i] - source[i + step]; });
  }

 private:
  // A diagonal difference belongs to the 2 × 2 cell below and to the right of its entry.
  [[nodiscard]] Index cells() const { return plane_ - columns_ - 1; }
  [[nodiscard]] Index tail() const { return along_ == kFalling ? 0 : 1; }
  [[nodiscard]] Index head() const { return columns_ + 1 - tail(); }

  template <class T>
  void clearOuterCells(T* slice) const {
    for (Index last = columns_ - 1; last < plane_; last += columns_) slice[last] = 0;
    std::fill_n(slice + plane_ - columns_, columns_, 0);
  }

  template <class Visit>
  void forEnds(const Visit& visit) const {
    for (Index start = 0; start < plane_; start += period_) {
      for (Index i = start; i < start + step_; ++i) visit(i, i + period_ - step_);
    }
  }

  Along along_;
  bool reflect_;
  Index plane_;
  Index columns_;
  Index step_;
  Index period_;
};

// The neighbour of `index` on an axis that is mirrored about its first and last entries.
inline Index mirrored(Index index, Index length) {
  if (index < 0) return std::min<Index>(1, length - 1);
  return index < length ? index : std::max<Index>(0, length - 2);
}

}  // namespace tctv
