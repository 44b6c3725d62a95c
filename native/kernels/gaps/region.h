// The pixels of a box that have gaps, numbered, with those round them.
#pragma once

#include <array>

#include "kernels/stack.h"

namespace tctv {

struct Box {
  std::array<Index, 2> begin;
  std::array<Index, 2> end;
};

// The pixels that have gaps come first, and then each ring round them.
struct Region {
  Region(const Stack& stack, const Box& box, std::vector<Index> gapPixels, Index rings)
      : pixels(std::move(gapPixels)), inner(std::ssize(pixels)) {
    const Index width = box.end[1] - box.begin[1] + 4;
    std::vector<int> numbers((box.end[0] - box.begin[0] + 4) * width, -1);
    std::vector<std::array<int, 2>> places;
    const auto numberOf = [&](Index row, Index column) -> int& {
      return numbers[(row - box.begin[0] + 2) * width + column - box.begin[1] + 2];
    };
    const auto add = [&](Index row, Index column) {
      numberOf(row, column) = static_cast<int>(places.size());
      places.push_back({static_cast<int>(row), static_cast<int>(column)});
    };
    for (const Index pixel : pixels) add(pixel / stack.columns, pixel % stack.columns);
    for (Index i = 0, ring = 0; ring < rings; ++ring) {
      for (near = std::ssize(pixels); i < near; ++i) {
        const auto [row, column] = places[i];
        neighbours.emplace_back();
        for (int side = 0; side < 4; ++side) {
          // At an edge a pixel is its own neighbour, so nothing wraps round.
          const Index r = clamped<Index>(row + (side < 2 ? 2 * side - 1 : 0), 0, stack.rows - 1);
          const Index c =
              clamped<Index>(column + (side < 2 ? 0 : 2 * side - 5), 0, stack.columns - 1);
          if (numberOf(r, c) < 0) {
            add(r, c);
            pixels.push_back(r * stack.columns + c);
          }
          neighbours.back()[side] = numberOf(r, c);
        }
      }
    }
  }

  // At pixel i, of numbers that lie `step` apart from one pixel to the next.
  template <class Value>
  void laplacian(Value& to, const Value* field, Index step, Index i) const {
    const std::array<int, 4>& beside = neighbours[i];
    to = 4 * field[i * step] - (field[beside[0] * step] + field[beside[1] * step]) -
         (field[beside[2] * step] + field[beside[3] * step]);
  }

  std::vector<Index> pixels;
  Index inner;
  Index near = 0;  // all but the last ring
  std::vector<std::array<int, 4>> neighbours;
};

}  // namespace tctv
