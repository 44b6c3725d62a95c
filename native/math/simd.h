// Run-time choice of the instruction set. A pass is written once, as plain loops in a lambda, and
// compiled three times: inlined into a function for each target.
#pragma once

#include <type_traits>

#include "runtime/pool.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#define TCTV_PRAGMA(text) _Pragma(#text)
// Marks a loop whose iterations are independent, but for the sums that it names.
#define TCTV_SIMD TCTV_PRAGMA(omp simd)
#define TCTV_SIMD_SUM(...) TCTV_PRAGMA(omp simd reduction(+ : __VA_ARGS__))
#define TCTV_UNROLL TCTV_PRAGMA(GCC unroll 16)

namespace tctv {

template <int kBytes>
using VectorBytes = std::integral_constant<int, kBytes>;

template <class T, int kBytes>
struct VectorOf {
  using Type [[gnu::vector_size(kBytes), gnu::may_alias]] = T;
  // For a template's argument, which cannot keep the second attribute.
  using Value [[gnu::vector_size(kBytes)]] = T;
};

template <class Pass, int kBytes>
inline void callPass(const Pass& pass, VectorBytes<kBytes> bytes) {
  if constexpr (std::is_invocable_v<Pass>) {
    pass();
  } else {
    pass(bytes);
  }
}

template <class Pass>
[[gnu::flatten]] void onPortable(Pass pass) {
  callPass(pass, VectorBytes<16>{});
}

#ifdef __x86_64__

template <class Pass>
[[gnu::flatten, gnu::target("avx2,fma")]] void onAvx2(Pass pass) {
  callPass(pass, VectorBytes<32>{});
}

template <class Pass>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx512dq,avx512bw,fma")]] void onAvx512(Pass pass) {
  callPass(pass, VectorBytes<64>{});
}

inline int widestVectorBytes() {
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 16;
  const bool wide = __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
                    __builtin_cpu_supports("avx512bw");
  return wide ? 64 : 32;
}

// Runs pass(), or pass(VectorBytes), with the session's widest vectors. Capture by value.
template <class Pass>
void vectorised(const Pass& pass) {
  switch (currentTeam().vectorBytes) {
    case 64:
      return onAvx512(pass);
    case 32:
      return onAvx2(pass);
    default:
      return onPortable(pass);
  }
}

// Subnormal numbers are a hundred times slower on some processors, and padding may hold them.
class FlushSubnormals {
 public:
  FlushSubnormals() { _mm_setcsr(saved_ | kFlushBits); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  static constexpr unsigned kFlushBits = 0x8040;
  unsigned saved_ = _mm_getcsr();
};

#else

inline int widestVectorBytes() { return 16; }

template <class Pass>
void vectorised(const Pass& pass) {
  onPortable(pass);
}

struct [[maybe_unused]] FlushSubnormals {};

#endif

// By value, unlike std::min and std::max, whose references keep a loop from vectorising.
template <class T>
inline T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
inline T greater(T a, T b) {
  return a > b ? a : b;
}

template <class T>
inline T clamped(T value, T low, T high) {
  return lesser(greater(value, low), high);
}

template <class T>
inline bool isObserved(T value) {
  return value == value;  // NOLINT(misc-redundant-expression): NaN marks a gap
}

// Calls entry(i) for i in [0, count), as one vectorised loop.
template <class Entry>
void forEntries(Index count, const Entry& entry) {
  vectorised([=] {
    TCTV_SIMD
    for (Index i = 0; i < count; ++i) entry(i);
  });
}

// The sum of entry(i) over [0, count). Runs are added in double precision, to bound the rounding.
template <class Entry>
double sumEntries(Index count, const Entry& entry) {
  double total = 0;
  vectorised([=, &total] {
    for (Index begin = 0; begin < count; begin += kGrain) {
      const Index end = lesser(count, begin + kGrain);
      decltype(entry(0)) sum = 0;
      TCTV_SIMD_SUM(sum)
      for (Index i = begin; i < end; ++i) sum += entry(i);
      total += sum;
    }
  });
  return total;
}

template <class T>
double sumOfSquares(const T* values, Index count) {
  return sumEntries(count, [=](Index i) { return values[i] * values[i]; });
}

}  // namespace tctv
