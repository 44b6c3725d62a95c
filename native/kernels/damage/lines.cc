// The lines of each slice, columns or rows: how each differs from the one before, and mending them.
#include <cmath>

#include "kernels/bands.h"

namespace tctv {
namespace {

// Lines run along `along`: 0 for columns, 1 for rows.
struct Lines : Stack {
  explicit Lines(const Spec& spec)
      : Stack(spec),
        along(spec.integer("along", 0, 1)),
        length(shape[along]),
        lines(shape[1 - along]) {}

  Index along;
  Index length;
  Index lines;
};

template <class T>
class Profiles {
  static constexpr Index kQuarters = 4;
  static constexpr Index kRounds = 4;
  // Entries of a line that are looked at: more would cost time and tell little.
  static constexpr Index kLongest = 512;
  // The farthest that an entry looks back across gaps for one to compare with.
  static constexpr Index kBridge = 16;
  static constexpr T kLeastSlope = 0.3;

 public:
  explicit Profiles(const Spec& spec)
      : stack_(spec),
        total_(stack_.slices * stack_.lines),
        data_(spec.array<T>("data", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        width_(spec.number("width")),
        steps_(spec.array<T>("steps", kQuarters * total_)),
        spreads_(spec.array<T>("spreads", total_)),
        means_(spec.array<T>("means", total_)),
        repeats_(spec.array<T>("repeats", total_)),
        slopes_(spec.array<T>("slopes", total_)) {}

  void operator()() const {
    parallelItems(stack_.slices, 4 * stack_.plane, [&](Index slice) { measure(slice); });
  }

 private:
  void measure(Index slice) const {
    const Index n = stack_.lines;
    const Index taken = std::min(stack_.length, kLongest);
    // A row of these holds one entry of every line, so that lines are worked on side by side.
    const Scratch<T> values(taken * n);
    const Scratch<T> steps(taken * n);
    for (Index i = 0; i < taken; ++i) {
      const Index first =
          slice * stack_.plane + i * stack_.length / taken * stack_.step(stack_.along);
      T* row = &values[i * n];
      forEntries(n, [=, data = data_ + first, states = states_ + first,
                     step = stack_.step(1 - stack_.along)](Index j) {
        row[j] = states[j * step] == T{kNoisy} ? data[j * step] : T{NAN};
      });
      steps[i * n] = NAN;
      for (Index j = 1, last = 0; j < n; ++j) {
        steps[i * n + j] = j - last > kBridge ? T{NAN} : row[j] - row[last];
        last = isObserved(row[j]) ? j : last;
      }
    }
    const Index at = slice * n;
    const Scratch<T> centres(n);
    const auto even = [](T /*term*/, Index /*line*/) { return T{1}; };
    const T* v = values.data();
    const T* d = steps.data();
    average(
        means_ + at, 0, taken, [=](Index i, Index) { return v[i]; }, even);
    average(
        repeats_ + at, 1, taken,
        [=](Index i, Index) { return isObserved(v[i] - v[i - n]) ? T(v[i] == v[i - n]) : T{NAN}; },
        even);

    // Reweighted least squares, so that edges and outliers have little say.
    T* centre = centres.data();
    T* spread = spreads_ + at;
    std::fill_n(centre, n, 0);
    std::fill_n(spread, n, 1e6);
    const auto weightOf = [=, width = width_](T miss, Index j) {
      const T ratio = miss / (width * spread[j] + T{1e-7});
      const T weight = 1 / (1 + ratio * ratio);
      return weight * weight;
    };
    const auto missOf = [=](Index i, Index j) { return d[i] - centre[j]; };
    const Scratch<T> next(n);
    for (Index round = 0; round < kRounds; ++round) {
      average(next.data(), 0, taken, missOf, weightOf);
      for (Index j = 0; j < n; ++j) centre[j] += next[j];
      average(
          next.data(), 0, taken, [=](Index i, Index j) { return std::abs(missOf(i, j)); },
          weightOf);
      std::copy_n(next.data(), n, spread);
    }
    // Newton's step from the centre. One of reweighting falls short, and the quarters would agree
    // more than they have cause to.
    const auto bendOf = [=](Index i, Index j) { return std::sqrt(weightOf(missOf(i, j), j)); };
    average(next.data(), 0, taken, bendOf, [=](T bend, Index) { return bend * bend; });
    for (Index quarter = 0; quarter < kQuarters; ++quarter) {
      T* step = steps_ + kQuarters * at + quarter * n;
      average(step, quarter * taken / kQuarters, (quarter + 1) * taken / kQuarters, missOf,
              weightOf);
      for (Index j = 0; j < n; ++j)
        step[j] = centre[j] + step[j] / greater<T>(4 * next[j] - 3, kLeastSlope);
    }
    // The regression of a step on the brightness, which a difference in gain shows in.
    const auto brightnessOf = [=, mean = means_ + at](Index i, Index j) {
      return v[i] - d[i] / 2 - (mean[j] - centre[j] / 2);
    };
    const auto product = [=](Index i, Index j) {
      return brightnessOf(i, j) * missOf(i, j) * weightOf(missOf(i, j), j);
    };
    const auto square = [=](Index i, Index j) {
      return brightnessOf(i, j) * brightnessOf(i, j) * weightOf(missOf(i, j), j);
    };
    average(slopes_ + at, 0, taken, product, even);
    average(next.data(), 0, taken, square, even);
    for (Index j = 0; j < n; ++j) slopes_[at + j] /= next[j] + T{1e-20};
  }

  // Each line's weighted mean of the terms that are not NaN, or zero if all are.
  template <class Term, class Weight>
  void average(T* means, Index begin, Index end, const Term& termOf, const Weight& weightOf) const {
    const Scratch<T> memory(stack_.lines);
    vectorised([=, n = stack_.lines, weights = memory.data()] {
      std::fill_n(means, n, 0);
      std::fill_n(weights, n, 1e-20);
      for (Index i = begin; i < end; ++i) {
        TCTV_SIMD
        for (Index j = 0; j < n; ++j) {
          const T term = termOf(i * n + j, j);
          const T weight = weightOf(term, j);
          means[j] += isObserved(term) ? weight * term : 0;
          weights[j] += isObserved(term) ? weight : 0;
        }
      }
      for (Index j = 0; j < n; ++j) means[j] /= weights[j];
    });
  }

  Lines stack_;
  Index total_;
  const T* data_;
  const T* states_;
  T width_;
  T* steps_;
  T* spreads_;
  T* means_;
  T* repeats_;
  T* slopes_;
};

// The largest share, in any line, of the pairs of neighbours along it that are equal.
template <class T>
class Repeats {
 public:
  explicit Repeats(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        shares_(spec.array<double>("shares", stack_.slices)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Scratch<T> counts(2 * stack_.lines);
      std::fill_n(counts.data(), 2 * stack_.lines, 0);
      T* equal = counts.data();
      T* pairs = equal + stack_.lines;
      vectorised([=, data = data_ + slice * stack_.plane, rows = stack_.rows, n = stack_.columns,
                  along = stack_.along] {
        for (Index i = 1 - along; i < rows; ++i) {
          const T* row = data + i * n;
          if (along == 0) {
            TCTV_SIMD
            for (Index j = 0; j < n; ++j) {
              equal[j] += row[j] == row[j - n] ? 1 : 0;
              pairs[j] += isObserved(row[j] - row[j - n]) ? 1 : 0;
            }
            continue;
          }
          T same = 0;
          T all = 0;
          TCTV_SIMD_SUM(same, all)
          for (Index j = 1; j < n; ++j) {
            same += row[j] == row[j - 1] ? 1 : 0;
            all += isObserved(row[j] - row[j - 1]) ? 1 : 0;
          }
          equal[i] = same;
          pairs[i] = all;
        }
      });
      shares_[slice] = 0;
      for (Index line = 0; line < stack_.lines; ++line)
        shares_[slice] =
            std::max<double>(shares_[slice], equal[line] / std::max<T>(pairs[line], 1));
    });
  }

 private:
  Lines stack_;
  const T* data_;
  double* shares_;
};

// x ← gain · x + offset, with a gain and an offset for each line. Flat entries stay as they are.
template <class T>
class Recalibrate {
 public:
  explicit Recalibrate(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        gains_(spec.array<T>("gains", stack_.slices * stack_.lines)),
        offsets_(spec.array<T>("offsets", stack_.slices * stack_.lines)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      for (Index row = 0; row < stack_.rows; ++row) {
        const Index at = slice * stack_.plane + row * stack_.columns;
        const Index line = slice * stack_.lines + row * stack_.along;
        forEntries(stack_.columns, [x = x_ + at, states = states_ + at, gains = gains_ + line,
                                    offsets = offsets_ + line, step = 1 - stack_.along](Index j) {
          x[j] = states[j] == T{kFlat} ? x[j] : gains[j * step] * x[j] + offsets[j * step];
        });
      }
    });
  }

 private:
  Lines stack_;
  T* x_;
  const T* states_;
  const T* gains_;
  const T* offsets_;
};

const auto kProfiles = Registration::of<Profiles>("profiles");
const auto kRepeats = Registration::of<Repeats>("repeats");
const auto kRecalibrate = Registration::of<Recalibrate>("recalibrate");

}  // namespace
}  // namespace tctv
