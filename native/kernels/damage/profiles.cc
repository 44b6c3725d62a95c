// How each line differs from the one before it. For gains, the flattest places count most.
#include <array>
#include <cmath>

#include "kernels/blur.h"
#include "kernels/damage/lines.h"

namespace tctv {
namespace {

template <class T>
class Profiles {
  static constexpr Index kQuarters = 4;
  static constexpr Index kRounds = 4;
  // Entries of a line that are looked at: more would cost time and tell little.
  static constexpr Index kLongest = 512;
  // The farthest that an entry looks back across gaps for one to compare with.
  static constexpr Index kBridge = 16;
  // The quarters of a line with fewer steps would agree for want of entries, so it shows none.
  static constexpr T kFewest = 8;
  // Holds a line's gain to a few hundredths, unless its misses are far smaller than that explains.
  static constexpr T kRidge = 40;
  // A steeper line would be drawn through an outlier.
  static constexpr T kSteepest = 0.3;
  static constexpr T kLeastSlope = 0.3;
  // Entries of a line whose roughness is one number, and the share of the mean that is added to it.
  static constexpr Index kRun = 8;
  static constexpr T kSmoothest = 0.15;
  // The slices that it is measured in.
  static constexpr Index kVoters = 7;

 public:
  explicit Profiles(const Spec& spec)
      : stack_(spec),
        n_(stack_.lines),
        data_(spec.array<T>("data", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        width_(spec.number("width")),
        gains_(spec.flag("gains")),
        steps_(spec.array<T>("steps", kQuarters * stack_.slices * n_)),
        spreads_(spec.array<T>("spreads", stack_.slices * n_)),
        means_(spec.array<T>("means", stack_.slices * n_)),
        repeats_(spec.array<T>("repeats", stack_.slices * n_)),
        slopes_(spec.array<T>("slopes", stack_.slices * n_)) {}

  void operator()() const {
    std::vector<Index> positions;
    for (Index position = 0; position < stack_.length; ++position) {
      if (stack_.shiftAt(position) >= 0) positions.push_back(position);
    }
    const Index taken = std::min(std::ssize(positions), kLongest);
    const Scratch<T> flatness(2 * divideUp(taken, kRun) * n_);
    const auto withSample = [&](const auto& work) {
      const Scratch<T> memory(2 * taken * n_);
      work(Sample{taken, memory.data(), &memory[taken * n_], flatness.data()});
    };
    // Under even weights, a line's noise cancels between its two steps.
    std::fill_n(flatness.data(), divideUp(taken, kRun) * n_, 1);
    if (gains_) withSample([&](const Sample& sample) { measureFlatness(sample, positions); });
    parallelItems(stack_.slices, 4 * stack_.plane, [&](Index slice) {
      withSample([&](const Sample& sample) {
        gather(sample, slice, positions);
        measure(sample, slice * n_);
      });
    });
  }

 private:
  // A row of these holds one entry of every line, so that lines are worked on side by side.
  struct Sample {
    Index taken;
    T* values;
    T* steps;
    T* flatness;  // a row for each run, and as many again to work in
  };

  void gather(const Sample& sample, Index slice, const std::vector<Index>& positions) const {
    for (Index i = 0; i < sample.taken; ++i) {
      const Index position = positions[i * std::ssize(positions) / sample.taken];
      const Index first = slice * stack_.plane + position * stack_.step(stack_.along);
      T* row = sample.values + i * n_;
      std::fill_n(row, n_, NAN);
      forEntries(stack_.width,
                 [to = row + greater<Index>(0, stack_.shiftAt(position)), data = data_ + first,
                  states = states_ + first, step = stack_.step(1 - stack_.along)](Index j) {
                   to[j] = states[j * step] == T{kNoisy} ? data[j * step] : T{NAN};
                 });
      T* steps = sample.steps + i * n_;
      steps[0] = NAN;
      for (Index j = 1, last = 0; j < n_; ++j) {
        steps[j] = j - last > kBridge ? T{NAN} : row[j] - row[last];
        last = isObserved(row[j]) ? j : last;
      }
    }
  }

  // About 1 where the steps change along a line as much as they usually do. A stripe has no part in
  // that. All slices share it, so that the scene's part of their steps keeps its low rank.
  void measureFlatness(const Sample& sample, const std::vector<Index>& positions) const {
    const Index runs = divideUp(sample.taken, kRun);
    T* sums = sample.flatness;
    T* counts = sums + runs * n_;
    std::fill_n(sums, 2 * runs * n_, 0);
    const Index voters = std::min(kVoters, stack_.slices);
    for (Index voter = 0; voter < voters; ++voter) {
      gather(sample, (2 * voter + 1) * stack_.slices / (2 * voters), positions);
      for (Index i = 1; i < sample.taken; ++i) {
        forEntries(n_, [=, d = sample.steps + i * n_, n = n_, at = i / kRun * n_](Index j) {
          const T change = std::abs(d[j] - d[j - n]);
          sums[at + j] += orZero(change);
          counts[at + j] += isObserved(change) ? 1 : 0;
        });
      }
    }
    const T mean = sumEntries(runs * n_, [=](Index i) { return sums[i]; }) /
                       (sumEntries(runs * n_, [=](Index i) { return counts[i]; }) + 1) +
                   1e-12;
    for (T* plane : {sums, counts, sums, counts}) blur(plane, runs, n_);
    forEntries(runs * n_, [=](Index i) {
      sums[i] = (1 + kSmoothest) / ((sums[i] / mean + 1) / (counts[i] + 1) + kSmoothest);
    });
  }

  // Calls visit(entry, line, flatness) on every entry, position after position.
  template <class Visit>
  void forSample(const Sample& sample, const Visit& visit) const {
    vectorised([=, n = n_] {
      for (Index i = 0; i < sample.taken; ++i) {
        const T* flatness = sample.flatness + i / kRun * n;
        TCTV_SIMD
        for (Index j = 0; j < n; ++j) visit(i * n + j, j, flatness[j]);
      }
    });
  }

  static T orZero(T value) { return isObserved(value) ? value : 0; }

  // For each line: the typical step, its growth with brightness, the scale of the misses, and some
  // sums.
  class Fit {
   public:
    static constexpr Index kSums = 7;

    Fit(const Sample& sample, T* memory, Index n, const T* means, T width)
        : centre(memory),
          slope(centre + n),
          scale(slope + n),
          sample_(sample),
          sums_(scale + n),
          means_(means),
          n_(n),
          width_(width) {
      std::fill_n(centre, 2 * n, 0);
      std::fill_n(scale, n, 1e6);
    }

    void clear() const { std::fill_n(sums_, kSums * n_, 0); }
    [[nodiscard]] T& sum(Index k, Index j) const { return sums_[k * n_ + j]; }
    [[nodiscard]] T mean(Index k, Index of, Index j) const {
      return sum(k, j) / (sum(of, j) + T{1e-20});
    }

    struct Term {
      T brightness;
      T miss;
      T bend;  // 0 where there is no step
      T weight;
    };

    // Edges and outliers have little say.
    [[nodiscard]] Term termOf(Index i, Index j, T flatness) const {
      const T step = sample_.steps[i];
      const T brightness = orZero(sample_.values[i] - step / 2 - (means_[j] - centre[j] / 2));
      const T miss = step - centre[j] - slope[j] * brightness;
      const T ratio = flatness * miss / (width_ * scale[j] + T{1e-7});
      const T bend = orZero(1 / (1 + ratio * ratio));
      return {brightness, orZero(miss), bend, bend * bend * flatness * flatness};
    }

    T* centre;
    T* slope;
    T* scale;

   private:
    Sample sample_;
    T* sums_;
    const T* means_;
    Index n_;
    T width_;
  };

  void measure(const Sample& sample, Index at) const {
    const Scratch<T> memory((3 + Fit::kSums + 2) * n_);
    T* counts = &memory[(3 + Fit::kSums) * n_];
    const Fit fit(sample, memory.data(), n_, means_ + at, width_);
    fit.clear();
    forSample(sample, [=, v = sample.values, d = sample.steps, n = n_](Index i, Index j, T flat) {
      const T change = v[i] - v[i < n ? i : i - n];
      fit.sum(0, j) += isObserved(v[i]) ? flat * flat : 0;
      fit.sum(1, j) += orZero(v[i]) * flat * flat;
      fit.sum(2, j) += isObserved(change) & (i >= n) ? 1 : 0;
      fit.sum(3, j) += (change == 0) & (i >= n) ? 1 : 0;
      fit.sum(4, j) += isObserved(d[i]) ? 1 : 0;
    });
    for (Index j = 0; j < n_; ++j) {
      means_[at + j] = fit.mean(1, 0, j);
      repeats_[at + j] = fit.mean(3, 2, j);
      counts[j] = fit.sum(4, j);
    }
    for (Index round = 0; round < kRounds; ++round) reweight(sample, fit);
    measureQuarters(sample, fit, counts, at);
  }

  // A round of reweighted least squares. A difference in gain shows as the growth with brightness.
  void reweight(const Sample& sample, const Fit& fit) const {
    fit.clear();
    forSample(sample, [=](Index i, Index j, T flatness) {
      const auto [brightness, miss, bend, weight] = fit.termOf(i, j, flatness);
      fit.sum(0, j) += weight;
      fit.sum(1, j) += weight * miss;
      fit.sum(2, j) += bend * bend;
      fit.sum(3, j) += bend * bend * flatness * std::abs(miss);
      fit.sum(4, j) += weight * brightness * miss;
      fit.sum(5, j) += weight * brightness * brightness;
    });
    for (Index j = 0; j < n_; ++j) {
      fit.centre[j] += fit.mean(1, 0, j);
      fit.scale[j] = fit.mean(3, 2, j);
      const T ridge = kRidge * fit.scale[j] * fit.scale[j] * fit.sum(2, j) + T{1e-20};
      const T move = (fit.sum(4, j) - ridge * fit.slope[j]) / (fit.sum(5, j) + ridge);
      fit.slope[j] = gains_ ? clamped(fit.slope[j] + move, -kSteepest, kSteepest) : 0;
    }
  }

  // The quarters have equal weights, and each makes Newton's step from the centre. One of
  // reweighting falls short, and the quarters would agree more than they have cause to.
  void measureQuarters(const Sample& sample, const Fit& fit, T* totals, Index at) const {
    T* influence = totals + n_;
    fit.clear();
    forSample(sample, [=](Index i, Index j, T flatness) {
      const auto [brightness, miss, bend, weight] = fit.termOf(i, j, flatness);
      fit.sum(0, j) += weight;
      fit.sum(1, j) += weight * bend;
      fit.sum(2, j) += weight * std::abs(miss);
      fit.sum(3, j) += weight * brightness * miss;
      fit.sum(4, j) += weight * brightness * brightness;
    });
    for (Index j = 0; j < n_; ++j) {
      totals[j] = totals[j] < kFewest ? 0 : fit.sum(0, j);
      influence[j] = greater<T>(4 * fit.mean(1, 0, j) - 3, kLeastSlope);
      spreads_[at + j] = fit.mean(2, 0, j);
      slopes_[at + j] = totals[j] > 0 ? fit.slope[j] + fit.mean(3, 4, j) : 0;
    }
    fit.clear();
    forSample(sample, [=](Index i, Index j, T flatness) {
      const auto term = fit.termOf(i, j, flatness);
      const T before = fit.sum(kQuarters, j);
      fit.sum(kQuarters, j) = before + term.weight;
      TCTV_UNROLL
      for (Index quarter = 0; quarter < kQuarters; ++quarter) {
        const T part = lesser(before + term.weight, totals[j] * (quarter + 1) / kQuarters) -
                       greater(before, totals[j] * quarter / kQuarters);
        fit.sum(quarter, j) += greater<T>(part, 0) * term.miss;
      }
    });
    for (Index quarter = 0; quarter < kQuarters; ++quarter) {
      for (Index j = 0; j < n_; ++j) {
        const T move = kQuarters * fit.sum(quarter, j) / (totals[j] * influence[j]);
        steps_[kQuarters * at + quarter * n_ + j] = totals[j] > 0 ? fit.centre[j] + move : 0;
      }
    }
  }

  Lines stack_;
  Index n_;
  const T* data_;
  const T* states_;
  T width_;
  bool gains_;
  T* steps_;
  T* spreads_;
  T* means_;
  T* repeats_;
  T* slopes_;
};

const auto kProfiles = Registration::of<Profiles>("profiles");

}  // namespace
}  // namespace tctv
