// Blurs of a plane.
#pragma once

#include "kernels/stack.h"
#include "math/matrix.h"

namespace tctv {

// A plane of more entries is shared with idle threads, since it may be a tile's only one.
constexpr Index kSharedPlane = 16 * kGrain;

// As forEntries, over a plane.
template <class Entry>
void forPlane(Index count, const Entry& entry) {
  if (count <= kSharedPlane) return forEntries(count, entry);
  parallelRanges(count, kSharedPlane, [&](Index begin, Index end) {
    forEntries(end - begin, [=](Index i) { entry(begin + i); });
  });
}

// Blurs a plane by [½ 1 ½] on both axes, with zeros outside. A sample counts once, where it lies.
template <class T>
void blur(T* plane, Index rows, Index columns) {
  const Index count = rows * columns;
  const Scratch<T> padded(count + 2 * columns);
  T* across = &padded[columns];
  std::fill_n(padded.data(), columns, 0);
  std::fill_n(across + count, columns, 0);
  forPlane(count - 2,
           [=](Index i) { across[i + 1] = plane[i + 1] + (plane[i] + plane[i + 2]) / 2; });
  for (Index first = 0, last = columns - 1; first < count; first += columns, last += columns) {
    across[first] = plane[first] + (columns > 1 ? plane[first + 1] / 2 : 0);
    across[last] = plane[last] + (columns > 1 ? plane[last - 1] / 2 : 0);
  }
  forPlane(count, [=](Index i) {
    plane[i] = across[i] + (across[i - columns] + across[i + columns]) / 2;
  });
}

// Solves (1 + a DᵀD) x = x down each column, by Thomas's algorithm.
template <class T>
void smoothColumns(T* x, Index rows, Index columns, T a) {
  const Scratch<T> memory(rows);
  vectorised([=, inverses = memory.data()] {
    for (Index i = 0; i < rows; ++i) {
      const T diagonal = 1 + (i > 0 ? a - a * a * inverses[i - 1] : 0) + (i < rows - 1 ? a : 0);
      inverses[i] = 1 / diagonal;
      const T* before = x + greater<Index>(i - 1, 0) * columns;
      const T pull = i > 0 ? a : 0;
      const T inverse = inverses[i];
      TCTV_SIMD
      for (Index j = 0; j < columns; ++j)
        x[i * columns + j] = (x[i * columns + j] + pull * before[j]) * inverse;
    }
    for (Index i = rows - 2; i >= 0; --i) {
      const T pull = a * inverses[i];
      TCTV_SIMD
      for (Index j = 0; j < columns; ++j) x[i * columns + j] += pull * x[(i + 1) * columns + j];
    }
  });
}

// The same on both axes: a blur that keeps the mean, and falls by e over √a entries.
template <class T>
void smooth(T* plane, Index rows, Index columns, T a) {
  constexpr Index kBand = 64;  // rows that are turned on their side and done together
  const FlushSubnormals flush;
  smoothColumns(plane, rows, columns, a);
  if (columns == 1) return;
  const Index step = roundUp(divideUp(kSharedPlane, columns), kBand);
  parallelRanges(rows, step, [&](Index begin, Index end) {
    const FlushSubnormals flushHere;
    for (Index first = begin; first < end; first += kBand) {
      const Index count = std::min(kBand, end - first);
      const ScratchMatrix<T> turned(columns, count);
      transpose(turned.data, turned.stride, plane + first * columns, columns, count, columns);
      smoothColumns(turned.data, columns, turned.stride, a);
      transpose(plane + first * columns, columns, turned.data, turned.stride, columns, count);
    }
  });
}

}  // namespace tctv
