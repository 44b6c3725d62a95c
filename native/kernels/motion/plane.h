// A plane that can be read between its entries.
#pragma once

#include <array>
#include <cmath>

#include "kernels/stack.h"

namespace tctv {

// Not std::hypot, with which the prebuilds would need glibc 2.35.
template <class T>
T lengthOf(std::array<T, 2> move) {
  return std::sqrt(move[0] * move[0] + move[1] * move[1]);
}

template <class T>
struct Plane {
  const T* data;
  Index rows;
  Index columns;

  using Four = typename VectorOf<T, 4 * sizeof(T)>::Value;

  // Where a place lies among four rows and four columns, and their weights in Catmull and Rom's
  // cubic. It serves any plane of this size.
  struct Taps {
    Index row;
    Index column;
    Four down;
    Four across;
  };

  [[nodiscard]] Taps tapsAt(T row, T column) const {
    const auto weigh = [](Four& weights, T place, Index length) {
      place = lesser<T>(greater<T>(place, 0), length - 1);
      const auto whole = static_cast<int>(place);
      const T t = place - whole;
      weights =
          ((Four{-0.5, 1.5, -1.5, 0.5} * t + Four{1, -2.5, 2, -0.5}) * t + Four{-0.5, 0, 0.5, 0}) *
              t +
          Four{0, 1, 0, 0};
      return Index{whole} - 1;
    };
    Taps taps;
    taps.row = weigh(taps.down, row, rows);
    taps.column = weigh(taps.across, column, columns);
    return taps;
  }

  // The edges are repeated.
  [[nodiscard]] T at(const Taps& taps) const {
    Four sum{};
    if (taps.row >= 0 && taps.column >= 0 && taps.row + 4 <= rows && taps.column + 4 <= columns) {
      TCTV_UNROLL
      for (Index k = 0; k < 4; ++k) {
        Four line;
        __builtin_memcpy(&line, data + (taps.row + k) * columns + taps.column, sizeof line);
        sum += taps.down[k] * line;
      }
    } else {
      for (Index k = 0; k < 4; ++k) {
        const T* line = data + clamped<Index>(taps.row + k, 0, rows - 1) * columns;
        const auto read = [&](Index j) {
          return line[clamped<Index>(taps.column + j, 0, columns - 1)];
        };
        sum += taps.down[k] * Four{read(0), read(1), read(2), read(3)};
      }
    }
    sum *= taps.across;
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
  }

  [[nodiscard]] T at(T row, T column) const { return at(tapsAt(row, column)); }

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
