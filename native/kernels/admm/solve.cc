// Equation 29, a slice at a time. Where edges wrap round, Fourier's basis makes it diagonal.
#include <cmath>
#include <numbers>

#include "kernels/admm/reflecting.h"
#include "kernels/admm/term.h"
#include "math/fftw.h"

namespace tctv {
namespace {

// Reflecting edges are for windows: beyond this side a product is no way to do a cosine transform.
constexpr Index kLongestReflected = 4096;

// Of DᵀD, for the first `count` frequencies of a ring of `length` entries.
template <class T>
std::vector<T> eigenvalues(Index count, Index length) {
  const double angle = 2 * std::numbers::pi / static_cast<double>(length);
  std::vector<T> values(count);
  for (Index k = 0; k < count; ++k) values[k] = 2 - 2 * std::cos(angle * static_cast<double>(k));
  return values;
}

template <class T>
class Solve {
  using Plan = FourierPlan<T>;

 public:
  explicit Solve(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        controls_(spec),
        identity_(spec.array<double>("identity", stack_.slices)),
        down_(spec.array<double>("down", stack_.slices)),
        across_(spec.array<double>("across", stack_.slices)),
        curvature_(spec.array<double>("curvature", stack_.slices)),
        cross_(spec.array<double>("cross", stack_.slices)),
        reflect_(spec.flag("reflect")),
        analyse_(Plan::Kind::kRealToComplex, {stack_.rows, stack_.columns}, 1),
        synthesise_(Plan::Kind::kComplexToReal, {stack_.rows, stack_.columns}, 1) {
    require(!reflect_ || std::max(stack_.rows, stack_.columns) <= kLongestReflected,
            "a window, for reflecting edges");
  }

  void operator()() {
    if (!reflecting_ && alongRows_.empty()) prepare();
    stack_.forSlices([&](Index slice) {
      T* x = x_ + slice * stack_.plane;
      reflect_ ? (*reflecting_)(x, systemOf(slice, 1))
               : byFourier(x, systemOf(slice, stack_.plane));
    });
  }

 private:
  void prepare() {
    if (reflect_) {
      reflecting_ = std::make_unique<ReflectingSolver<T>>(stack_.rows, stack_.columns);
      return;
    }
    alongColumns_.clear();
    for (const T value : eigenvalues<T>(stack_.columns / 2 + 1, stack_.columns)) {
      alongColumns_.insert(alongColumns_.end(), 2, value);  // the real and imaginary parts
    }
    alongRows_ = eigenvalues<T>(stack_.rows, stack_.rows);
  }

  [[nodiscard]] PlaneSystem<T> systemOf(Index slice, Index gain) const {
    const auto part = [&](const double* coefficients) {
      return static_cast<T>(gain * controls_.penalty() * coefficients[slice]);
    };
    return {part(identity_), part(down_), part(across_), part(curvature_), part(cross_)};
  }

  void byFourier(T* slice, const PlaneSystem<T>& system) const {
    const auto width = static_cast<Index>(alongColumns_.size());
    const Scratch<T> plane(stack_.plane);
    const Scratch<T> spectrum(stack_.rows * width);
    std::copy_n(slice, stack_.plane, plane.data());
    analyse_(plane.data(), spectrum.data());
    vectorised([=, s = system, values = spectrum.data(), rows = stack_.rows,
                alongRows = alongRows_.data(), alongColumns = alongColumns_.data()] {
      for (Index i = 0; i < rows; ++i) {
        TCTV_SIMD
        for (Index j = 0; j < width; ++j) {
          const T r = alongRows[i];
          const T c = alongColumns[j];
          values[i * width + j] /= s.identity + s.down * r + s.across * c +
                                   s.curvature * (r + c) * (r + c) + s.cross * r * c;
        }
      }
    });
    synthesise_(spectrum.data(), plane.data());
    std::copy_n(plane.data(), stack_.plane, slice);
  }

  Stack stack_;
  T* x_;
  Controls controls_;
  const double* identity_;
  const double* down_;
  const double* across_;
  const double* curvature_;
  const double* cross_;
  bool reflect_;
  Plan analyse_;
  Plan synthesise_;
  std::unique_ptr<ReflectingSolver<T>> reflecting_;
  std::vector<T> alongRows_;
  std::vector<T> alongColumns_;
};

const auto kSolve = Registration::of<Solve>("solve");

}  // namespace
}  // namespace tctv
