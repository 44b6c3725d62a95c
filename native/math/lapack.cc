// LAPACK's workspaces, fallbacks and order of storage.
#include "math/lapack.h"

#include <cmath>
#include <limits>
#include <type_traits>

#define HAVE_LAPACK_CONFIG_H
#define LAPACK_COMPLEX_CPP
#include <lapack.h>

namespace tctv {
namespace {

// The routines are macros, which add Fortran's hidden string lengths.
#define TCTV_BY_PRECISION(Scalar, single, twice, ...)    \
  if constexpr (std::is_same_v<RealOf<Scalar>, float>) { \
    single(__VA_ARGS__);                                 \
  } else {                                               \
    twice(__VA_ARGS__);                                  \
  }

lapack_int narrow(double size) {
  if (size > std::numeric_limits<lapack_int>::max()) {
    throw Failure("TOO_LARGE",
                  "A slice is too large for LAPACK's 32-bit sizes. Use the adaptive model, or "
                  "work on a part of the data.");
  }
  return static_cast<lapack_int>(size);
}

// Asks a routine how much workspace it wants, then runs it. True if it converged.
template <class Scalar, class Routine>
bool withWorkspace(const Routine& routine) {
  const BlasCall inside;
  lapack_int info = 0;
  lapack_int size = -1;
  Scalar wanted{};
  routine(&wanted, &size, &info);
  size = narrow(std::real(wanted) * (1 + 1e-6) + 1);  // a float may have rounded it down
  const Scratch<Scalar> work(Index{size} + size / 16 + 64);
  routine(work.data(), &size, &info);
  return info == 0;
}

// gesdd may never return from a matrix that holds infinity.
template <class Scalar>
void requireFinite(const Scalar* a, Index count) {
  const auto* parts = reinterpret_cast<const RealOf<Scalar>*>(a);
  if (!std::all_of(parts, parts + count * (std::is_floating_point_v<Scalar> ? 1 : 2),
                   [](auto part) { return std::isfinite(part); })) {
    throw Failure("NUMERICAL_FAILURE",
                  "A value overflowed. Scale the data down, or use precision 'double'.");
  }
}

[[noreturn]] void failToConverge() {
  throw Failure("NUMERICAL_FAILURE",
                "LAPACK did not converge on a slice. Try the other precision, or another model.");
}

Index factorCount(Vectors vectors, Index full, Index skinny) {
  if (vectors == Vectors::kNone) return 0;
  return vectors == Vectors::kFull ? full : skinny;
}

}  // namespace

// LAPACK sees the transpose, aᵀ = conj(v) · diag(values) · uᵀ, so the factors change places.
template <class Scalar>
Svd<Scalar>::Svd(const Scalar* a, Index rows, Index columns, Vectors vectors, bool distrust)
    : count(std::min(rows, columns)),
      leftCount(factorCount(vectors, rows, count)),
      rightCount(factorCount(vectors, columns, count)),
      values(count),
      u(paddedForBlas(rows, leftCount)),
      vh(paddedForBlas(rightCount, columns)) {
  constexpr bool kReal = std::is_floating_point_v<Scalar>;
  requireFinite(a, rows * columns);
  const char job = "NSA"[static_cast<int>(vectors)];
  const Index longer = std::max(rows, columns);
  narrow(static_cast<double>(count * (5 * count + 7) + 2 * count * longer));
  const lapack_int m = narrow(static_cast<double>(columns));
  const lapack_int n = narrow(static_cast<double>(rows));
  const lapack_int ldvt = narrow(static_cast<double>(std::max<Index>(leftCount, 1)));
  const Scratch<Scalar> copy(paddedForBlas(rows, columns));
  const Scratch<lapack_int> integers(8 * count);
  const Scratch<RealOf<Scalar>> reals(
      kReal ? 0 : count * std::max(5 * count + 7, 2 * (longer + count) + 1));

  const auto divideAndConquer = [&](Scalar* work, lapack_int* size, lapack_int* info) {
    if constexpr (kReal) {
      TCTV_BY_PRECISION(Scalar, LAPACK_sgesdd, LAPACK_dgesdd, &job, &m, &n, copy.data(), &m,
                        values.data(), vh.data(), &m, u.data(), &ldvt, work, size, integers.data(),
                        info)
    } else {
      TCTV_BY_PRECISION(Scalar, LAPACK_cgesdd, LAPACK_zgesdd, &job, &m, &n, copy.data(), &m,
                        values.data(), vh.data(), &m, u.data(), &ldvt, work, size, reals.data(),
                        integers.data(), info)
    }
  };
  const auto qrIteration = [&](Scalar* work, lapack_int* size, lapack_int* info) {
    if constexpr (kReal) {
      TCTV_BY_PRECISION(Scalar, LAPACK_sgesvd, LAPACK_dgesvd, &job, &job, &m, &n, copy.data(), &m,
                        values.data(), vh.data(), &m, u.data(), &ldvt, work, size, info)
    } else {
      TCTV_BY_PRECISION(Scalar, LAPACK_cgesvd, LAPACK_zgesvd, &job, &job, &m, &n, copy.data(), &m,
                        values.data(), vh.data(), &m, u.data(), &ldvt, work, size, reals.data(),
                        info)
    }
  };
  const auto attempt = [&](const auto& routine) {
    std::copy_n(a, rows * columns, copy.data());
    return withWorkspace<Scalar>(routine) && !std::isnan(values[0]);
  };
  if ((!attempt(divideAndConquer) || distrust) && !attempt(qrIteration)) failToConverge();
}

template <class T>
void symmetricEigen(T* matrix, Index size, T* values) {
  requireFinite(matrix, size * size);
  const lapack_int n = narrow(static_cast<double>(size));
  const lapack_int integers = 3 + 5 * n;
  const Scratch<lapack_int> indices(integers);
  const bool converged = withWorkspace<T>([&](T* work, lapack_int* length, lapack_int* info) {
    TCTV_BY_PRECISION(T, LAPACK_ssyevd, LAPACK_dsyevd, "V", "L", &n, matrix, &n, values, work,
                      length, indices.data(), &integers, info)
  });
  if (!converged) failToConverge();
}

template class Svd<float>;
template class Svd<double>;
template class Svd<std::complex<float>>;
template class Svd<std::complex<double>>;
template void symmetricEigen(float*, Index, float*);
template void symmetricEigen(double*, Index, double*);

}  // namespace tctv
