// The orthonormal Hartley and cosine transforms along all trailing axes, in place, by FFTW.
#include <array>
#include <cmath>

#include "kernels/conjugate.h"
#include "kernels/stack.h"
#include "math/fftw.h"

namespace tctv {
namespace {

template <class T>
class Fourier {
  using Kind = typename FourierPlan<T>::Kind;

 public:
  explicit Fourier(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        kind_(std::array{Kind::kComplex, Kind::kCosine, Kind::kInverseCosine}[spec.choice(
            "transform", {"hartley", "cosine", "inverse-cosine"})]),
        width_(std::min<Index>(32, roundUp(stack_.plane, 2))),
        plan_(kind_, stack_.trailing, kind_ == Kind::kComplex ? width_ / 2 : width_) {
    require(stack_.order() > 2, "trailing axes");
  }

  void operator()() {
    if (partners_.empty() && scales_.empty()) prepare();
    Axis{1, stack_.slices, stack_.plane}.forFibres(width_, [&](Index offset, Index count) {
      const Scratch<T> run(stack_.slices * width_);
      for (Index slice = 0; slice < stack_.slices; ++slice) {
        const T* from = x_ + slice * stack_.plane + offset;
        const T scale = kind_ == Kind::kInverseCosine ? scales_[slice] : 1;
        for (Index i = 0; i < count; ++i) run[slice * width_ + i] = scale * from[i];
        std::fill_n(&run[slice * width_] + count, width_ - count, 0);
      }
      plan_(run.data(), run.data());
      for (Index slice = 0; slice < stack_.slices; ++slice) {
        T* to = x_ + slice * stack_.plane + offset;
        if (kind_ == Kind::kComplex) {
          fold(to, &run[slice * width_], &run[partners_[slice] * width_], count);
        } else {
          const T scale = kind_ == Kind::kCosine ? scales_[slice] : 1;
          for (Index i = 0; i < count; ++i) to[i] = scale * run[slice * width_ + i];
        }
      }
    });
  }

 private:
  void prepare() {
    for (Index slice = 0; slice < stack_.slices; ++slice) {
      if (kind_ == Kind::kComplex) {
        partners_.push_back(conjugateSlice(slice, stack_.trailing));
        continue;
      }
      // FFTW's cosine transforms are not orthonormal, least of all at frequency zero.
      const double atZero = kind_ == Kind::kCosine ? 0.5 : 2;
      double square = 1;
      Index rest = slice;
      for (auto n = stack_.trailing.rbegin(); n != stack_.trailing.rend(); rest /= *n++) {
        square *= (rest % *n == 0 ? atZero : 1) / static_cast<double>(2 * *n);
      }
      scales_.push_back(std::sqrt(square));
    }
  }

  // Neighbouring pixels went through FFTW as one complex number, whose Hartley transform is
  // ((1 + i) F[k] + (1 − i) F[−k]) / 2.
  void fold(T* to, const T* plus, const T* minus, Index count) const {
    const auto scale = static_cast<T>(0.5 / std::sqrt(static_cast<double>(stack_.slices)));
    for (Index i = 0; i < count; i += 2) {
      to[i] = scale * (plus[i] - plus[i + 1] + minus[i] + minus[i + 1]);
      if (i + 1 < count) to[i + 1] = scale * (plus[i] + plus[i + 1] - minus[i] + minus[i + 1]);
    }
  }

  Stack stack_;
  T* x_;
  Kind kind_;
  Index width_;  // pixels transformed at a time
  FourierPlan<T> plan_;
  std::vector<Index> partners_;
  std::vector<T> scales_;
};

const auto kFourier = Registration::of<Fourier>("fourier");

}  // namespace
}  // namespace tctv
