// Blurs of a plane.
#pragma once

#include "kernels/stack.h"

namespace tctv {

// Blurs a plane by [½ 1 ½] on both axes, with zeros outside. A sample counts once, where it lies.
template <class T>
void blur(T* plane, Index rows, Index columns) {
  const Index count = rows * columns;
  const Scratch<T> padded(count + 2 * columns);
  T* across = &padded[columns];
  std::fill_n(padded.data(), columns, 0);
  std::fill_n(across + count, columns, 0);
  forEntries(count - 2,
             [=](Index i) { across[i + 1] = plane[i + 1] + (plane[i] + plane[i + 2]) / 2; });
  for (Index first = 0, last = columns - 1; first < count; first += columns, last += columns) {
    across[first] = plane[first] + (columns > 1 ? plane[first + 1] / 2 : 0);
    across[last] = plane[last] + (columns > 1 ? plane[last - 1] / 2 : 0);
  }
  forEntries(count, [=](Index i) {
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
      for (Index j = 0; j < columns; ++j)
        x[i * columns + j] = (x[i * columns + j] + pull * before[j]) * inverses[i];
    }
    for (Index i = rows - 2; i >= 0; --i) {
      for (Index j = 0; j < columns; ++j)
        x[i * columns + j] += a * inverses[i] * x[(i + 1) * columns + j];
    }
  });
}

// The same on both axes: a blur that keeps the mean, and falls by e over √a entries.
template <class T>
void smooth(T* plane, Index rows, Index columns, T a) {
  constexpr Index kBand = 16;  // rows that are turned on their side and done together
  const FlushSubnormals flush;
  smoothColumns(plane, rows, columns, a);
  const Scratch<T> turned(kBand * columns);
  for (Index first = 0; first < rows; first += kBand) {
    const Index count = std::min(kBand, rows - first);
    T* band = plane + first * columns;
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < count; ++i) turned[j * count + i] = band[i * columns + j];
    }
    smoothColumns(turned.data(), columns, count, a);
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < count; ++i) band[i * columns + j] = turned[j * count + i];
    }
  }
}

}  // namespace tctv
