// Principal components along the bands, and the regression of each band on all the others.
#include <array>
#include <numeric>

#include "kernels/bands.h"
#include "math/lapack.h"
#include "math/matrix.h"

namespace tctv {
namespace {

template <class T>
class Components {
  // Pixels that one product takes, and the most in all: more would not change the result.
  static constexpr Index kRun = 128;
  static constexpr Index kMostRuns = 512;
  // The sum is made in this many parts, whatever the number of threads.
  static constexpr Index kParts = 4;
  // Added to the eigenvalues, as a share of their mean, for bands that others explain exactly.
  static constexpr double kRidge = 1e-6;

 public:
  explicit Components(const Spec& spec)
      : stack_(spec),
        n_(stack_.bands),
        x_(spec.array<T>("x", stack_.count)),
        scales_(spec.array<double>("scales", n_)),
        vectors_(spec.array<double>("vectors", n_ * n_)),
        values_(spec.array<double>("values", n_)),
        means_(spec.array<double>("means", n_)),
        precision_(spec.optionalArray<double>("precision", n_ * n_)) {}

  void operator()() const {
    const Index volume = stack_.frames * stack_.plane;
    parallelItems(n_, volume, [&](Index band) {
      means_[band] = 0;
      for (Index frame = 0; frame < stack_.frames; ++frame) {
        const T* slice = x_ + band * stack_.bandStep + frame * stack_.frameStep;
        means_[band] += sumEntries(stack_.plane, [=](Index i) { return slice[i]; }) / volume;
      }
    });
    const Scratch<double> parts(kParts * n_ * n_);
    std::array<Index, kParts> counts{};
    parallelFor(kParts, [&](Index part) { counts[part] = addRuns(&parts[part * n_ * n_], part); });
    const auto samples = static_cast<double>(counts[0] + counts[1] + counts[2] + counts[3]);
    std::fill_n(vectors_, n_ * n_, 0);
    // Negated, so that the strongest comes first.
    for (Index i = 0; i < kParts * n_ * n_; ++i) vectors_[i % (n_ * n_)] -= parts[i] / samples;
    symmetricEigen(vectors_, n_, values_);
    for (Index k = 0; k < n_; ++k) values_[k] = std::max(0.0, -values_[k]);
    if (precision_ != nullptr) invert();
  }

 private:
  Index addRuns(double* covariance, Index part) const {
    std::fill_n(covariance, n_ * n_, 0);
    const Index perFrame = divideUp(stack_.plane, kRun);
    const Index runs = perFrame * stack_.frames;
    const Index taken = std::min(runs, kMostRuns);
    Index samples = 0;
    for (Index turn = part; turn < taken; turn += kParts) {
      checkpoint();
      const Index run = turn * runs / taken;
      const Index first = run % perFrame * kRun;
      const Index count = std::min(kRun, stack_.plane - first);
      const ScratchMatrix<T> wide(n_, count);
      const ScratchMatrix<T> tall(count, n_);
      const ScratchMatrix<T> square(n_, n_);
      for (Index band = 0; band < n_; ++band) {
        const T* from = x_ + band * stack_.bandStep + run / perFrame * stack_.frameStep + first;
        forEntries(count, [=, to = wide.row(band), mean = static_cast<T>(means_[band]),
                           scale = static_cast<T>(scales_[band])](Index i) {
          to[i] = (from[i] - mean) * scale;
        });
      }
      transpose<T>(tall, wide);
      multiply<T>(square, wide, tall, {.lowerOnly = true});
      mirror<T>(square, 1);
      for (Index i = 0; i < n_; ++i) {
        forEntries(n_,
                   [to = covariance + i * n_, from = square.row(i)](Index j) { to[j] += from[j]; });
      }
      samples += count;
    }
    return samples;
  }

  void invert() const {
    const double ridge = kRidge * std::accumulate(values_, values_ + n_, 1e-30) / n_;
    const ScratchMatrix<double> basis(n_, n_);
    const ScratchMatrix<double> scaled(n_, n_);
    const ScratchMatrix<double> inverse(n_, n_);
    basis.load(vectors_, n_);
    for (Index k = 0; k < n_; ++k) {
      for (Index j = 0; j < n_; ++j) scaled.row(k)[j] = basis.row(k)[j] / (values_[k] + ridge);
    }
    multiply<double>(inverse, basis, scaled, {.transposeLeft = true});
    inverse.store(precision_, n_);
  }

  Bands stack_;
  Index n_;
  const T* x_;
  const double* scales_;
  double* vectors_;
  double* values_;
  double* means_;
  double* precision_;
};

const auto kComponents = Registration::of<Components>("components");

}  // namespace
}  // namespace tctv
