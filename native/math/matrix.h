// Real matrices padded to whole vectors, and their products. Nothing in the padding is ever
// relied on, and what is there reaches only the padding of a result.
#pragma once

#include "runtime/pool.h"

namespace tctv {

// A row-major view. Its storage has a whole number of kPad rows, and of kPad columns.
template <class T>
struct Matrix {
  static constexpr Index kPad = 16;

  T* data = nullptr;
  Index rows = 0;
  Index columns = 0;
  Index stride = 0;

  // A stride of many cache lines is kept odd, so that a column spreads over the cache's sets.
  static Index strideFor(Index columns) {
    const Index padded = roundUp(columns, kPad);
    return padded % 64 == 0 && padded > 64 ? padded + kPad : padded;
  }
  static Index storage(Index rows, Index columns) {
    return roundUp(rows, kPad) * strideFor(columns);
  }
  static Matrix over(T* data, Index rows, Index columns) {
    return {data, rows, columns, strideFor(columns)};
  }

  [[nodiscard]] T* row(Index i) const { return data + i * stride; }
  [[nodiscard]] Index extent() const { return rows * stride; }  // for a flat, entrywise pass

  // From and to unpadded rows that are `step` apart.
  void load(const T* source, Index step, T scale = 1) const;
  void store(T* target, Index step, T scale = 1) const;

  [[nodiscard]] double sumOfSquares() const;
};

template <class T>
class ScratchMatrix : private Scratch<T>, public Matrix<T> {
 public:
  using Matrix<T>::data;
  ScratchMatrix(Index rows, Index columns)
      : Scratch<T>(Matrix<T>::storage(rows, columns)),
        Matrix<T>(Matrix<T>::over(Scratch<T>::data(), rows, columns)) {}
};

// What a product does besides c ← a · b.
template <class T>
struct Product {
  bool transposeLeft = false;
  bool lowerOnly = false;  // the caller will mirror it
  T scale = 1;
  // c ← scale · a · b + plus + times · also, where these are laid out like c, or are null.
  const T* plus = nullptr;
  const T* also = nullptr;
  T times = 0;
};

template <class T>
void multiply(const Matrix<T>& c, const Matrix<T>& a, const Matrix<T>& b,
              const Product<T>& how = {});

template <class T>
void transpose(const Matrix<T>& target, const Matrix<T>& source);

// Of so many rows and columns of the source, without padding on either side.
template <class T>
void transpose(T* target, Index targetStep, const T* source, Index sourceStep, Index rows,
               Index columns);

// Fills the upper triangle with `sign` times the transpose of the lower.
template <class T>
void mirror(const Matrix<T>& matrix, T sign);

}  // namespace tctv
