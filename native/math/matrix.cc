// Loads, stores and transposes padded matrices.
#include "math/matrix.h"

#include <array>

#include "math/simd.h"
#include "math/square.h"

namespace tctv {
namespace {

// Whole vectors, then one more that overlaps them, in place of a scalar tail.
template <class T>
void copyRows(T* target, Index targetStep, const T* source, Index sourceStep, Index rows,
              Index columns, T scale) {
  vectorised([=](auto bytes) {
    constexpr Index kLanes = bytes / sizeof(T);
    for (Index i = 0; i < rows; ++i) {
      T* to = target + i * targetStep;
      const T* from = source + i * sourceStep;
      if (columns < kLanes) {
        for (Index j = 0; j < columns; ++j) to[j] = scale * from[j];
        continue;
      }
      for (Index j = 0; j < columns; j += kLanes) {
        const Index at = lesser(j, columns - kLanes);
        typename VectorOf<T, bytes>::Type vector;
        __builtin_memcpy(&vector, from + at, bytes);
        vector *= scale;
        __builtin_memcpy(to + at, &vector, bytes);
      }
    }
  });
}

}  // namespace

template <class T>
void Matrix<T>::load(const T* source, Index step, T scale) const {
  copyRows(data, stride, source, step, rows, columns, scale);
}

template <class T>
void Matrix<T>::store(T* target, Index step, T scale) const {
  copyRows<T>(target, step, data, stride, rows, columns, scale);
}

template <class T>
double Matrix<T>::sumOfSquares() const {
  const Index padded = roundUp(columns, kPad);
  double total = 0;
  vectorised([*this, padded, &total] {
    for (Index j = 0; j < padded; j += kPad) {
      std::array<T, kPad> sums{};
      for (Index i = 0; i < rows; ++i) {
        TCTV_SIMD
        for (Index lane = 0; lane < kPad; ++lane) sums[lane] += row(i)[j + lane] * row(i)[j + lane];
      }
      for (Index lane = 0; lane < lesser(kPad, columns - j); ++lane) total += sums[lane];
    }
  });
  return total;
}

template <class T>
void transpose(const Matrix<T>& target, const Matrix<T>& source) {
  vectorised([=](auto bytes) {
    using Block = Square<T, bytes>;
    for (Index i = 0; i < source.rows; i += Block::kLanes) {
      for (Index j = 0; j < source.columns; j += Block::kLanes) {
        Block::transpose(target.row(j) + i, target.stride, source.row(i) + j, source.stride, 1);
      }
    }
  });
}

// The last square of each side overlaps the one before it.
template <class T>
void transpose(T* target, Index targetStep, const T* source, Index sourceStep, Index rows,
               Index columns) {
  if (targetStep == 1 && rows == 1) return void(std::copy_n(source, columns, target));
  if (sourceStep == 1 && columns == 1) return void(std::copy_n(source, rows, target));
  // The inner loop runs along the side whose rows lie far apart in memory.
  const bool down = targetStep > sourceStep;
  const Index outer = down ? columns : rows;
  const Index inner = down ? rows : columns;
  vectorised([=](auto bytes) {
    using Block = Square<T, std::min<int>(bytes, 32)>;
    constexpr Index kLanes = Block::kLanes;
    if (lesser(rows, columns) < kLanes) {
      for (Index k = 0; k < outer; ++k) {
        for (Index l = 0; down && l < inner; ++l)
          target[k * targetStep + l] = source[l * sourceStep + k];
        for (Index l = 0; !down && l < inner; ++l)
          target[l * targetStep + k] = source[k * sourceStep + l];
      }
      return;
    }
    for (Index k = 0; k < outer; k += kLanes) {
      for (Index l = 0; l < inner; l += kLanes) {
        const Index i = lesser(down ? l : k, rows - kLanes);
        const Index j = lesser(down ? k : l, columns - kLanes);
        Block::transpose(target + j * targetStep + i, targetStep, source + i * sourceStep + j,
                         sourceStep, 1);
      }
    }
  });
}

// Blocks on the diagonal are left alone: a product computes them whole.
template <class T>
void mirror(const Matrix<T>& matrix, T sign) {
  vectorised([=](auto bytes) {
    using Block = Square<T, bytes>;
    for (Index i = 0; i < matrix.rows; i += Block::kLanes) {
      for (Index j = 0; j < i; j += Block::kLanes) {
        Block::transpose(matrix.row(j) + i, matrix.stride, matrix.row(i) + j, matrix.stride, sign);
      }
    }
  });
}

template struct Matrix<float>;
template struct Matrix<double>;
template void transpose(const Matrix<float>&, const Matrix<float>&);
template void transpose(const Matrix<double>&, const Matrix<double>&);
template void transpose(float*, Index, const float*, Index, Index, Index);
template void transpose(double*, Index, const double*, Index, Index, Index);
template void mirror(const Matrix<float>&, float);
template void mirror(const Matrix<double>&, double);

}  // namespace tctv
