// Clips singular values exactly, by the SVD.
#include "math/clip/clip.h"
#include "math/lapack.h"

namespace tctv {
namespace {

template <class Scalar>
void clip(Scalar* a, Index rows, Index columns, double threshold, bool distrust) {
  const Svd<Scalar> svd(a, rows, columns, Vectors::kSkinny, distrust);
  Index rank = 0;
  for (; rank < svd.count && svd.values[rank] > threshold; ++rank) {
    const auto excess = static_cast<RealOf<Scalar>>(svd.values[rank] - threshold);
    for (Index j = 0; j < columns; ++j) svd.vh[rank * columns + j] *= excess;
  }
  if (rank == 0) return;
  gemm<Scalar>(rows, columns, rank, -1, {svd.u.data(), svd.count}, {svd.vh.data(), columns}, 1, a,
               columns);
}

}  // namespace

template <class T>
void clipBySvd(const Slice<T>& slice, double threshold, bool distrust) {
  if (slice.imaginary == nullptr) {
    return clip(slice.real, slice.rows, slice.columns, threshold, distrust);
  }
  const Index count = slice.rows * slice.columns;
  const Scratch<std::complex<T>> a(paddedForBlas(slice.rows, slice.columns));
  for (Index i = 0; i < count; ++i) a[i] = {slice.real[i], slice.imaginary[i]};
  clip(a.data(), slice.rows, slice.columns, threshold, distrust);
  for (Index i = 0; i < count; ++i) {
    slice.real[i] = a[i].real();
    slice.imaginary[i] = a[i].imag();
  }
}

template void clipBySvd(const Slice<float>&, double, bool);
template void clipBySvd(const Slice<double>&, double, bool);

}  // namespace tctv
