// Block matching: the patches near a reference patch that are most like it.
#pragma once

#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "kernels/bands.h"
#include "kernels/motion/tracks.h"

namespace tctv {

// Along rows, columns and frames.
using Triple = std::array<Index, 3>;

inline Triple readTriple(const Spec& spec, const char* name, const Triple& most) {
  const std::vector<Index> given = spec.sizes(name);
  require(given.size() == 3, "a size for rows, columns and frames");
  return {std::min(given[0], most[0]), std::min(given[1], most[1]), std::min(given[2], most[2])};
}

struct Patches {
  Patches(const Bands& stack, const Spec& spec)
      : lengths{stack.rows, stack.columns, stack.frames},
        steps{stack.columns, 1, stack.frameStep},
        sides(readTriple(spec, "patch", lengths)),
        corners{lengths[0] - sides[0] + 1, lengths[1] - sides[1] + 1, lengths[2] - sides[2] + 1},
        search(readTriple(spec, "search", corners)),
        candidates(search[0] * search[1] * search[2]),
        bandStep(stack.bandStep) {}

  [[nodiscard]] Index offset(const Triple& corner) const {
    return corner[0] * steps[0] + corner[1] + corner[2] * steps[2];
  }

  // Where each row of a patch over so many bands starts, from the patch's corner.
  [[nodiscard]] std::vector<Index> rowOffsets(Index bands) const {
    std::vector<Index> offsets;
    for (Index band = 0; band < bands; ++band) {
      for (Index frame = 0; frame < sides[2]; ++frame) {
        for (Index row = 0; row < sides[0]; ++row)
          offsets.push_back(band * bandStep + offset({row, 0, frame}));
      }
    }
    return offsets;
  }

  Triple lengths;
  Triple steps;
  Triple sides;
  Triple corners;  // the places where a patch can start
  Triple search;   // those that are compared with one reference
  Index candidates;
  Index bandStep;
};

// Squared distances from a patch to those at `count` neighbouring corners in each of `lines` rows.
template <class T>
void patchDistances(T* distances, const T* reference, const T* first, Index lines, Index count,
                    const Patches& patches, const std::vector<Index>& rows) {
  vectorised([=, rows = rows.data(), end = rows.data() + rows.size(), width = patches.sides[1],
              down = patches.steps[0]](auto bytes) {
    // Several lines at once, since one sum alone would wait for each addition.
    const auto compare = [&]<class Vector, Index kLines>(Index line, Index column) {
      Vector sums[kLines] = {};
      for (const Index* row = rows; row < end; ++row) {
        for (Index j = 0; j < width; ++j) {
          TCTV_UNROLL
          for (Index k = 0; k < kLines; ++k) {
            Vector other;
            __builtin_memcpy(&other, first + (line + k) * down + column + *row + j, sizeof other);
            other -= reference[*row + j];
            sums[k] += other * other;
          }
        }
      }
      for (Index k = 0; k < kLines; ++k)
        __builtin_memcpy(distances + (line + k) * count + column, &sums[k], sizeof(Vector));
    };
    const auto cover = [&]<class Vector, Index kLines, Index kLanes>() {
      for (Index line = 0; line < lines; line += kLines) {
        for (Index column = 0; column < count; column += kLanes) {
          compare.template operator()<Vector, kLines>(lesser(line, lines - kLines),
                                                      lesser(column, count - kLanes));
        }
      }
    };
    using Wide = typename VectorOf<T, bytes>::Type;
    if (lines >= 8 && count * sizeof(T) >= bytes)
      return cover.template operator()<Wide, 8, bytes / sizeof(T)>();
    cover.template operator()<T, 1, 1>();
  });
}

// A bound that at least `size` of the distances are within, and few more. Counting is vectorised,
// so bisection is several times faster than a selection.
template <class T>
T boundOfNearest(const T* distances, Index count, Index size) {
  constexpr int kBisections = 16;
  T low = 0;
  T high = std::numeric_limits<T>::infinity();
  T trial = sumEntries(count, [=](Index i) { return distances[i]; }) / (2 * count);
  for (int round = 0; round < kBisections; ++round) {
    const auto within = static_cast<Index>(
        sumEntries(count, [=](Index i) { return distances[i] <= trial ? T{1} : T{0}; }));
    (within < size ? low : high) = trial;
    if (within >= size && within <= size + 2) break;
    trial = std::isinf(high) ? 2 * low : (low + high) / 2;
  }
  return high;
}

// Writes the offsets of the `size` patches most like the reference, which is always one of them.
// In each frame the search is centred on the reference's track, if there are any.
template <class T>
void matchPatches(Index* group, Index size, const T* x, const Triple& reference,
                  const Patches& patches, const std::vector<Index>& rows,
                  const std::optional<Tracks<T>>& tracks) {
  const Triple& search = patches.search;
  const auto startOf = [&](int k, Index shift) {
    return clamped<Index>(reference[k] + shift - search[k] / 2, 0, patches.corners[k] - search[k]);
  };
  const Triple first{startOf(0, 0), startOf(1, 0), startOf(2, 0)};
  const Index row = reference[0] + patches.sides[0] / 2;
  const Index column = reference[1] + patches.sides[1] / 2;
  const Scratch<Index> starts(search[2]);
  const Scratch<T> distances(patches.candidates);
  for (Index frame = 0; frame < search[2]; ++frame) {
    std::array<T, 2> shift{};
    if (tracks) shift = tracks->shift(reference[2], row, column, first[2] + frame);
    starts[frame] = patches.offset(
        {startOf(0, std::lround(shift[0])), startOf(1, std::lround(shift[1])), first[2] + frame});
    patchDistances(&distances[frame * search[0] * search[1]], x + patches.offset(reference),
                   x + starts[frame], search[0], search[1], patches, rows);
  }
  const T bound = boundOfNearest(distances.data(), patches.candidates, size);
  const Scratch<int> near(patches.candidates);
  Index found = 0;
  for (int i = 0; i < patches.candidates; ++i) {
    near[found] = i;
    found += distances[i] > bound ? 0 : 1;
  }
  const int own = ((reference[2] - first[2]) * search[0] + reference[0] - first[0]) * search[1] +
                  reference[1] - first[1];
  const auto rank = [&](int i) {
    return std::pair(i == own ? -1 : lesser(distances[i], std::numeric_limits<T>::max()), i);
  };
  std::nth_element(near.data(), &near[size - 1], near.data() + found,
                   [&](int a, int b) { return rank(a) < rank(b); });
  const int across = search[1];
  const int down = search[0];
  for (Index k = 0; k < size; ++k) {
    const int line = near[k] / across;
    group[k] = starts[line / down] + patches.offset({line % down, near[k] % across, 0});
  }
}

}  // namespace tctv
