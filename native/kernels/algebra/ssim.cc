// The structural similarity of each pair of slices (Wang, Bovik, Sheikh and Simoncelli, 2004).
#include <cmath>
#include <numeric>

#include "kernels/stack.h"

namespace tctv {
namespace {

constexpr Index kWindow = 11;
constexpr double kSigma = 1.5;

// The stabilisers of the two quotients, for a peak of 1.
constexpr double kLuminance = 0.01 * 0.01;
constexpr double kContrast = 0.03 * 0.03;

// The window along one axis, cut short where the axis is shorter.
std::vector<double> gaussianTaps(Index length) {
  std::vector<double> taps(std::min(kWindow, length));
  const double centre = static_cast<double>(taps.size() - 1) / 2;
  for (std::size_t i = 0; i < taps.size(); ++i) {
    taps[i] = std::exp(-0.5 * std::pow((static_cast<double>(i) - centre) / kSigma, 2));
  }
  const double sum = std::accumulate(taps.begin(), taps.end(), 0.0);
  for (double& tap : taps) tap /= sum;
  return taps;
}

// Local means of x, y, x² + y² and x y along one row.
struct LocalMoments {
  static constexpr Index kCount = 4;

  explicit LocalMoments(Index length) : length(length), all(kCount * length) {}
  void clear() const { std::fill_n(all.data(), kCount * length, 0); }
  double* operator[](Index moment) const { return all.data() + moment * length; }

  const Index length;
  const Scratch<double> all;
};

template <class T>
class Ssim {
 public:
  explicit Ssim(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        y_(spec.array<T>("y", stack_.count)),
        scores_(spec.array<double>("scores", stack_.slices)),
        down_(gaussianTaps(stack_.rows)),
        across_(gaussianTaps(stack_.columns)) {}

  void operator()() const {
    // Only windows that lie wholly inside the slice count.
    const Index rows = stack_.rows - std::ssize(down_) + 1;
    const Index columns = stack_.columns - std::ssize(across_) + 1;
    stack_.forSlices([&](Index slice) {
      const LocalMoments tall(stack_.columns);
      const LocalMoments square(columns);
      double sum = 0;
      for (Index row = 0; row < rows; ++row) {
        checkpoint();
        averageDown(tall, slice * stack_.plane + row * stack_.columns);
        averageAcross(square, tall);
        sum += sumSimilarities(square);
      }
      scores_[slice] = sum / static_cast<double>(rows * columns);
    });
  }

 private:
  void averageDown(const LocalMoments& means, Index at) const {
    means.clear();
    for (const double tap : down_) {
      forEntries(means.length, [tap, x = x_ + at, y = y_ + at, meanX = means[0], meanY = means[1],
                                squares = means[2], products = means[3]](Index i) {
        meanX[i] += tap * x[i];
        meanY[i] += tap * y[i];
        squares[i] += tap * (x[i] * x[i] + y[i] * y[i]);
        products[i] += tap * x[i] * y[i];
      });
      at += stack_.columns;
    }
  }

  void averageAcross(const LocalMoments& means, const LocalMoments& tall) const {
    means.clear();
    for (Index moment = 0; moment < LocalMoments::kCount; ++moment) {
      const double* from = tall[moment];
      for (const double tap : across_) {
        forEntries(means.length,
                   [tap, from, to = means[moment]](Index i) { to[i] += tap * from[i]; });
        ++from;
      }
    }
  }

  static double sumSimilarities(const LocalMoments& means) {
    return sumEntries(means.length, [x = means[0], y = means[1], squares = means[2],
                                     products = means[3]](Index i) {
      const double product = x[i] * y[i];
      const double square = x[i] * x[i] + y[i] * y[i];
      return (2 * product + kLuminance) * (2 * (products[i] - product) + kContrast) /
             ((square + kLuminance) * (squares[i] - square + kContrast));
    });
  }

  Stack stack_;
  const T* x_;
  const T* y_;
  double* scores_;
  std::vector<double> down_;
  std::vector<double> across_;
};

const auto kSsim = Registration::of<Ssim>("ssim");

}  // namespace
}  // namespace tctv
