// The DCT of an 8 × 8 patch that lies between the entries of a plane, and its inverse on them.
#pragma once

#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/adaptive/sliding_dct.h"
#include "math/square.h"

namespace tctv {

template <class T>
class SubpixelDct {
  // Lanczos's filter reaches so far, and a place is rounded to so many parts of an entry.
  static constexpr Index kReach = 3;
  static constexpr Index kTaps = 2 * kReach;
  static constexpr Index kParts = 16;

 public:
  static constexpr Index kSide = 8;
  using Block = Square<T, kSide * sizeof(T)>;
  using Row = typename Block::Vector;
  using Patch = typename Block::Rows;

  // Of a patch's corner along one axis.
  struct Place {
    static Place of(Index whole, T shift) {
      const auto parts = static_cast<Index>(std::floor(shift * kParts + T{0.5}));
      const Index part = parts & (kParts - 1);
      return {whole + (parts - part) / kParts, part};
    }
    [[nodiscard]] Index nearest() const { return below + (2 * part >= kParts ? 1 : 0); }

    Index below = 0;
    Index part = 0;
  };

  SubpixelDct() {
    using std::numbers::pi;
    const auto sinc = [](double t) { return t == 0 ? 1 : std::sin(pi * t) / (pi * t); };
    for (Index part = 0; part < kParts; ++part) {
      const double fraction = static_cast<double>(part) / kParts;
      for (Index k = 0; k < kTaps; ++k) {
        const double t = k + 1 - kReach - fraction;
        taps_[part][k] = sinc(t) * sinc(t / (kReach + 0.5));
      }
      const T total = std::reduce(taps_[part].begin(), taps_[part].end());
      for (T& tap : taps_[part]) tap /= total;
      const double offset = (2 * part >= kParts ? 1 : 0) - fraction;
      for (Index i = 0; i < kSide; ++i)
        for (Index k = 0; k < kSide; ++k)
          cosines_[part][i * kSide + k] =
              (k == 0 ? std::sqrt(0.125) : 0.5) * std::cos(pi * k * (i + 0.5 + offset) / kSide);
    }
  }

  // The plane's edges are repeated.
  void read(Patch& patch, const T* plane, Index rows, Index columns, Place top, Place left) const {
    constexpr Index kSpan = kSide + kTaps - 1;
    const Index first = left.below + 1 - kReach;
    const bool isInside = first >= 0 && first + kSpan <= columns;
    std::array<Row, kSpan> lines;
    std::array<T, kSpan> edge;
    const std::array<T, kTaps> across = taps_[left.part];
    for (Index i = 0; i < kSpan; ++i) {
      const T* line = plane + clamped<Index>(top.below + 1 - kReach + i, 0, rows - 1) * columns;
      for (Index j = 0; !isInside && j < kSpan; ++j)
        edge[j] = line[clamped<Index>(first + j, 0, columns - 1)];
      const T* from = isInside ? line + first : edge.data();
      std::array<Row, 2> sums{};
      TCTV_UNROLL
      for (Index k = 0; k < kTaps; ++k) {
        Row row;
        __builtin_memcpy(&row, from + k, sizeof row);
        sums[k % 2] += across[k] * row;
      }
      lines[i] = sums[0] + sums[1];
    }
    TCTV_UNROLL
    for (Index i = 0; i < kSide; ++i) {
      Row sum{};
      TCTV_UNROLL
      for (Index k = 0; k < kTaps; ++k) sum += taps_[top.part][k] * lines[i + k];
      patch[i] = sum;
    }
  }

  // GCC would assign it in half vectors, which the next load must then wait for.
  static void copy(Patch& to, const Patch& from) {
    TCTV_UNROLL
    for (Index i = 0; i < kSide; ++i) to[i] = from[i];
  }

  // The coefficients come out transposed.
  static void forward(Patch& patch) {
    Dct8<T>::forward(patch);
    Block::transpose(patch);
    Dct8<T>::forward(patch);
  }

  // The cosines are taken at the entries from the `nearest` on, so nothing is interpolated.
  void inverse(Patch& patch, Place top, Place left) const {
    evaluate(patch, left.part);
    Block::transpose(patch);
    evaluate(patch, top.part);
  }

 private:
  void evaluate(Patch& patch, Index part) const {
    Patch given;
    copy(given, patch);
    TCTV_UNROLL
    for (Index i = 0; i < kSide; ++i) {
      Row sum{};
      TCTV_UNROLL
      for (Index k = 0; k < kSide; ++k) sum += cosines_[part][i * kSide + k] * given[k];
      patch[i] = sum;
    }
  }

  std::array<std::array<T, kTaps>, kParts> taps_{};
  std::array<std::array<T, kSide * kSide>, kParts> cosines_{};
};

}  // namespace tctv
