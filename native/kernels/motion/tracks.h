// Where a point of one frame lies in another: by its disparity in a light field, and by its
// velocity in a video.
#pragma once

#include <array>

#include "kernels/stack.h"

namespace tctv {

template <class T>
class Tracks {
 public:
  Tracks(const Spec& spec, const Stack& stack, Index frames)
      : plane_(stack.plane),
        reach_(spec.integer("reach", 0, 1 << 16)),
        places_(spec.array<double>("places", 2 * frames)),
        moves_{spec.array<T>("down", frames * plane_), spec.array<T>("across", frames * plane_)} {}

  // Down and across, for a pixel of the first frame.
  [[nodiscard]] std::array<T, 2> shift(Index from, Index pixel, Index to) const {
    const auto along = [&](Index axis) {
      const auto steps = static_cast<T>(places_[2 * to + axis] - places_[2 * from + axis]);
      return clamped<T>(moves_[axis][from * plane_ + pixel] * steps, -reach_, reach_);
    };
    return {along(0), along(1)};
  }

  [[nodiscard]] Index reach() const { return reach_; }

 private:
  Index plane_;
  Index reach_;
  const double* places_;
  std::array<const T*, 2> moves_;
};

}  // namespace tctv
