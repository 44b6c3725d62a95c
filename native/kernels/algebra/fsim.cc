// The feature similarity of each pair of slices (Zhang, Zhang, Mou and Zhang, 2011).
#include <cmath>

#include "kernels/stack.h"
#include "math/congruency.h"

namespace tctv {
namespace {

// The index is defined on pictures of about this many pixels a side, with this peak.
constexpr double kSide = 256;
constexpr double kPeak = 255;

// The stabilisers of the two quotients.
constexpr double kCongruency = 0.85;
constexpr double kGradient = 160;

double similarity(double a, double b, double stabiliser) {
  return (2 * a * b + stabiliser) / (a * a + b * b + stabiliser);
}

template <class T>
class Fsim {
 public:
  explicit Fsim(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        y_(spec.array<T>("y", stack_.count)),
        scores_(spec.array<double>("scores", stack_.slices)),
        factor_(std::max<Index>(
            1, std::lround(static_cast<double>(std::min(stack_.rows, stack_.columns)) / kSide))),
        rows_(divideUp(stack_.rows, factor_)),
        columns_(divideUp(stack_.columns, factor_)) {}

  void operator()() const {
    const PhaseCongruency congruency(rows_, columns_);
    stack_.forSlices([&](Index slice) {
      const Features x(*this, x_ + slice * stack_.plane, congruency);
      const Features y(*this, y_ + slice * stack_.plane, congruency);
      scores_[slice] = compare(x, y);
    });
  }

 private:
  struct Features {
    Features(const Fsim& fsim, const T* slice, const PhaseCongruency& congruencyOf)
        : congruency(fsim.rows_ * fsim.columns_), gradient(fsim.rows_ * fsim.columns_) {
      const Scratch<double> picture(fsim.rows_ * fsim.columns_);
      fsim.reduce(picture.data(), slice);
      fsim.scharr(gradient.data(), picture.data());
      congruencyOf(picture.data(), congruency.data());
    }

    const Scratch<double> congruency;
    const Scratch<double> gradient;
  };

  // The means of boxes centred on every factor-th pixel, with zeros beyond the edges.
  void reduce(double* picture, const T* slice) const {
    const Index reach = (factor_ - 1) / 2;
    const double weight = kPeak / static_cast<double>(factor_ * factor_);
    std::fill_n(picture, rows_ * columns_, 0);
    for (Index row = 0; row < std::min(stack_.rows, rows_ * factor_ - reach); ++row) {
      double* boxes = picture + (row + reach) / factor_ * columns_;
      for (Index i = 0; i < std::min(stack_.columns, columns_ * factor_ - reach); ++i) {
        boxes[(i + reach) / factor_] += weight * slice[row * stack_.columns + i];
      }
    }
  }

  // The length of Scharr's gradient, with zeros beyond the edges.
  void scharr(double* gradient, const double* picture) const {
    for (Index row = 0; row < rows_; ++row) {
      for (Index column = 0; column < columns_; ++column) {
        const auto at = [&](Index down, Index across) {
          const Index i = row + down;
          const Index j = column + across;
          return i < 0 || i >= rows_ || j < 0 || j >= columns_ ? 0 : picture[i * columns_ + j];
        };
        const double falling = at(1, 1) - at(-1, -1);
        const double rising = at(-1, 1) - at(1, -1);
        const double across = 3 * (falling + rising) + 10 * (at(0, 1) - at(0, -1));
        const double down = 3 * (falling - rising) + 10 * (at(1, 0) - at(-1, 0));
        gradient[row * columns_ + column] = std::sqrt(across * across + down * down) / 16;
      }
    }
  }

  // Pixels weigh as much as their greater congruency, or all alike if neither slice has a feature.
  [[nodiscard]] double compare(const Features& x, const Features& y) const {
    double weighted = 0;
    double weights = 0;
    double plain = 0;
    for (Index i = 0; i < rows_ * columns_; ++i) {
      const double weight = std::max(x.congruency[i], y.congruency[i]);
      const double score = similarity(x.congruency[i], y.congruency[i], kCongruency) *
                           similarity(x.gradient[i], y.gradient[i], kGradient);
      weighted += weight * score;
      weights += weight;
      plain += score;
    }
    return weights > 0 ? weighted / weights : plain / static_cast<double>(rows_ * columns_);
  }

  Stack stack_;
  const T* x_;
  const T* y_;
  double* scores_;
  Index factor_;
  Index rows_;  // these two after reduction
  Index columns_;
};

const auto kFsim = Registration::of<Fsim>("fsim");

}  // namespace
}  // namespace tctv
