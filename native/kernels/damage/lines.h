// The lines of each slice: its columns, its rows, or lines at a slant to those.
#pragma once

#include "kernels/bands.h"

namespace tctv {

// Lines run along `along`: 0 for columns, 1 for rows. At a slant, the entries at one position along
// them are moved across by that position's shift, and a position with a negative one is passed
// over.
struct Lines : Stack {
  explicit Lines(const Spec& spec)
      : Stack(spec),
        along(spec.integer("along", 0, 1)),
        length(shape[along]),
        width(shape[1 - along]),
        lines(spec.buffers.contains("shifts") ? spec.integer("lines", width, width + 2 * length)
                                              : width),
        shifts_(spec.optionalArray<double>("shifts", length)) {}

  [[nodiscard]] bool isSlanted() const { return shifts_ != nullptr; }
  [[nodiscard]] Index shiftAt(Index position) const {
    return isSlanted() ? checkedIndex(shifts_[position], -1, lines - width) : 0;
  }

  Index along;
  Index length;
  Index width;
  Index lines;

 private:
  const double* shifts_;
};

}  // namespace tctv
