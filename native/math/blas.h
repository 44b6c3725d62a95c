// OpenBLAS, by overloads, for all four scalar types. Matrices here are row-major.
#pragma once

#include <complex>
#include <mutex>

#include "runtime/failure.h"

namespace tctv {

template <class Scalar>
using RealOf = decltype(std::abs(Scalar{}));

// Makes OpenBLAS single-threaded, since the pool supplies the threads, and safe to exit under.
void prepareBlas();

// Held round every call into OpenBLAS: see prepareBlas. Calls into a serial build take turns.
class BlasCall {
 public:
  BlasCall();
  ~BlasCall();
  BlasCall(const BlasCall&) = delete;
  BlasCall& operator=(const BlasCall&) = delete;

 private:
  std::unique_lock<std::mutex> turn_;
};

template <class Scalar>
struct Operand {
  const Scalar* data;
  Index stride;
  bool adjoint = false;  // use the conjugate transpose
};

// c ← alpha · a · b + beta · c, where c is rows × columns.
template <class Scalar>
void gemm(Index rows, Index columns, Index inner, Scalar alpha, Operand<Scalar> a,
          Operand<Scalar> b, Scalar beta, Scalar* c, Index stride);

}  // namespace tctv
