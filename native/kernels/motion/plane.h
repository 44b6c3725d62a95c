// A plane that can be read between its entries.
#pragma once

#include <array>
#include <cmath>

#include "kernels/stack.h"

namespace tctv {

template <class T>
struct Plane {
  const T* data;
  Index rows;
  Index columns;

  // Catmull and Rom's cubic, with the edges repeated.
  [[nodiscard]] T at(T row, T column) const {
    const auto taps = [](T place, Index length, std::array<Index, 4>& indices) {
      place = lesser<T>(greater<T>(place, 0), length - 1);
      const auto whole = static_cast<Index>(place);
      for (Index k = 0; k < 4; ++k) indices[k] = clamped<Index>(whole + k - 1, 0, length - 1);
      const T t = place - whole;
      const T s = 1 - t;
      return std::array<T, 4>{-t * s * s / 2, s * (1 + t - 3 * t * t / 2),
                              t * (1 + s - 3 * s * s / 2), -s * t * t / 2};
    };
    std::array<Index, 4> i{};
    std::array<Index, 4> j{};
    const std::array<T, 4> down = taps(row, rows, i);
    const std::array<T, 4> across = taps(column, columns, j);
    T sum = 0;
    for (Index k = 0; k < 4; ++k) {
      const T* line = data + i[k] * columns;
      sum += down[k] * (across[0] * line[j[0]] + across[1] * line[j[1]] + across[2] * line[j[2]] +
                        across[3] * line[j[3]]);
    }
    return sum;
  }

  [[nodiscard]] T linearAt(T row, T column) const {
    row = clamped<T>(row, 0, rows - 1);
    column = clamped<T>(column, 0, columns - 1);
    const auto i = static_cast<Index>(row);
    const auto j = static_cast<Index>(column);
    const T* above = data + i * columns + j;
    const T* below = above + (i < rows - 1 ? columns : 0);
    const Index next = j < columns - 1 ? 1 : 0;
    const T top = above[0] + (column - j) * (above[next] - above[0]);
    return top + (row - i) * (below[0] + (column - j) * (below[next] - below[0]) - top);
  }

  [[nodiscard]] Index nearest(T row, T column) const {
    return std::min(rows - 1, static_cast<Index>(row + T{0.5})) * columns +
           std::min(columns - 1, static_cast<Index>(column + T{0.5}));
  }

  [[nodiscard]] bool holds(T row, T column) const {
    return row > T{-0.5} && row < rows - T{0.5} && column > T{-0.5} && column < columns - T{0.5};
  }
};

}  // namespace tctv
