// The lines of each slice: those that repeat a value, the slant at which they agree most, and
// mending them.
#include "kernels/damage/lines.h"

#include <cmath>

namespace tctv {
namespace {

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
      const Scratch<T> counts(2 * stack_.width);
      std::fill_n(counts.data(), 2 * stack_.width, 0);
      T* equal = counts.data();
      T* pairs = equal + stack_.width;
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
      for (Index line = 0; line < stack_.width; ++line)
        shares_[slice] =
            std::max<double>(shares_[slice], equal[line] / std::max<T>(pairs[line], 1));
    });
  }

 private:
  Lines stack_;
  const T* data_;
  double* shares_;
};

// The Radon transform of the signs of the steps across the lines. At each slope it gives the mean
// square of their sums along the lines, over the number of terms: 1 for noise, and more for
// stripes.
template <class T>
class Radon {
 public:
  explicit Radon(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        count_(spec.size("count")),
        slants_(spec.array<double>("slants", 2 * count_)),
        scores_(spec.array<double>("scores", product({count_, stack_.slices}))) {}

  void operator()() const {
    parallelFor(stack_.slices, [&](Index slice) {
      const Index n = stack_.width - 1;
      const Index length = stack_.length;
      const Scratch<T> signs(length * n);
      for (Index i = 0; i < length; ++i) {
        forEntries(n, [to = &signs[i * n], step = stack_.step(1 - stack_.along),
                       from = x_ + slice * stack_.plane + i * stack_.step(stack_.along)](Index j) {
          const T change = from[(j + 1) * step] - from[j * step];
          to[j] = change > 0 ? 1 : change < 0 ? -1 : 0;
        });
      }
      const double terms = sumOfSquares(signs.data(), length * n) + 1e-9;
      const Scratch<T> sums(n + 2 * length);
      for (Index k = 0; k < count_; ++k) {
        const double slope = clamped(slants_[2 * k], -1.0, 1.0);
        const double phase = clamped(slants_[2 * k + 1], 0.0, 1.0);
        vectorised([=, to = sums.data(), from = signs.data()] {
          std::fill_n(to, n + 2 * length, 0);
          for (Index i = 0; i < length; ++i) {
            T* shifted = to + static_cast<Index>(length + slope * i + phase);
            TCTV_SIMD
            for (Index j = 0; j < n; ++j) shifted[j] += from[i * n + j];
          }
        });
        scores_[k * stack_.slices + slice] = sumOfSquares(sums.data(), n + 2 * length) / terms;
      }
    });
  }

 private:
  Lines stack_;
  const T* x_;
  Index count_;
  const double* slants_;
  double* scores_;
};

// x ← gain · x + offset, with a gain and an offset for each line. Flat entries stay as they are.
template <class T>
class Recalibrate {
  using Adjacent = std::integral_constant<Index, 1>;

 public:
  explicit Recalibrate(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        gains_(spec.array<T>("gains", stack_.slices * stack_.lines)),
        offsets_(spec.array<T>("offsets", stack_.slices * stack_.lines)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      if (stack_.along == 1 && !stack_.isSlanted()) return recalibrateRows(slice);
      for (Index position = 0; position < stack_.length; ++position) {
        const Index shift = stack_.shiftAt(position);
        if (shift < 0) continue;
        const Index at = slice * stack_.plane + position * stack_.step(stack_.along);
        const Index line = slice * stack_.lines + shift;
        if (stack_.along == 0) recalibrate<1>(at, line, stack_.width, Adjacent{});
        if (stack_.along == 1) recalibrate<1>(at, line, stack_.width, stack_.columns);
      }
    });
  }

 private:
  // Along the rows of memory, which is many times faster than across them.
  void recalibrateRows(Index slice) const {
    for (Index row = 0; row < stack_.rows; ++row) {
      recalibrate<0>(slice * stack_.plane + row * stack_.columns, slice * stack_.lines + row,
                     stack_.columns, Adjacent{});
    }
  }

  // Entries `step` apart, whose lines are `kLines` apart.
  template <Index kLines, class Step>
  void recalibrate(Index at, Index line, Index count, Step step) const {
    forEntries(count, [step, x = x_ + at, states = states_ + at, gains = gains_ + line,
                       offsets = offsets_ + line](Index j) {
      const T value = x[j * step];
      x[j * step] =
          states[j * step] == T{kFlat} ? value : gains[j * kLines] * value + offsets[j * kLines];
    });
  }

  Lines stack_;
  T* x_;
  const T* states_;
  const T* gains_;
  const T* offsets_;
};

const auto kRadon = Registration::of<Radon>("radon");
const auto kRepeats = Registration::of<Repeats>("repeats");
const auto kRecalibrate = Registration::of<Recalibrate>("recalibrate");

}  // namespace
}  // namespace tctv
