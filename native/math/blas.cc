// Calls into OpenBLAS, kept to one thread each and safe at exit.
#include "math/blas.h"

#include <cblas.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <type_traits>
#include <utility>

#include "runtime/pool.h"

// What OpenBLAS calls before a fork, to join its threads. Its builds without threads lack it.
extern "C" [[gnu::weak]] int blas_thread_shutdown_();

namespace tctv {
namespace {

std::atomic<int> callsInFlight = 0;
std::atomic<bool> exiting = false;

// A build without threads shares its work buffers unguarded, unless it was given USE_LOCKING,
// which it need not reveal. Overlapping calls then give wrong numbers, and no error.
std::unique_lock<std::mutex> takeTurn() {
  static const bool serial = openblas_get_parallel() == OPENBLAS_SEQUENTIAL;
  static auto* const turns = new std::mutex;  // outlives the threads that wait at exit
  return serial ? std::unique_lock(*turns) : std::unique_lock<std::mutex>();
}

void nap() { std::this_thread::sleep_for(std::chrono::milliseconds(1)); }

// OpenBLAS unmaps its work buffers at exit, which crashes a thread that is still inside it. Calls
// get a moment to end. A long SVD cannot be interrupted, so the process then leaves at once, with
// its own status, where the C library tells us that status.
void beforeExit([[maybe_unused]] int status, void* /*argument*/) {
  exiting = true;
  for ([[maybe_unused]] int waited = 0; callsInFlight > 0; ++waited) {
#ifdef __GLIBC__
    if (waited == 100) {
      static_cast<void>(std::fflush(nullptr));
      _exit(status);
    }
#endif
    nap();
  }
}

}  // namespace

void prepareBlas() {
  static std::once_flag once;
  std::call_once(once, [] {
    openblas_set_num_threads(1);
#ifdef _WIN32
    // There its idle threads sleep, and ours are ended before it unloads: none could be waited for.
    return;
#endif
    // It started a thread for each core as it loaded. They would spin for a while, and never work.
    if (blas_thread_shutdown_ != nullptr) blas_thread_shutdown_();
#ifdef __GLIBC__
    on_exit(beforeExit, nullptr);
#else
    std::atexit([] { beforeExit(0, nullptr); });
#endif
  });
}

BlasCall::BlasCall() : turn_(takeTurn()) {
  // Built on OpenMP, it takes the number of threads from a setting of the calling thread.
  thread_local bool limited = false;
  if (!std::exchange(limited, true) && openblas_get_parallel() == OPENBLAS_OPENMP) {
    openblas_set_num_threads(1);
  }
  ++callsInFlight;
  if (!exiting) return;
  --callsInFlight;
  for (;;) nap();
}

BlasCall::~BlasCall() { --callsInFlight; }

template <class Scalar>
void gemm(Index rows, Index columns, Index inner, Scalar alpha, Operand<Scalar> a,
          Operand<Scalar> b, Scalar beta, Scalar* c, Index stride) {
  constexpr bool kReal = std::is_floating_point_v<Scalar>;
  const auto mode = [](bool adjoint) {
    if (!adjoint) return CblasNoTrans;
    return kReal ? CblasTrans : CblasConjTrans;
  };
  const auto call = [&](auto routine, auto times, auto plus) {
    const BlasCall inside;
    routine(CblasRowMajor, mode(a.adjoint), mode(b.adjoint), rows, columns, inner, times, a.data,
            a.stride, b.data, b.stride, plus, c, stride);
  };
  if constexpr (std::is_same_v<Scalar, float>) {
    call(cblas_sgemm, alpha, beta);
  } else if constexpr (std::is_same_v<Scalar, double>) {
    call(cblas_dgemm, alpha, beta);
  } else {
    call(std::is_same_v<RealOf<Scalar>, float> ? cblas_cgemm : cblas_zgemm, &alpha, &beta);
  }
  countFlops((kReal ? 2 : 8) * rows * columns * inner);
}

#define TCTV_INSTANTIATE(S)                                                                    \
  template void gemm(Index, Index, Index, S, Operand<S>, Operand<S>, S, std::add_pointer_t<S>, \
                     Index);
TCTV_INSTANTIATE(float)
TCTV_INSTANTIATE(double)
TCTV_INSTANTIATE(std::complex<float>)
TCTV_INSTANTIATE(std::complex<double>)

}  // namespace tctv
