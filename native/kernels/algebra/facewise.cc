// The face-wise product of two transformed stacks, Δ in the t-product (equation 5).
#include "kernels/algebra/faces.h"
#include "math/lapack.h"

namespace tctv {
namespace {

template <class T>
class Facewise {
 public:
  explicit Facewise(const Spec& spec)
      : stack_(spec),
        inner_(spec.size("inner")),
        paired_(spec.flag("paired")),
        adjoint_(spec.flag("adjoint")),
        x_(spec.array<T>("x", stack_.count)),
        left_(spec.array<T>("left", product({stack_.slices, stack_.rows, inner_}))),
        right_(spec.array<T>("right", product({stack_.slices, inner_, stack_.columns}))) {}

  void operator()() const {
    const Index rows = stack_.rows;
    const Index columns = stack_.columns;
    forFaces<T>(stack_, paired_, [&]<class Scalar>(Face<T, Scalar> face) {
      const Scratch<Scalar> left(paddedForBlas(rows, inner_));
      const Scratch<Scalar> right(paddedForBlas(inner_, columns));
      const Scratch<Scalar> result(paddedForBlas(rows, columns));
      face.read(left.data(), left_, rows * inner_);
      face.read(right.data(), right_, inner_ * columns);
      gemm<Scalar>(rows, columns, inner_, 1, {left.data(), inner_},
                   {right.data(), adjoint_ ? inner_ : columns, adjoint_}, 0, result.data(),
                   columns);
      face.write(x_, stack_.plane, [&](Index i) { return result[i]; });
    });
  }

 private:
  Stack stack_;
  Index inner_;
  bool paired_;
  bool adjoint_;
  T* x_;
  const T* left_;
  const T* right_;
};

const auto kFacewise = Registration::of<Facewise>("facewise");

}  // namespace
}  // namespace tctv
