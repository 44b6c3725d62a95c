// A stack of `channels` runs of frames or views, which move alike.
#pragma once

#include "kernels/stack.h"

namespace tctv {

struct Frames : Stack {
  explicit Frames(const Spec& spec)
      : Stack(spec), channels(spec.integer("channels", 1, slices)), frames(slices / channels) {}

  [[nodiscard]] Index startOf(Index frame, Index channel) const {
    return (channel * frames + frame) * plane;
  }

  Index channels;
  Index frames;
};

}  // namespace tctv
