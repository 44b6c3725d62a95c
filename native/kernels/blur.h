// A small blur of a plane.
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

}  // namespace tctv
