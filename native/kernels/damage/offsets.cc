// The passes of the Wiener filter that finds each line's offset from the steps between lines. A
// slice of these stacks has a row for each quarter of the lines' length, and a column for each
// line.
#include <cmath>

#include "kernels/stack.h"

namespace tctv {
namespace {

struct Quarters : Stack {
  explicit Quarters(const Spec& spec) : Stack(spec) {
    require(rows == 4 && columns >= 3, "four quarters of three lines or more");
  }
};

// x ← (step − Δ offset) / scale. Without offsets: the difference of the two quarters in each half.
template <class T>
class Remainder {
 public:
  explicit Remainder(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        steps_(spec.array<T>("steps", stack_.count)),
        offsets_(spec.optionalArray<double>("offsets", stack_.slices * stack_.columns)),
        scales_(spec.array<double>("scales", stack_.slices)) {}

  void operator()() const {
    const Index n = stack_.columns;
    parallelItems(stack_.slices * stack_.rows, n, [&](Index row) {
      T* x = x_ + row * n;
      const T* own = steps_ + row * n;
      if (offsets_ == nullptr)
        return forEntries(
            n, [=, other = steps_ + (row ^ 1) * n](Index i) { x[i] = own[i] - other[i]; });
      x[0] = 0;
      forEntries(n - 1, [=, offsets = offsets_ + row / stack_.rows * n,
                         scale = scales_[row / stack_.rows]](Index i) {
        x[i + 1] = (own[i + 1] - offsets[i + 1] + offsets[i]) / scale;
      });
    });
  }

 private:
  Quarters stack_;
  T* x_;
  const T* steps_;
  const double* offsets_;
  const double* scales_;
};

// A stripe's step in one half of its line is undone by the next step in the other half.
template <class T>
class Halves {
 public:
  explicit Halves(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        moments_(spec.array<double>("moments", 3 * stack_.slices)) {}

  void operator()() const {
    const Index n = stack_.columns;
    stack_.forSlices([&](Index slice) {
      const T* x = x_ + slice * stack_.plane + 1;
      const auto half = [=](Index i) { return (double{x[i]} + x[i + n]) / 2; };
      const auto product = [=](Index i) {
        return -(half(i) * half(i + 2 * n + 1) + half(i + 2 * n) * half(i + 1)) / 2;
      };
      double* moments = moments_ + 3 * slice;
      moments[0] = sumEntries(n - 2, product);
      moments[1] = sumEntries(n - 2, [=](Index i) { return product(i) * product(i); });
      moments[2] = sumEntries(n - 2, [=](Index i) {
        const double apart = (half(i) - half(i + 2 * n)) / 2;
        return apart * apart;
      });
    });
  }

 private:
  Quarters stack_;
  const T* x_;
  double* moments_;
};

// Overwrites the first quarter with the o that minimises Σ w (step − Δo)² + ‖o‖², where 1 / w is a
// line in the variance of the step's quarters.
template <class T>
class Integrate {
 public:
  explicit Integrate(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        doubts_(spec.array<double>("doubts", 2 * stack_.slices)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) { solve(x_ + slice * stack_.plane, doubts_ + 2 * slice); });
  }

 private:
  void solve(T* x, const double* doubt) const {
    const Index n = stack_.columns;
    const Scratch<double> memory(3 * (n + 1));
    std::fill_n(memory.data(), 3 * (n + 1), 0);
    double* weights = memory.data();
    double* right = weights + n + 1;
    double* diagonal = right + n + 1;
    for (Index line = 1; line < n && std::isfinite(doubt[0]); ++line) {
      double step = 0;
      double squares = 0;
      for (Index at = line; at < stack_.plane; at += n) {
        step += double{x[at]} / stack_.rows;
        squares += double{x[at]} * x[at] / stack_.rows;
      }
      const double variance = greater(0.0, squares - step * step) / (stack_.rows - 1);
      weights[line] = 1 / (doubt[0] + doubt[1] * variance);
      right[line] += weights[line] * step;
      right[line - 1] -= weights[line] * step;
    }
    // The Thomas algorithm.
    for (Index line = 0; line < n; ++line) {
      const double factor = line > 0 ? weights[line] / diagonal[line - 1] : 0;
      diagonal[line] = 1 + (1 - factor) * weights[line] + weights[line + 1];
      if (line > 0) right[line] += factor * right[line - 1];
    }
    for (Index line = n - 1; line >= 0; --line)
      x[line] = right[line] = (right[line] + weights[line + 1] * right[line + 1]) / diagonal[line];
  }

  Quarters stack_;
  T* x_;
  const double* doubts_;
};

// Adds the first quarter, times its scale, to the offsets, and may then keep only the large ones.
template <class T>
class Accrue {
 public:
  explicit Accrue(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        offsets_(spec.array<double>("offsets", stack_.slices * stack_.columns)),
        scales_(spec.array<double>("scales", stack_.slices)),
        sizes_(spec.array<double>("sizes", stack_.slices)),
        medians_(spec.number("medians")) {}

  void operator()() const {
    const Index n = stack_.columns;
    stack_.forSlices([&](Index slice) {
      double* offsets = offsets_ + slice * n;
      const double squares =
          sumEntries(n, [=, x = x_ + slice * stack_.plane, scale = scales_[slice]](Index i) {
            offsets[i] += x[i] * scale;
            return x[i] * scale * (x[i] * scale);
          });
      sizes_[slice] = medians_ > 0 ? keepLarge(offsets) : std::sqrt(squares / n);
    });
  }

 private:
  // Returns the share of the squares that is kept.
  double keepLarge(double* offsets) const {
    const Index n = stack_.columns;
    const Scratch<double> sizes(n);
    forEntries(n, [=, to = sizes.data()](Index i) { to[i] = greater(std::abs(offsets[i]), 0.0); });
    std::nth_element(sizes.data(), &sizes[n / 2], sizes.data() + n);
    const double all = sumOfSquares(offsets, n);
    forEntries(n, [=, least = medians_ * sizes[n / 2]](Index i) {
      offsets[i] = std::abs(offsets[i]) > least ? offsets[i] : 0;
    });
    return all > 0 ? sumOfSquares(offsets, n) / all : 0;
  }

  Quarters stack_;
  const T* x_;
  double* offsets_;
  const double* scales_;
  double* sizes_;
  double medians_;
};

const auto kRemainder = Registration::of<Remainder>("remainder");
const auto kHalves = Registration::of<Halves>("halves");
const auto kIntegrate = Registration::of<Integrate>("integrate");
const auto kAccrue = Registration::of<Accrue>("accrue");

}  // namespace
}  // namespace tctv
