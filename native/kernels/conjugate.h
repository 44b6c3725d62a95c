// Under the DFT a stack holds the Hartley transform H, which is real. The complex slice
// H[k] + i H[−k] is (1 + i) times the DFT's slice k, so a conjugate pair is two planes of the
// stack.
#pragma once

#include <vector>

#include "runtime/failure.h"

namespace tctv {

// The slice whose frequency is the negative of this one's, on every trailing axis.
inline Index conjugateSlice(Index slice, const std::vector<Index>& trailing) {
  Index partner = 0;
  Index stride = 1;
  for (auto length = trailing.rbegin(); length != trailing.rend(); ++length) {
    partner += (*length - slice / stride % *length) % *length * stride;
    stride *= *length;
  }
  return partner;
}

}  // namespace tctv
