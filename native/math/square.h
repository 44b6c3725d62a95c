// A square of vectors, transposed in registers by rounds of perfect shuffles.
#pragma once

#include <array>
#include <bit>
#include <utility>

#include "math/simd.h"

namespace tctv {

template <class T, int kBytes>
struct Square {
  using Vector = typename VectorOf<T, kBytes>::Value;
  static constexpr int kLanes = kBytes / sizeof(T);
  static constexpr int kRounds = std::countr_zero(unsigned{kLanes});
  using Rows = std::array<Vector, kLanes>;

  template <int kFrom, int... kLane>
  static void interleave(Vector& out, const Vector& a, const Vector& b,
                         std::integer_sequence<int, kLane...> /*lanes*/) {
    out = __builtin_shufflevector(a, b, (kFrom + kLane / 2 + (kLane % 2) * kLanes)...);
  }

  static void transpose(Rows& rows) {
    constexpr auto kAll = std::make_integer_sequence<int, kLanes>{};
    Rows next;
    TCTV_UNROLL
    for (int round = 0; round < kRounds; ++round) {
      TCTV_UNROLL
      for (Index i = 0; i < kLanes / 2; ++i) {
        interleave<0>(next[2 * i], rows[i], rows[i + kLanes / 2], kAll);
        interleave<kLanes / 2>(next[2 * i + 1], rows[i], rows[i + kLanes / 2], kAll);
      }
      TCTV_UNROLL
      for (Index i = 0; i < kLanes; ++i) rows[i] = next[i];
    }
  }

  static void transpose(T* target, Index targetStride, const T* source, Index stride, T scale) {
    Rows rows;
    TCTV_UNROLL
    for (Index i = 0; i < kLanes; ++i) __builtin_memcpy(&rows[i], source + i * stride, kBytes);
    transpose(rows);
    TCTV_UNROLL
    for (Index i = 0; i < kLanes; ++i) {
      const Vector row = rows[i] * scale;
      __builtin_memcpy(target + i * targetStride, &row, kBytes);
    }
  }
};

}  // namespace tctv
