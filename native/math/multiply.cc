// The matrix product, where nearly all the time goes. Slices fit in cache, so the product below
// works on them where they lie. OpenBLAS first packs its operands, which pays only on large ones.
#include "math/blas.h"
#include "math/matrix.h"
#include "math/simd.h"

namespace tctv {
namespace {

// The inner length from which OpenBLAS is the faster, and the side of the blocks that it is given:
// short enough for an abort to be noticed.
constexpr Index kBlasFrom = 1792;
constexpr Index kBlasBlock = 384;

// Multiply-adds from which a product is worth sharing with idle threads.
constexpr Index kSharedFrom = Index{1} << 23;

// Columns of b that stay in cache while a passes by: three of the widest vectors.
template <class T>
constexpr Index kPanel = 3 * kAlignment / sizeof(T);

template <class T>
struct Operands {
  Matrix<T> c;
  const T* a;
  Index aRowStep;
  Index aInnerStep;
  Matrix<T> b;
  Product<T> how;
};

// kRows × kVectors accumulators, which with one row of b fill the register file.
template <class T, int kBytes, int kRows, int kVectors>
void multiplyTile(const Operands<T>& o, Index top, Index left) {
  using Vector = typename VectorOf<T, kBytes>::Type;
  Vector sums[kRows][kVectors] = {};
  const T* a = o.a + top * o.aRowStep;
  const T* b = o.b.data + left;
  for (Index k = o.b.rows; k > 0; --k, a += o.aInnerStep, b += o.b.stride) {
    TCTV_UNROLL
    for (Index i = 0; i < kRows; ++i) {
      const T factor = a[i * o.aRowStep];
      TCTV_UNROLL
      for (Index j = 0; j < kVectors; ++j) {
        sums[i][j] += factor * reinterpret_cast<const Vector*>(b)[j];
      }
    }
  }
  const Index corner = top * o.c.stride + left;
  const auto each = [&](auto* matrix, const auto& visit) {
    TCTV_UNROLL
    for (Index i = 0; i < kRows; ++i) {
      auto* row = reinterpret_cast<Vector*>(const_cast<T*>(matrix) + corner + i * o.c.stride);
      TCTV_UNROLL
      for (Index j = 0; j < kVectors; ++j) visit(sums[i][j], row[j]);
    }
  };
  const T scale = o.how.scale;
  const T times = o.how.times;
  if (scale != 1) each(o.c.data, [=](Vector& sum, Vector&) { sum *= scale; });
  if (o.how.plus) each(o.how.plus, [](Vector& sum, Vector& term) { sum += term; });
  if (o.how.also) each(o.how.also, [=](Vector& sum, Vector& term) { sum += times * term; });
  each(o.c.data, [](Vector& sum, Vector& result) { result = sum; });
}

template <class T>
void multiplyPanel(const Operands<T>& operands, Index panel) {
  const FlushSubnormals flush;
  vectorised([o = operands, panel](auto bytes) {
    constexpr Index kLanes = bytes / sizeof(T);
    constexpr int kRows = bytes == 64 ? 8 : 4;
    const Index end = lesser(o.c.columns, (panel + 1) * kPanel<T>);
    for (Index left = panel * kPanel<T>, width = 0; left < end; left += width) {
      // A tile of one vector has too few sums to keep the multipliers busy.
      width = (divideUp(end - left, kLanes) == 4 ? 2 : 3) * kLanes;
      const Index first = o.how.lowerOnly ? left / kRows * kRows : 0;
      for (Index top = first; top < o.c.rows; top += kRows) {
        const Index right = o.how.lowerOnly ? lesser(end, top + kRows) : end;
        const Index vectors = divideUp(lesser(right - left, width), kLanes);
        if (vectors >= 3) {
          multiplyTile<T, bytes, kRows, 3>(o, top, left);
        } else if (vectors == 2) {
          multiplyTile<T, bytes, kRows, 2>(o, top, left);
        } else {
          multiplyTile<T, bytes, kRows, 1>(o, top, left);
        }
      }
    }
  });
}

template <class T>
void multiplyByBlas(const Operands<T>& o, Index aStride) {
  const Index across = divideUp(o.c.columns, kBlasBlock);
  parallelFor(divideUp(o.c.rows, kBlasBlock) * across, [&](Index block) {
    const Index top = block / across * kBlasBlock;
    const Index left = block % across * kBlasBlock;
    if (o.how.lowerOnly && left > top) return;
    const Index rows = std::min(kBlasBlock, o.c.rows - top);
    const Index columns = std::min(kBlasBlock, o.c.columns - left);
    for (Index i = top; i < top + rows; ++i) {
      for (Index at = i * o.c.stride + left; at < i * o.c.stride + left + columns; ++at) {
        o.c.data[at] =
            (o.how.plus ? o.how.plus[at] : 0) + (o.how.also ? o.how.times * o.how.also[at] : 0);
      }
    }
    gemm<T>(rows, columns, o.b.rows, o.how.scale,
            {o.a + top * o.aRowStep, aStride, o.how.transposeLeft}, {o.b.data + left, o.b.stride},
            1, o.c.row(top) + left, o.c.stride);
  });
}

}  // namespace

template <class T>
void multiply(const Matrix<T>& c, const Matrix<T>& a, const Matrix<T>& b, const Product<T>& how) {
  const Operands<T> operands{
      c, a.data, how.transposeLeft ? 1 : a.stride, how.transposeLeft ? a.stride : 1, b, how};
  if (b.rows >= kBlasFrom) return multiplyByBlas(operands, a.stride);
  const Index work = c.rows * c.columns * b.rows;
  const Index panels = divideUp(c.columns, kPanel<T>);
  if (work >= kSharedFrom) {
    parallelFor(panels, [&](Index panel) { multiplyPanel(operands, panel); });
  } else {
    for (Index panel = 0; panel < panels; ++panel) multiplyPanel(operands, panel);
  }
  countFlops(how.lowerOnly ? work : 2 * work);
}

template void multiply(const Matrix<float>&, const Matrix<float>&, const Matrix<float>&,
                       const Product<float>&);
template void multiply(const Matrix<double>&, const Matrix<double>&, const Matrix<double>&,
                       const Product<double>&);

}  // namespace tctv
