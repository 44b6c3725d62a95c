// FFTW's plans, made and destroyed under one lock.
#include "math/fftw.h"

#include <utility>

namespace tctv {
namespace {

// The function of that name for T.
#define TCTV_FFTW(name) byPrecision<T>(fftwf_##name, fftw_##name)

template <class T, class Single, class Double>
auto byPrecision(Single single, Double twice) {
  if constexpr (std::is_same_v<T, float>) {
    return single;
  } else {
    return twice;
  }
}

template <class T>
auto asComplex(T* data) {
  return byPrecision<T>(reinterpret_cast<fftwf_complex*>(data),
                        reinterpret_cast<fftw_complex*>(data));
}

// Only executing a plan is thread-safe.
std::mutex& plannerLock() {
  static auto& mutex = *new std::mutex;
  return mutex;
}

}  // namespace

template <class T>
FourierPlan<T>::FourierPlan(Kind kind, std::vector<Index> lengths, Index batch)
    : kind_(kind), lengths_(std::move(lengths)), batch_(batch) {}

template <class T>
FourierPlan<T>::~FourierPlan() {
  if (plan_ == nullptr) return;
  const std::lock_guard lock(plannerLock());
  TCTV_FFTW(destroy_plan)(plan_);
}

template <class T>
void FourierPlan<T>::plan(T* in, T* out) const {
  const std::vector<int> sizes(lengths_.begin(), lengths_.end());
  const int* n = sizes.data();
  const int rank = static_cast<int>(sizes.size());
  const int batch = static_cast<int>(batch_);
  const std::lock_guard lock(plannerLock());
  if (kind_ == Kind::kComplex) {
    plan_ =
        TCTV_FFTW(plan_many_dft)(rank, n, batch, asComplex(in), nullptr, batch, 1, asComplex(out),
                                 nullptr, batch, 1, FFTW_FORWARD, FFTW_ESTIMATE);
  } else if (kind_ == Kind::kRealToComplex) {
    plan_ = TCTV_FFTW(plan_dft_r2c)(rank, n, in, asComplex(out), FFTW_ESTIMATE);
  } else if (kind_ == Kind::kComplexToReal) {
    plan_ = TCTV_FFTW(plan_dft_c2r)(rank, n, asComplex(in), out, FFTW_ESTIMATE);
  } else {
    const std::vector<fftw_r2r_kind> kinds(rank,
                                           kind_ == Kind::kCosine ? FFTW_REDFT10 : FFTW_REDFT01);
    plan_ = TCTV_FFTW(plan_many_r2r)(rank, n, batch, in, nullptr, batch, 1, out, nullptr, batch, 1,
                                     kinds.data(), FFTW_ESTIMATE);
  }
  // Wisdom would grow with every new shape, and make a plan depend on those before it.
  TCTV_FFTW(forget_wisdom)();
  require(plan_ != nullptr, "a shape that FFTW can plan");
}

template <class T>
void FourierPlan<T>::operator()(T* in, T* out) const {
  std::call_once(planned_, [&] { plan(in, out); });
  if (kind_ == Kind::kComplex) {
    TCTV_FFTW(execute_dft)(plan_, asComplex(in), asComplex(out));
  } else if (kind_ == Kind::kRealToComplex) {
    TCTV_FFTW(execute_dft_r2c)(plan_, in, asComplex(out));
  } else if (kind_ == Kind::kComplexToReal) {
    TCTV_FFTW(execute_dft_c2r)(plan_, asComplex(in), out);
  } else {
    TCTV_FFTW(execute_r2r)(plan_, in, out);
  }
}

template class FourierPlan<float>;
template class FourierPlan<double>;

}  // namespace tctv
