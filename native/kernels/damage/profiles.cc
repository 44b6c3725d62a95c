// How each line differs from the one before it. The entries count most where the scene is flattest.
#include <array>
#include <cmath>

#include "kernels/blur.h"
#include "kernels/damage/lines.h"

namespace tctv {
namespace {

template <class T>
class Profiles {
  static constexpr Index kQuarters = 4;
  static constexpr Index kRounds = 5;
  // Entries of a line that are looked at: more would cost time and tell little.
  static constexpr Index kLongest = 512;
  // The farthest that an entry looks back across gaps for one to compare with.
  static constexpr Index kBridge = 16;
  // The quarters of a line with fewer steps would agree for want of entries, so it shows none.
  static constexpr T kFewest = 8;
  static constexpr T kLeastSlope = 0.3;
  // Entries of a line whose roughness is one number, and the share of the mean that is added to it.
  static constexpr Index kRun = 8;
  static constexpr T kSmoothest = 0.25;
  // The slices that it is measured in.
  static constexpr Index kVoters = 7;

 public:
  explicit Profiles(const Spec& spec)
      : stack_(spec),
        n_(stack_.lines),
        data_(spec.array<T>("data", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        width_(spec.number("width")),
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
    withSample([&](const Sample& sample) { measureFlatness(sample, positions); });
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

  void measure(const Sample& sample, Index at) const {
    const Index n = n_;
    const T* v = sample.values;
    const T* d = sample.steps;
    // For each line: the typical step, the scale of the misses, and some sums.
    constexpr Index kSums = 2 * kQuarters + 1;
    const Scratch<T> memory((3 + kSums) * n);
    T* centre = memory.data();
    T* scale = centre + n;
    T* total = scale + n;
    T* sums = total + n;
    const auto clearSums = [=] { std::fill_n(sums, kSums * n, 0); };
    const auto mean = [=](Index k, Index of, Index j) {
      return sums[k * n + j] / (sums[of * n + j] + T{1e-20});
    };
    // Reweighted least squares, so that edges and outliers have little say.
    const auto bendOf = [=, width = width_](Index i, Index j, T flatness) {
      const T ratio = flatness * (d[i] - centre[j]) / (width * scale[j] + T{1e-7});
      return orZero(1 / (1 + ratio * ratio));
    };
    std::fill_n(centre, n, 0);
    std::fill_n(scale, n, 1e6);
    for (Index round = 0; round < kRounds; ++round) {
      clearSums();
      forSample(sample, [=](Index i, Index j, T flatness) {
        const T bend = bendOf(i, j, flatness);
        const T weight = bend * bend * flatness * flatness;
        const T miss = orZero(d[i] - centre[j]);
        sums[j] += weight;
        sums[n + j] += weight * miss;
        sums[2 * n + j] += bend * bend;
        sums[3 * n + j] += bend * bend * flatness * std::abs(miss);
      });
      for (Index j = 0; j < n; ++j) {
        centre[j] += mean(1, 0, j);
        scale[j] = mean(3, 2, j);
      }
    }

    clearSums();
    forSample(sample, [=](Index i, Index j, T flatness) {
      const T bend = bendOf(i, j, flatness);
      const T weight = bend * bend * flatness * flatness;
      const T change = v[i] - v[i < n ? i : i - n];
      sums[j] += weight;
      sums[n + j] += weight * bend;
      sums[2 * n + j] += weight * orZero(std::abs(d[i] - centre[j]));
      sums[3 * n + j] += isObserved(v[i]) ? flatness * flatness : 0;
      sums[4 * n + j] += orZero(v[i]) * flatness * flatness;
      sums[7 * n + j] += isObserved(d[i]) ? 1 : 0;
      sums[5 * n + j] += isObserved(change) & (i >= n) ? 1 : 0;
      sums[6 * n + j] += (change == 0) & (i >= n) ? 1 : 0;
    });
    // Until the slopes take its place: that of the influence function, for Newton's step below.
    T* slopes = slopes_ + at;
    T* means = means_ + at;
    for (Index j = 0; j < n; ++j) {
      total[j] = sums[7 * n + j] < kFewest ? 0 : sums[j];
      slopes[j] = greater<T>(4 * mean(1, 0, j) - 3, kLeastSlope);
      spreads_[at + j] = mean(2, 0, j);
      means[j] = mean(4, 3, j);
      repeats_[at + j] = mean(6, 5, j);
    }

    // The quarters have equal weights, and each makes Newton's step from the centre. One of
    // reweighting falls short, and the quarters would agree more than they have cause to.
    clearSums();
    forSample(sample, [=](Index i, Index j, T flatness) {
      const T bend = bendOf(i, j, flatness);
      const T weight = bend * bend * flatness * flatness;
      const T miss = orZero(d[i] - centre[j]);
      const T before = sums[kQuarters * n + j];
      sums[kQuarters * n + j] = before + weight;
      TCTV_UNROLL
      for (Index quarter = 0; quarter < kQuarters; ++quarter) {
        const T part = lesser(before + weight, total[j] * (quarter + 1) / kQuarters) -
                       greater(before, total[j] * quarter / kQuarters);
        sums[quarter * n + j] += greater<T>(part, 0) * miss;
      }
      // The regression of a step on the brightness, which a difference in gain shows in.
      const T brightness = orZero(v[i] - d[i] / 2 - (means[j] - centre[j] / 2));
      sums[(kQuarters + 1) * n + j] += weight * brightness * miss;
      sums[(kQuarters + 2) * n + j] += weight * brightness * brightness;
    });
    for (Index j = 0; j < n; ++j) {
      for (Index quarter = 0; quarter < kQuarters; ++quarter) {
        steps_[kQuarters * at + quarter * n + j] =
            total[j] > 0 ? centre[j] + kQuarters * sums[quarter * n + j] / (total[j] * slopes[j])
                         : 0;
      }
      slopes[j] = total[j] > 0 ? mean(kQuarters + 1, kQuarters + 2, j) : 0;
    }
  }

  Lines stack_;
  Index n_;
  const T* data_;
  const T* states_;
  T width_;
  T* steps_;
  T* spreads_;
  T* means_;
  T* repeats_;
  T* slopes_;
};

const auto kProfiles = Registration::of<Profiles>("profiles");

}  // namespace
}  // namespace tctv
