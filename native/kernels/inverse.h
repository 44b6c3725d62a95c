// The inverse of a small matrix.
#pragma once

#include "math/matrix.h"
#include "math/simd.h"

namespace tctv {

// Gauss–Jordan, for a positive definite matrix, which needs no pivoting.
template <class T>
void invertDefinite(const Matrix<T>& matrix) {
  const Scratch<T> saved(matrix.stride);
  vectorised([=, pivotRow = saved.data()](auto bytes) {
    using Vector = typename VectorOf<T, bytes>::Type;
    const Index vectors = divideUp(matrix.columns, bytes / sizeof(T));
    auto* scaled = reinterpret_cast<Vector*>(pivotRow);
    for (Index k = 0; k < matrix.rows; ++k) {
      const T inverse = 1 / matrix.row(k)[k];
      auto* own = reinterpret_cast<Vector*>(matrix.row(k));
      for (Index j = 0; j < vectors; ++j) scaled[j] = own[j] * inverse;
      pivotRow[k] = 1 + inverse;  // so that column k becomes that of the inverse in the same pass
      for (Index i = 0; i < matrix.rows; ++i) {
        const T factor = matrix.row(i)[k];
        auto* row = reinterpret_cast<Vector*>(matrix.row(i));
        for (Index j = 0; j < vectors; ++j) row[j] -= factor * scaled[j];
      }
      for (Index j = 0; j < vectors; ++j) own[j] = scaled[j];
      matrix.row(k)[k] = inverse;
    }
  });
}

}  // namespace tctv
