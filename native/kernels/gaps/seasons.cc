// A gap in a series, from the mean of its season in that series, and from how far the observations
// before and after it depart from theirs. The departures are taken for an autoregressive process
// in white noise, and are carried into the gap by a Kalman smoother (Rauch, Tung and Striebel,
// 1965).
#include <cmath>

#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
class Seasons {
  // A knot of the season that has less weight than this is unknown, and its gaps keep their
  // estimate.
  static constexpr double kLeastWeight = 0.05;

 public:
  explicit Seasons(const Spec& spec)
      : stack_(spec),
        axis_(spec.integer("axis", 0, stack_.order() - 1)),
        length_(stack_.shape[axis_]),
        stride_(strideOf(stack_, axis_)),
        knots_(spec.integer("knots", 1, length_)),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        phases_(spec.array<double>("phases", length_)),
        decays_(spec.array<double>("decays", length_)),
        lasting_(spec.number("lasting")) {}

  void operator()() const {
    std::vector<Phase> phases(length_);
    for (Index t = 0; t < length_; ++t) {
      const double place = phases_[t] * static_cast<double>(knots_);
      require(place >= 0 && place <= static_cast<double>(knots_), "phases from 0 to 1");
      const auto knot = static_cast<Index>(place);
      phases[t] = {knot % knots_, (knot + 1) % knots_, place - static_cast<double>(knot)};
    }
    parallelRanges(stack_.count / length_, divideUp(kGrain, length_), [&](Index begin, Index end) {
      Series series(length_, knots_);
      for (Index line = begin; line < end; ++line)
        fill(series, phases, line / stride_ * stride_ * length_ + line % stride_);
    });
  }

 private:
  // Between two knots.
  struct Phase {
    Index before;
    Index after;
    double share;
  };

  struct Series {
    Series(Index length, Index knots)
        : values(length),
          seasons(length),
          means(length),
          variances(length),
          sums(knots),
          weights(knots) {}
    std::vector<double> values, seasons, means, variances, sums, weights;
  };

  static Index strideOf(const Stack& stack, Index axis) {
    if (axis < 2) return axis == 0 ? stack.columns : 1;
    Index stride = stack.plane;
    for (Index later = axis + 1; later < stack.order(); ++later) stride *= stack.shape[later];
    return stride;
  }

  void fill(Series& series, const std::vector<Phase>& phases, Index first) const {
    Index observed = 0;
    for (Index t = 0; t < length_; ++t) {
      series.values[t] = data_[first + t * stride_];
      observed += isObserved(series.values[t]) ? 1 : 0;
    }
    if (observed == 0 || observed == length_) return;
    average(series, phases);
    smooth(series);
    for (Index t = 0; t < length_; ++t) {
      if (!isObserved(series.values[t]) && isObserved(series.seasons[t]))
        x_[first + t * stride_] = static_cast<T>(series.seasons[t] + series.means[t]);
    }
  }

  void average(Series& series, const std::vector<Phase>& phases) const {
    auto& [values, seasons, means, variances, sums, weights] = series;
    std::fill(sums.begin(), sums.end(), 0);
    std::fill(weights.begin(), weights.end(), 0);
    for (Index t = 0; t < length_; ++t) {
      if (!isObserved(values[t])) continue;
      const auto [before, after, share] = phases[t];
      sums[before] += (1 - share) * values[t];
      weights[before] += 1 - share;
      sums[after] += share * values[t];
      weights[after] += share;
    }
    for (Index t = 0; t < length_; ++t) {
      const auto [before, after, share] = phases[t];
      const double weight = (1 - share) * weights[before] + share * weights[after];
      const double sum = (1 - share) * sums[before] + share * sums[after];
      seasons[t] = weight < kLeastWeight ? NAN : sum / weight;
    }
  }

  // In units of the departures' variance.
  void smooth(Series& series) const {
    auto& [values, seasons, means, variances, sums, weights] = series;
    const auto ahead = [&](double variance, Index t) {
      return lasting_ + decays_[t] * decays_[t] * (variance - lasting_);
    };
    double mean = 0;
    double variance = lasting_;
    for (Index t = 0; t < length_; ++t) {
      mean *= decays_[t];
      variance = ahead(variance, t);
      if (isObserved(values[t])) {
        const double gain = variance / (variance + 1 - lasting_);
        mean += gain * (values[t] - seasons[t] - mean);
        variance *= 1 - gain;
      }
      means[t] = mean;
      variances[t] = variance;
    }
    for (Index t = length_ - 2; t >= 0; --t) {
      const double gain = variances[t] * decays_[t + 1] / (ahead(variances[t], t + 1) + 1e-12);
      means[t] += gain * (means[t + 1] - decays_[t + 1] * means[t]);
    }
  }

  Stack stack_;
  Index axis_;
  Index length_;
  Index stride_;
  Index knots_;
  const T* data_;
  T* x_;
  const double* phases_;
  const double* decays_;
  double lasting_;
};

const auto kSeasons = Registration::of<Seasons>("seasons");

}  // namespace
}  // namespace tctv
