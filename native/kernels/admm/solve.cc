// Equation 29, a slice at a time: divide by the system's eigenvalues in the basis that makes the
// differences diagonal. That is Fourier's where edges wrap round, and the cosine's where they
// reflect.
#include <cmath>
#include <numbers>

#include "kernels/admm/term.h"
#include "math/fftw.h"
#include "math/matrix.h"

namespace tctv {
namespace {

// Reflecting edges are for windows: beyond this side a product is no way to do a cosine transform.
constexpr Index kLongestReflected = 4096;

// Of DᵀD, for the first `count` frequencies, in steps of `angle`.
template <class T>
std::vector<T> eigenvalues(Index count, double angle) {
  std::vector<T> values(count);
  for (Index k = 0; k < count; ++k) values[k] = 2 - 2 * std::cos(angle * static_cast<double>(k));
  return values;
}

// The orthonormal DCT-II and its transpose. On a window, four small products are several times
// faster than FFTW's cosine transforms, which are not vectorised.
template <class T>
struct CosineBasis {
  explicit CosineBasis(Index n)
      : memory(2 * Matrix<T>::storage(n, n) * sizeof(T)),
        forward(Matrix<T>::over(reinterpret_cast<T*>(memory.data()), n, n)),
        inverse(Matrix<T>::over(forward.data + Matrix<T>::storage(n, n), n, n)) {
    const auto length = static_cast<double>(n);
    for (Index k = 0; k < n; ++k) {
      for (Index i = 0; i < n; ++i) {
        const double angle = std::numbers::pi * static_cast<double>(k * (2 * i + 1)) / (2 * length);
        forward.row(k)[i] = inverse.row(i)[k] =
            std::sqrt((k == 0 ? 1 : 2) / length) * std::cos(angle);
      }
    }
  }
  Memory memory;
  Matrix<T> forward;
  Matrix<T> inverse;
};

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
    if (alongRows_.empty()) prepare();
    stack_.forSlices([&](Index slice) { reflect_ ? byCosines(slice) : byFourier(slice); });
  }

 private:
  void prepare() {
    const double turn = (reflect_ ? 1 : 2) * std::numbers::pi;
    const double across = turn / static_cast<double>(stack_.columns);
    if (reflect_) {
      rowBasis_ = std::make_unique<CosineBasis<T>>(stack_.rows);
      columnBasis_ = std::make_unique<CosineBasis<T>>(stack_.columns);
      alongColumns_ = eigenvalues<T>(roundUp(stack_.columns, Matrix<T>::kPad), across);
    } else {
      alongColumns_.clear();
      for (const T value : eigenvalues<T>(stack_.columns / 2 + 1, across)) {
        alongColumns_.insert(alongColumns_.end(), 2, value);  // the real and imaginary parts
      }
    }
    alongRows_ = eigenvalues<T>(stack_.rows, turn / static_cast<double>(stack_.rows));
  }

  void divide(T* spectrum, Index stride, Index slice, double gain) const {
    const auto part = [&](const double* coefficients) {
      return static_cast<T>(gain * controls_.penalty() * coefficients[slice]);
    };
    vectorised([=, constant = part(identity_), down = part(down_), across = part(across_),
                curvature = part(curvature_), cross = part(cross_), rows = stack_.rows,
                alongRows = alongRows_.data(), alongColumns = alongColumns_.data(),
                width = static_cast<Index>(alongColumns_.size())] {
      for (Index i = 0; i < rows; ++i) {
        TCTV_SIMD
        for (Index j = 0; j < width; ++j) {
          const T laplacian = alongRows[i] + alongColumns[j];
          spectrum[i * stride + j] /= constant + down * alongRows[i] + across * alongColumns[j] +
                                      curvature * laplacian * laplacian +
                                      cross * alongRows[i] * alongColumns[j];
        }
      }
    });
  }

  void byFourier(Index slice) const {
    const auto width = static_cast<Index>(alongColumns_.size());
    const Scratch<T> plane(stack_.plane);
    const Scratch<T> spectrum(stack_.rows * width);
    std::copy_n(x_ + slice * stack_.plane, stack_.plane, plane.data());
    analyse_(plane.data(), spectrum.data());
    divide(spectrum.data(), width, slice, static_cast<double>(stack_.plane));
    synthesise_(spectrum.data(), plane.data());
    std::copy_n(plane.data(), stack_.plane, x_ + slice * stack_.plane);
  }

  void byCosines(Index slice) const {
    const ScratchMatrix<T> a(stack_.rows, stack_.columns);
    const ScratchMatrix<T> b(stack_.rows, stack_.columns);
    const FlushSubnormals flush;
    a.load(x_ + slice * stack_.plane, stack_.columns);
    multiply<T>(b, rowBasis_->forward, a);
    multiply<T>(a, b, columnBasis_->inverse);
    divide(a.data, a.stride, slice, 1);
    multiply<T>(b, rowBasis_->inverse, a);
    multiply<T>(a, b, columnBasis_->forward);
    a.store(x_ + slice * stack_.plane, stack_.columns);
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
  std::unique_ptr<CosineBasis<T>> rowBasis_;
  std::unique_ptr<CosineBasis<T>> columnBasis_;
  std::vector<T> alongRows_;
  std::vector<T> alongColumns_;
};

const auto kSolve = Registration::of<Solve>("solve");

}  // namespace
}  // namespace tctv
