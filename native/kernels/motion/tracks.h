// Where a point of one frame lies in another: by its disparity in a light field, and by its
// velocity in a video.
#pragma once

#include <array>

#include "kernels/stack.h"

namespace tctv {

// One number for each square cell of each frame, which is enough to follow patches by.
template <class T>
class CellMaps {
  static constexpr Index kCell = 3;

 public:
  CellMaps(const Spec& spec, const char* name, const Stack& stack, Index frames)
      : rows_(stack.rows),
        columns_(stack.columns),
        down_(divideUp(rows_, kCell)),
        across_(divideUp(columns_, kCell)),
        cells_(spec.array<T>(name, frames * down_ * across_)) {}

  [[nodiscard]] T at(Index frame, Index row, Index column) const {
    return cells_[(frame * down_ + row / kCell) * across_ + column / kCell];
  }

  // From the middles of a plane's cells.
  void set(Index frame, const T* plane, T factor) const {
    for (Index i = 0; i < down_; ++i) {
      const T* row = plane + std::min(rows_ - 1, i * kCell + kCell / 2) * columns_;
      for (Index j = 0; j < across_; ++j) {
        cells_[(frame * down_ + i) * across_ + j] =
            factor * row[std::min(columns_ - 1, j * kCell + kCell / 2)];
      }
    }
  }

 private:
  Index rows_;
  Index columns_;
  Index down_;
  Index across_;
  T* cells_;
};

template <class T>
class Tracks {
 public:
  Tracks(const Spec& spec, const Stack& stack, Index frames)
      : reach_(spec.integer("reach", 0, 1 << 16)),
        places_(spec.array<double>("places", 2 * frames)),
        moves_{{{spec, "down", stack, frames}, {spec, "across", stack, frames}}} {}

  // Down and across, for a pixel of the first frame.
  [[nodiscard]] std::array<T, 2> shift(Index from, Index row, Index column, Index to) const {
    const auto along = [&](Index axis) {
      const auto steps = static_cast<T>(places_[2 * to + axis] - places_[2 * from + axis]);
      return clamped<T>(moves_[axis].at(from, row, column) * steps, -reach_, reach_);
    };
    return {along(0), along(1)};
  }

  [[nodiscard]] Index reach() const { return reach_; }

 private:
  Index reach_;
  const double* places_;
  std::array<CellMaps<T>, 2> moves_;
};

}  // namespace tctv
