// The inverse of a small matrix.
#pragma once

#include <array>

#include "math/matrix.h"
#include "math/simd.h"

namespace tctv {

// Gauss–Jordan, for a positive definite matrix, which needs no pivoting. The pivots are taken four
// at a time, so that each other row is read and written once for all of them.
template <class T>
void invertDefinite(const Matrix<T>& matrix) {
  constexpr Index kBlock = 4;
  const Scratch<T> saved(kBlock * matrix.rows);
  vectorised([=, factors = saved.data()](auto bytes) {
    using Vector = typename VectorOf<T, bytes>::Type;
    constexpr Index kLanes = bytes / sizeof(T);
    const Index vectors = divideUp(matrix.columns, kLanes);
    const auto vectorsOf = [&](Index i) { return reinterpret_cast<Vector*>(matrix.row(i)); };
    Vector lanes;
    for (Index j = 0; j < kLanes; ++j) lanes[j] = j;
    for (Index first = 0; first < matrix.rows; first += kBlock) {
      const Index end = lesser(first + kBlock, matrix.rows);
      for (Index k = first; k < end; ++k) {
        const T inverse = 1 / matrix.row(k)[k];
        std::array<T, kBlock> own{};
        for (Index i = first; i < end; ++i) own[i - first] = matrix.row(i)[k];
        for (Index j = 0; j < vectors; ++j) {
          // Column k becomes that of the inverse in the same pass.
          const auto isPivot = lanes == static_cast<T>(k - j * kLanes);
          const Vector scaled = (isPivot ? Vector{} + 1 : vectorsOf(k)[j]) * inverse;
          for (Index i = first; i < end; ++i) {
            Vector& entries = vectorsOf(i)[j];
            entries = i == k ? scaled : (isPivot ? Vector{} : entries) - own[i - first] * scaled;
          }
        }
      }
      for (Index i = 0; i < matrix.rows; ++i)
        __builtin_memcpy(factors + kBlock * i, matrix.row(i) + first, kBlock * sizeof(T));
      for (Index i = 0; end - first < kBlock && i < matrix.rows; ++i)
        std::fill(factors + kBlock * i + end - first, factors + kBlock * (i + 1), 0);
      for (Index j = 0; j < vectors; ++j) {
        const Vector column = lanes + static_cast<T>(j * kLanes);
        const auto isKept = (column < static_cast<T>(first)) | (column >= static_cast<T>(end));
        const Vector a = vectorsOf(first)[j];
        const Vector b = vectorsOf(lesser(first + 1, end - 1))[j];
        const Vector c = vectorsOf(lesser(first + 2, end - 1))[j];
        const Vector d = vectorsOf(end - 1)[j];
        const auto eliminate = [&](Index from, Index to) {
          for (Index i = from; i < to; ++i) {
            const T* f = factors + kBlock * i;
            Vector& entries = vectorsOf(i)[j];
            entries = (isKept ? entries : Vector{}) - f[0] * a - f[1] * b - f[2] * c - f[3] * d;
          }
        };
        eliminate(0, first);
        eliminate(end, matrix.rows);
      }
    }
  });
}

}  // namespace tctv
