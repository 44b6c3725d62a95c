// The other ways to predict an entry that the estimate has missed. Each asks whether a place's
// surroundings account for a miss of some size there, and never reads the entry itself.
#pragma once

#include <array>
#include <cmath>

#include "kernels/bands.h"

namespace tctv {

template <class T>
class Witnesses {
  // A neighbour is alike if its value is this near, as a share of the miss, or if its own miss is
  // within this factor of that.
  static constexpr T kSameValue = 0.15;
  static constexpr T kSameMiss = 3;
  // A prediction is good if it errs by under this share of the miss.
  static constexpr T kGood = 0.4;
  // A material's misses jump by this share in at most a third of the bands within this distance.
  static constexpr T kJump = 0.25;
  static constexpr Index kBands = 10;
  // Or their steps hold under this share of their squares, and the entry is within so many steps.
  static constexpr T kRough = 0.25;
  static constexpr T kSteps = 2.5;
  // On both axes, the two wings of a point source add up to this share of its height.
  static constexpr T kWings = 0.2;
  // So many alike entries within this reach make a structure.
  static constexpr Index kFewestNear = 3;
  static constexpr Index kReach = 4;
  // Patches of 7 × 7 are compared within this distance.
  static constexpr Index kRing = 3;
  static constexpr Index kSearch = 8;

 public:
  explicit Witnesses(const Spec& spec)
      : stack(spec),
        data_(spec.array<T>("data", stack.count)),
        x_(spec.array<T>("x", stack.count)),
        ranges_(spec.array<double>("ranges", 2 * stack.slices)),
        depth_(spec.flag("volume") && stack.frames > 1 ? 1 : 0) {}

  [[nodiscard]] T missAt(Index at) const { return data_[at] - x_[at]; }

  // A material shows in a run of bands. A dead or saturated pixel does too, but at an end of the
  // range.
  [[nodiscard]] bool inSpectrum(Index at, T miss) const {
    const Index band = at / stack.bandStep % stack.bands;
    const auto missBeside = [&](Index apart) {
      const Index other = at + apart * stack.bandStep;
      const bool exists = band + apart >= 0 && band + apart < stack.bands && !isAtEnd(other);
      return exists ? missAt(other) : T{NAN};
    };
    const auto predicts = [&](Index first, Index second) {
      const std::array<T, 2> misses{missBeside(first), missBeside(second)};
      return isLike(misses[0], miss) && isLike(misses[1], misses[0]) &&
             std::abs((misses[0] + misses[1]) / 2 - miss) < kGood * std::abs(miss);
    };
    // The flank of a line falls off toward the next two.
    const auto continues = [&](Index way) {
      return isLike(miss, missBeside(way)) && missBeside(way) / miss > 1 &&
             missBeside(2 * way) / miss > 1;
    };
    if (!(predicts(-1, 1) || predicts(-1, -2) || predicts(1, 2) || continues(-1) || continues(1)))
      return false;
    // In a spectrum of random values, some runs agree by chance.
    Index steps = 0;
    Index jumps = 0;
    for (Index apart = 1; apart < kBands; ++apart) {
      for (const Index way : {-1, 1}) {
        const T step = missBeside(way * (apart + 1)) - missBeside(way * apart);
        steps += isObserved(step) ? 1 : 0;
        jumps += std::abs(step) > kJump * std::abs(miss) ? 1 : 0;
      }
    }
    return 3 * jumps <= steps;
  }

  // A pixel that misses smoothly and about as much in its other bands is of another material, whose
  // spectrum may cross the ground's or touch an end of the range.
  [[nodiscard]] bool isOfMaterial(Index at, T miss) const {
    const Index band = at / stack.bandStep % stack.bands;
    T steps = 0;
    T roughness = 0;
    T squares = 0;
    T inRange = 0;
    T nearest = INFINITY;
    for (const Index way : {-1, 1}) {
      const Index reach = std::min(kBands, way < 0 ? band : stack.bands - 1 - band);
      const Index stride = way * stack.bandStep;
      if (reach > 0) nearest = std::fmin(nearest, std::abs(missAt(at + stride) - miss));
      for (Index apart = 2; apart <= reach; ++apart) {
        const Index other = at + apart * stride;
        const T own = missAt(other);
        const T step = own - missAt(other - stride);
        if (!isObserved(step)) continue;
        steps++;
        roughness += step * step;
        squares += own * own;
        inRange += isAtEnd(other) ? 0 : own * own;
      }
    }
    return roughness < kRough * squares && nearest < kSteps * std::sqrt(roughness / steps) &&
           std::abs(miss) < kSameMiss * std::sqrt(inRange / steps);
  }

  // Along bands or frames: whether either neighbour misses alike.
  [[nodiscard]] bool isShared(Index at, T miss, Index step, Index length) const {
    const Index place = at / step % length;
    return (place > 0 && isLike(missAt(at - step), miss)) ||
           (place < length - 1 && isLike(missAt(at + step), miss));
  }

  // Whether it is one of three or more alike entries that touch, as in a vessel or a wire.
  [[nodiscard]] bool isConnected(Index at, T miss) const {
    Index count = 0;
    Index last = at;
    const auto visit = [&](Index other) {
      if (other == at || !isAlike(at, miss, other)) return;
      count++;
      last = other;
    };
    forNeighbours(at, 1, depth_, visit);
    if (count == 1) forNeighbours(last, 1, depth_, visit);
    return count >= 2;
  }

  // Whether it stands by a structure, as a dot does by a letter.
  [[nodiscard]] bool isAttached(Index at, T miss) const {
    Index count = 0;
    forNeighbours(at, kReach, 0, [&](Index other) { count += isAlike(at, miss, other) ? 1 : 0; });
    return count >= kFewestNear;
  }

  // Optics spread a point over its neighbours, which a hot pixel leaves as they are.
  [[nodiscard]] bool hasWings(Index at, T miss) const {
    if (!isInside(at, 2)) return false;
    for (const Index step : {Index{1}, stack.columns}) {
      const std::array<T, 2> feet{data_[at - 2 * step], data_[at + 2 * step]};
      const T ground = miss > 0 ? lesser(feet[0], feet[1]) : greater(feet[0], feet[1]);
      const T height = x_[at] + miss - ground;
      const T before = (data_[at - step] - feet[0]) / height;
      const T after = (data_[at + step] - feet[1]) / height;
      if (!(before + after > kWings && lesser(before, after) > -kWings / 8)) return false;
    }
    return true;
  }

  // Whether it is the wing of such a point.
  [[nodiscard]] bool isOfPoint(Index at, T miss) const {
    bool found = hasWings(at, miss);
    forNeighbours(at, 1, 0, [&](Index other) {
      found = found || (missAt(other) / miss > 1 && hasWings(other, missAt(other)));
    });
    return found;
  }

  // Whether the patches most like its own have it too: the best that lies more across than down,
  // and the best that lies more down than across. A track repeats in one direction only.
  [[nodiscard]] bool repeats(Index at, T miss) const {
    const Index n = stack.columns;
    const Index column = at % n;
    const Index row = at / n % stack.rows;
    const Span rows(row, stack.rows);
    const Span columns(column, n);
    std::array<T, 2> least{INFINITY, INFINITY};
    std::array<T, 2> predictions{NAN, NAN};
    for (Index down = rows.first; down <= rows.last; ++down) {
      std::array<T, 2 * kSearch + 1> distances{};
      const T* own = data_ + at;
      const T* others = own + down * n + columns.first;
      for (Index i = rows.before; i <= rows.after; ++i) {
        for (Index j = columns.before; j <= columns.after; ++j) {
          const T value = own[i * n + j];
          if ((i == 0 && j == 0) || !isObserved(value)) continue;
          TCTV_SIMD
          for (Index k = 0; k <= columns.last - columns.first; ++k)
            distances[k] += std::abs(others[i * n + j + k] - value);
        }
      }
      for (Index across = columns.first; across <= columns.last; ++across) {
        const Index way = std::abs(across) > std::abs(down) ? 0 : 1;
        const T distance = distances[across - columns.first];
        if (std::abs(across) == std::abs(down) || !(distance < least[way])) continue;
        least[way] = distance;
        predictions[way] = own[down * n + across];
      }
    }
    const Index terms = (rows.after - rows.before + 1) * (columns.after - columns.before + 1);
    const auto agrees = [&](Index way) {
      return std::abs(predictions[way] - x_[at] - miss) <
             kGood * std::abs(miss) + lesser(std::abs(miss), least[way] / terms);
    };
    return agrees(0) && agrees(1);
  }

  const Bands stack;

 private:
  // The part of a patch that lies in the plane, and the moves that keep it there.
  struct Span {
    Span(Index place, Index length)
        : before(-std::min(kRing, place)),
          after(std::min(kRing, length - 1 - place)),
          first(-std::min(kSearch, place + before)),
          last(std::min(kSearch, length - 1 - place - after)) {}
    Index before;
    Index after;
    Index first;
    Index last;
  };

  static bool isLike(T miss, T other) {
    return miss / other > 1 / kSameMiss && miss / other < kSameMiss;
  }

  [[nodiscard]] bool isAlike(Index at, T miss, Index other) const {
    return isLike(missAt(other), miss) ||
           std::abs(data_[other] - x_[at] - miss) < kSameValue * std::abs(miss);
  }

  [[nodiscard]] bool isAtEnd(Index at) const {
    const double* range = ranges_ + 2 * (at / stack.plane);
    const double margin = 1e-5 * (range[1] - range[0]);
    return data_[at] < range[0] + margin || data_[at] > range[1] - margin;
  }

  [[nodiscard]] bool isInside(Index at, Index margin) const {
    const Index column = at % stack.columns;
    const Index row = at / stack.columns % stack.rows;
    return std::min({row, column, stack.rows - 1 - row, stack.columns - 1 - column}) >= margin;
  }

  template <class Visit>
  void forNeighbours(Index at, Index reach, Index depth, const Visit& visit) const {
    const Index column = at % stack.columns;
    const Index row = at / stack.columns % stack.rows;
    const Index frame = at / stack.frameStep % stack.frames;
    for (Index k = -std::min(frame, depth); k <= std::min(stack.frames - 1 - frame, depth); ++k) {
      for (Index i = -std::min(row, reach); i <= std::min(stack.rows - 1 - row, reach); ++i) {
        for (Index j = -std::min(column, reach); j <= std::min(stack.columns - 1 - column, reach);
             ++j) {
          if (k != 0 || i != 0 || j != 0) visit(at + k * stack.frameStep + i * stack.columns + j);
        }
      }
    }
  }

  const T* data_;
  const T* x_;
  const double* ranges_;
  Index depth_;
};

}  // namespace tctv
