// Linear systems in the differences of a slice whose edges reflect. A cosine transform of each row
// leaves a pentadiagonal system down each column, and those are solved side by side.
#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "math/matrix.h"
#include "math/simd.h"

namespace tctv {

// identity + down · R + across · C + curvature · (R + C)² + cross · R C, where R and C are DᵀD down
// the columns and along the rows.
template <class T>
struct PlaneSystem {
  T identity;
  T down;
  T across;
  T curvature;
  T cross;
};

// On a window, small products are several times faster than FFTW's cosine transforms. Even cosines
// see only the sum of a row and its mirror image, and odd ones the difference, which halves them.
template <class T>
class ReflectingSolver {
 public:
  ReflectingSolver(Index rows, Index columns)
      : rows_(rows),
        columns_(columns),
        half_(divideUp(columns, 2)),
        padded_(roundUp(half_, Matrix<T>::kPad)),
        memory_(4 * Matrix<T>::storage(half_, half_) * sizeof(T)),
        eigenvalues_(2 * padded_) {
    const auto length = static_cast<double>(columns);
    for (Index k = 0; k < columns; ++k) {
      const double angle = std::numbers::pi * static_cast<double>(k) / length;
      eigenvalues_[k % 2 * padded_ + k / 2] = 2 - 2 * std::cos(angle);
      for (Index j = 0; j < half_; ++j) {
        const double entry = std::sqrt((k == 0 ? 1 : 2) / length) * std::cos(angle * (j + 0.5));
        // The middle of an odd row is its own mirror image, and is counted twice.
        basis(k % 2, false).row(j)[k / 2] = 2 * j + 1 == columns ? entry / 2 : entry;
        basis(k % 2, true).row(k / 2)[j] = entry;
      }
    }
  }

  void operator()(T* slice, const PlaneSystem<T>& system) const {
    const ScratchMatrix<T> folded(rows_, 2 * padded_);
    const ScratchMatrix<T> spectra(rows_, 2 * padded_);
    const FlushSubnormals flush;
    fold(folded, slice);
    for (const Index odd : {0, 1})
      multiply<T>(part(spectra, odd), part(folded, odd), basis(odd, false));
    solveColumns(spectra, system);
    for (const Index odd : {0, 1})
      multiply<T>(part(folded, odd), part(spectra, odd), basis(odd, true));
    unfold(slice, folded);
  }

 private:
  [[nodiscard]] Matrix<T> basis(Index odd, bool inverse) const {
    T* all = reinterpret_cast<T*>(memory_.data());
    const Index index = 2 * odd + (inverse ? 1 : 0);
    return Matrix<T>::over(all + index * Matrix<T>::storage(half_, half_), half_, half_);
  }

  [[nodiscard]] Matrix<T> part(const Matrix<T>& both, Index odd) const {
    return {both.data + odd * padded_, rows_, half_, both.stride};
  }

  void fold(const Matrix<T>& folded, const T* slice) const {
    vectorised([=, columns = columns_, half = half_, padded = padded_] {
      for (Index i = 0; i < folded.rows; ++i) {
        const T* row = slice + i * columns;
        T* sums = folded.row(i);
        TCTV_SIMD
        for (Index j = 0; j < half; ++j) {
          sums[j] = row[j] + row[columns - 1 - j];
          sums[padded + j] = row[j] - row[columns - 1 - j];
        }
      }
    });
  }

  void unfold(T* slice, const Matrix<T>& folded) const {
    vectorised([=, columns = columns_, half = half_, padded = padded_] {
      for (Index i = 0; i < folded.rows; ++i) {
        T* row = slice + i * columns;
        const T* sums = folded.row(i);
        TCTV_SIMD
        for (Index j = 0; j < half; ++j) {
          row[j] = sums[j] + sums[padded + j];
          row[columns - 1 - j] = sums[j] - sums[padded + j];
        }
      }
    });
  }

  // By L D Lᵀ, which is found on the way down. Two rows of zeros before the first and after the
  // last spare the loops any special case.
  void solveColumns(const Matrix<T>& spectra, const PlaneSystem<T>& system) const {
    const Index width = spectra.columns;
    const Index size = (rows_ + 4) * width;
    const Scratch<T> work(3 * size);
    for (Index k = 0; k < 3; ++k) {
      for (const Index row : {Index{0}, rows_ + 2})
        std::fill_n(&work[k * size + row * width], 2 * width, 0);
    }
    vectorised([=, s = system, eigenvalues = eigenvalues_.data(), first = &work[2 * width]] {
      const auto degree = [&](Index i) { return static_cast<T>((i > 0) + (i + 1 < spectra.rows)); };
      for (Index i = 0; i < spectra.rows; ++i) {
        T* inverse = first + i * width;  // of D
        T* lower = inverse + size;       // L, just under its diagonal
        T* z = lower + size;
        const T* given = spectra.row(i);
        const T own = degree(i);
        const T above = degree(i - 1);
        TCTV_SIMD
        for (Index j = 0; j < width; ++j) {
          const T c = eigenvalues[j];
          const T slope = s.down + (2 * s.curvature + s.cross) * c;
          const T diagonal = s.identity + (s.across + s.curvature * c) * c +
                             own * (slope + s.curvature * (own + 1));
          const T beside = -slope - s.curvature * (own + above + lower[j - width]);
          const T far = s.curvature * inverse[j - 2 * width];
          const T near = beside * inverse[j - width];
          lower[j] = near;
          inverse[j] = 1 / (diagonal - near * beside - far * s.curvature);
          z[j] = given[j] - near * z[j - width] - far * z[j - 2 * width];
        }
      }
      for (Index i = spectra.rows - 1; i >= 0; --i) {
        const T* inverse = first + i * width;
        const T* lower = inverse + size;
        T* z = first + i * width + 2 * size;
        T* result = spectra.row(i);
        TCTV_SIMD
        for (Index j = 0; j < width; ++j) {
          result[j] = z[j] = (z[j] - s.curvature * z[j + 2 * width]) * inverse[j] -
                             lower[j + width] * z[j + width];
        }
      }
    });
  }

  Index rows_;
  Index columns_;
  Index half_;
  Index padded_;
  Memory memory_;
  std::vector<T> eigenvalues_;  // of C: the even frequencies, then the odd
};

}  // namespace tctv
