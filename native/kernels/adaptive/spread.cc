// Normalised convolution, coarse to fine: spreads what an estimate misses at the observed entries
// over the gaps, however wide they are. It gives a completion its starting point.
#include "kernels/blur.h"
#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
struct Level {
  T* values;   // sums of the misses
  T* weights;  // their counts
  Index rows;
  Index columns;
};

// Sums cells of 2 × 2, and divides by the gain of the blur.
template <class T>
void halve(T* coarse, const T* fine, Index rows, Index columns) {
  vectorised([=] {
    const Index width = divideUp(columns, 2);
    std::fill_n(coarse, divideUp(rows, 2) * width, 0);
    for (Index i = 0; i < rows; ++i) {
      T* to = coarse + i / 2 * width;
      const T* from = fine + i * columns;
      TCTV_SIMD
      for (Index j = 0; j < columns / 2; ++j) to[j] += (from[2 * j] + from[2 * j + 1]) / 4;
      if (columns % 2 == 1) to[width - 1] += from[columns - 1] / 4;
    }
  });
}

// Overwrites the values with their local mean, in which the next level's counts as `prior` samples.
template <class T>
void average(const Level<T>& fine, T prior) {
  if (fine.rows * fine.columns == 1) {
    fine.values[0] = fine.weights[0] > 0 ? fine.values[0] / fine.weights[0] : 0;
    return;
  }
  const Index rows = divideUp(fine.rows, 2);
  const Index columns = divideUp(fine.columns, 2);
  const Scratch<T> memory(2 * rows * columns + columns + 2 + 2 * columns);
  const Level<T> coarse{memory.data(), &memory[rows * columns], rows, columns};
  for (const auto plane : {&Level<T>::values, &Level<T>::weights}) {
    blur(fine.*plane, fine.rows, fine.columns);
    halve(coarse.*plane, fine.*plane, fine.rows, fine.columns);
  }
  average(coarse, prior);
  vectorised([=, line = &memory[2 * rows * columns + 1]] {
    T* doubled = line + columns + 1;
    for (Index i = 0; i < fine.rows; ++i) {  // bilinear enlargement
      const T* near = coarse.values + i / 2 * columns;
      const T* far = coarse.values + clamped<Index>(i / 2 + i % 2 * 2 - 1, 0, rows - 1) * columns;
      TCTV_SIMD
      for (Index j = 0; j < columns; ++j) line[j] = (3 * near[j] + far[j]) / 16;
      line[-1] = line[0];
      line[columns] = line[columns - 1];
      TCTV_SIMD
      for (Index j = 0; j < columns; ++j) {
        doubled[2 * j] = 3 * line[j] + line[j - 1];
        doubled[2 * j + 1] = 3 * line[j] + line[j + 1];
      }
      T* values = fine.values + i * fine.columns;
      const T* weights = fine.weights + i * fine.columns;
      TCTV_SIMD
      for (Index j = 0; j < fine.columns; ++j) {
        values[j] = (values[j] + prior * doubled[j]) / (weights[j] + prior);
      }
    }
  });
}

// By decay^|distance| along an axis, as a recursion each way.
template <class T>
void smoothAlong(T* stack, const Axis& axis, T decay) {
  axis.forFibres(1024, [&](Index offset, Index width) {
    for (Index k = 1; k < axis.length; ++k) {
      T* here = stack + offset + k * axis.inner;
      forEntries(width, [=, before = here - axis.inner](Index i) { here[i] += decay * before[i]; });
    }
    for (Index k = axis.length - 2; k >= 0; --k) {
      T* here = stack + offset + k * axis.inner;
      forEntries(width, [=, after = here + axis.inner](Index i) {
        here[i] = (1 - decay * decay) * here[i] + decay * after[i];
      });
    }
  });
}

template <class T>
class Spread {
 public:
  explicit Spread(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        data_(spec.array<T>("data", stack_.count)),
        values_(spec.array<T>("values", stack_.count)),
        weights_(spec.array<T>("weights", stack_.count)),
        decays_(spec.list("decays")),
        prior_(spec.number("prior")),
        rate_(spec.number("rate")) {
    require(decays_.size() == stack_.trailing.size(), "a decay for each trailing axis");
  }

  void operator()() const {
    stack_.forAll([x = x_, data = data_, values = values_, weights = weights_](Index i) {
      const T miss = data[i] - x[i];
      values[i] = isObserved(miss) ? miss : 0;
      weights[i] = isObserved(miss) ? 1 : 0;
    });
    for (Index axis = 2; axis < stack_.order(); ++axis) {
      if (decays_[axis - 2] == 0) continue;
      for (T* stack : {values_, weights_})
        smoothAlong<T>(stack, stack_.axis(axis), decays_[axis - 2]);
    }
    stack_.forSlices([&](Index slice) {
      const FlushSubnormals flush;
      const Index at = slice * stack_.plane;
      const Level<T> level{values_ + at, weights_ + at, stack_.rows, stack_.columns};
      // A lost slice has only its neighbours' faint weights: its prior fades with them.
      const double weight = sumEntries(stack_.plane, [=](Index i) { return level.weights[i]; });
      const double share = std::min(1.0, weight / (rate_ * static_cast<double>(stack_.plane)));
      if (share < 1e-20) return;
      average<T>(level, prior_ * share);
      forEntries(stack_.plane, [=, x = x_ + at](Index i) { x[i] += level.values[i]; });
    });
  }

 private:
  Stack stack_;
  T* x_;
  const T* data_;
  T* values_;
  T* weights_;
  std::vector<double> decays_;
  double prior_;
  double rate_;
};

const auto kSpread = Registration::of<Spread>("spread");

}  // namespace
}  // namespace tctv
