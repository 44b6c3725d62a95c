// FFTW plans that own themselves, for both precisions.
#pragma once

#include <fftw3.h>

#include <complex>
#include <mutex>
#include <type_traits>
#include <vector>

#include "runtime/failure.h"

namespace tctv {

// Row-major transforms of `batch` interleaved arrays, on Scratch buffers only, since a plan is tied
// to its alignment. Plans are estimated, never measured: only those repeat bit for bit.
template <class T>
class FourierPlan {
 public:
  enum class Kind {
    kComplex,        // in place
    kRealToComplex,  // these two keep half of the last axis, and take one array;
    kComplexToReal,  // this one destroys its input
    kCosine,         // REDFT10, in place
    kInverseCosine,  // REDFT01, in place
  };

  FourierPlan(Kind kind, std::vector<Index> lengths, Index batch);
  ~FourierPlan();
  FourierPlan(const FourierPlan&) = delete;
  FourierPlan& operator=(const FourierPlan&) = delete;

  // Complex numbers are pairs of T. The first call plans, so that the event loop never does.
  void operator()(T* in, T* out) const;

 private:
  void plan(T* in, T* out) const;

  Kind kind_;
  std::vector<Index> lengths_;
  Index batch_;
  mutable std::once_flag planned_;
  mutable std::conditional_t<std::is_same_v<T, float>, fftwf_plan, fftw_plan> plan_ = nullptr;
};

}  // namespace tctv
