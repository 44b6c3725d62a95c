// Clipping a slice's singular values at a threshold. What it cuts off is the slice's singular value
// thresholding (Theorem 2), and what it leaves is the next multiplier.
#pragma once

#include <vector>

#include "runtime/failure.h"

namespace tctv {

// A contiguous matrix, real or with its two parts apart.
template <class T>
struct Slice {
  T* real;
  T* imaginary;  // null for a real slice
  Index rows;
  Index columns;
};

// A chain of odd polynomials, x ← x · p(xᵀx), that approximates min(σ, 1) for σ up to `range`.
// The first takes σ / range. Each lists its coefficients from the constant up, to an even degree.
struct Filter {
  double range;
  std::vector<std::vector<double>> stages;
};

// Exactly, by the SVD.
template <class T>
void clipBySvd(const Slice<T>& slice, double threshold, bool distrust);

// To about 2% of the threshold, by matrix products alone, with the first of the filters that is
// sure to cover the slice. `rung` remembers the choice. False, with the slice unchanged, if none
// is.
template <class T>
bool clipByProducts(const Slice<T>& slice, double threshold, const std::vector<Filter>& filters,
                    int& rung);

}  // namespace tctv
