// The slices of a transformed stack as the matrices that the paper's algebra speaks of: real ones,
// or under the DFT one complex matrix for each conjugate pair.
#pragma once

#include <complex>
#include <type_traits>

#include "kernels/conjugate.h"
#include "kernels/stack.h"

namespace tctv {

// One face of any stack with the same trailing axes. `plane` is the entries in one of its slices.
template <class T, class ScalarType>
struct Face {
  using Scalar = ScalarType;
  static constexpr bool kReal = std::is_same_v<T, Scalar>;

  void read(Scalar* matrix, const T* stack, Index plane) const {
    const T* plus = stack + slice * plane;
    const T* minus = stack + partner * plane;
    for (Index i = 0; i < plane; ++i) {
      if constexpr (kReal) {
        matrix[i] = plus[i];
      } else {
        matrix[i] = {(minus[i] + plus[i]) / 2, (minus[i] - plus[i]) / 2};
      }
    }
  }

  // Sets each entry i to entry(i).
  template <class Entry>
  void write(T* stack, Index plane, const Entry& entry) const {
    for (Index i = 0; i < plane; ++i) {
      const Scalar value = entry(i);
      stack[slice * plane + i] = std::real(value) - std::imag(value);
      stack[partner * plane + i] = std::real(value) + std::imag(value);
    }
  }

  static Scalar conjugate(Scalar value) {
    if constexpr (kReal) {
      return value;
    } else {
      return std::conj(value);
    }
  }

  Index slice;
  Index partner;  // the slice itself, for a real face
};

// Calls body(face) on each face, on all threads. A self-conjugate slice is a real face.
template <class T, class Body>
void forFaces(const Stack& stack, bool paired, const Body& body) {
  stack.forSlices([&](Index slice) {
    const Index partner = paired ? conjugateSlice(slice, stack.trailing) : slice;
    if (partner == slice) body(Face<T, T>{slice, partner});
    if (partner > slice) body(Face<T, std::complex<T>>{slice, partner});
  });
}

}  // namespace tctv
