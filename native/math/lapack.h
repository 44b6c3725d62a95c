// The decompositions that LAPACK does for us. Matrices are row-major and contiguous.
#pragma once

#include "math/blas.h"
#include "runtime/pool.h"

namespace tctv {

// Some complex kernels of OpenBLAS read a little past the end of an operand: give them a spare
// row or column.
constexpr Index paddedForBlas(Index rows, Index columns) { return (rows + 1) * (columns + 1) + 8; }

enum class Vectors { kNone, kSkinny, kFull };

// a = u · diag(values) · vh, by gesdd, or by gesvd where that fails to converge. With
// k = min(rows, columns), skinny factors are rows × k and k × columns; full ones are square.
template <class Scalar>
class Svd {
 public:
  // `distrust` treats gesdd as having failed, which no known input brings about reliably.
  Svd(const Scalar* a, Index rows, Index columns, Vectors vectors, bool distrust = false);

  const Index count;                     // of singular values
  const Index leftCount;                 // columns of u
  const Index rightCount;                // rows of vh
  const Scratch<RealOf<Scalar>> values;  // falling
  const Scratch<Scalar> u;
  const Scratch<Scalar> vh;
};

// Overwrites a symmetric matrix with its eigenvectors, one a row, by rising eigenvalue.
template <class T>
void symmetricEigen(T* matrix, Index size, T* values);

}  // namespace tctv
