// Quantiles of the observed entries, or of their differences.
#include <array>
#include <cmath>

#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
T quantile(T* values, Index count, double share) {
  T* nth = values + std::lround(share * static_cast<double>(count - 1));
  T* end = values + count;
  // Partitions without a branch to mispredict, until few values are left or they are equal.
  while (end - values > 32) {
    const T pivot = clamped(*nth, lesser(*values, end[-1]), greater(*values, end[-1]));
    T* middle = values;
    for (T* at = values; at < end; ++at) {
      std::swap(*at, *middle);
      middle += *middle < pivot ? 1 : 0;
    }
    if (middle == values) break;
    (nth < middle ? end : values) = middle;
  }
  std::nth_element(values, nth, end);
  return *nth;
}

// The data, with NaN wherever it is missing or is taken for an outlier.
template <class T>
struct Inliers {
  Inliers(const Spec& spec, Index count)
      : data(spec.array<T>("data", count)), inliers(spec.optionalArray<T>("inliers", count)) {}
  T operator[](Index i) const {
    return inliers == nullptr || inliers[i] > T{0.5} ? data[i] : T{NAN};
  }
  const T* data;
  const T* inliers;
};

// Two quantiles of a sample of the data's mixed difference, taken `lags[axis]` apart on every
// axis whose lag is not zero.
template <class T>
class Quantiles {
  static constexpr Index kBatch = 256;

 public:
  explicit Quantiles(const Spec& spec)
      : stack_(spec),
        values_(spec, stack_.count),
        groups_(spec.flag("pooled") ? 1 : stack_.slices),
        results_(spec.array<double>("results", 3 * groups_)),
        tail_(spec.number("tail")),
        probes_(spec.size("probes")) {
    require(tail_ >= 0 && tail_ <= 0.5, "a tail from 0 to 0.5");
    const auto& lags = spec.list("lags");
    require(lags.size() == stack_.shape.size(), "a lag for each axis");
    for (Index axis = 0; axis < stack_.order(); ++axis) {
      const Index lag = checkedIndex(lags[axis], 0, stack_.shape[axis] - 1);
      if (lag == 0) continue;
      require(limits_.size() < 3, "at most three lags");
      limits_.push_back({stack_.step(axis), stack_.shape[axis], stack_.shape[axis] - lag});
      for (const Tap tap : std::vector(taps_))
        taps_.push_back({tap.offset + lag * stack_.step(axis), -tap.sign});
    }
  }

  void operator()() const {
    const Index size = stack_.count / groups_;
    const Index probes = std::min(size, probes_);
    const double spacing = static_cast<double>(size) / static_cast<double>(probes);
    parallelItems(groups_, 16 * probes, [&](Index group) {
      const Scratch<T> sample(probes);
      Index count = 0;
      for (Index first = 0; first < probes; first += kBatch) {
        // In sparse data most probes find a gap at once, and are dropped without a branch.
        std::array<Index, kBatch> places{};
        Index found = 0;
        for (Index probe = first; probe < std::min(probes, first + kBatch); ++probe) {
          // The jitter, in 65536ths, keeps the probes from falling in step with the rows.
          const auto place = static_cast<double>(probe << 16 | (probe * 40503 & 0xffff)) * spacing;
          places[found] = group * size + std::min(size - 1, static_cast<Index>(place) >> 16);
          found += isObserved(values_.data[places[found]]) ? 1 : 0;
        }
        for (Index i = 0; i < found; ++i) {
          sample[count] = differenceAt(places[i]);
          count += isObserved(sample[count]) ? 1 : 0;
        }
      }
      results_[3 * group] = static_cast<double>(count);
      results_[3 * group + 1] = count == 0 ? 0 : quantile(sample.data(), count, tail_);
      results_[3 * group + 2] = count == 0 ? 0 : quantile(sample.data(), count, 1 - tail_);
    });
  }

 private:
  struct Tap {
    Index offset;
    T sign;
  };
  struct Limit {
    Index step;
    Index length;
    Index end;
  };

  [[nodiscard]] T differenceAt(Index at) const {
    if (at + taps_.back().offset >= stack_.count) return NAN;
    T sum = 0;
    for (const Tap& tap : taps_) sum += tap.sign * values_[at + tap.offset];
    if (!isObserved(sum)) return NAN;  // before the slow divisions
    for (const Limit& limit : limits_) {
      if (at / limit.step % limit.length >= limit.end) return NAN;
    }
    return sum;
  }

  Stack stack_;
  Inliers<T> values_;
  Index groups_;
  double* results_;
  double tail_;
  Index probes_;
  std::vector<Tap> taps_{{0, 1}};
  std::vector<Limit> limits_;
};

const auto kQuantiles = Registration::of<Quantiles>("quantiles");

}  // namespace
}  // namespace tctv
