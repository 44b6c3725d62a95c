// A stack of order 4, seen as a volume of rows, columns and frames for each of its bands.
#pragma once

#include "kernels/stack.h"

namespace tctv {

struct Bands : Stack {
  explicit Bands(const Spec& spec) : Stack(spec) {
    require(order() == 4, "a shape of order 4");
    const Index bandAxis = spec.integer("axis", 2, 3);
    bands = shape[bandAxis];
    frames = slices / bands;
    bandStep = step(bandAxis);
    frameStep = step(5 - bandAxis);
  }

  [[nodiscard]] Index bandOf(Index slice) const { return slice * plane / bandStep % bands; }

  Index bands;
  Index frames;
  Index bandStep;
  Index frameStep;
};

// What the stack `states` says of an entry. A flat one is part of a constant region.
enum State { kImputed, kNoisy, kFlat };

}  // namespace tctv
