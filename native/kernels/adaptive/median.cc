// Median filters, which give denoising its starting point.
#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
inline T medianOf(T a, T b, T c) {
  return greater(lesser(a, b), lesser(greater(a, b), c));
}

// Over 3 × 3 within a slice, or 4 neighbours if that is a line, or 3 along a trailing axis.
template <class T>
class Median {
 public:
  explicit Median(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        data_(spec.optionalArray<T>("data", stack_.count)),
        axis_(spec.numbers.contains("axis") ? spec.integer("axis", 2, stack_.order() - 1) : 0) {}

  void operator()() const {
    if (axis_ == 0 && std::min(stack_.rows, stack_.columns) == 1) {
      return stack_.forSlices([&](Index slice) {
        const Index at = slice * stack_.plane;
        alongLine(x_ + at, data_ == nullptr ? nullptr : data_ + at);
      });
    }
    if (axis_ == 0)
      return stack_.forSlices([&](Index slice) { withinSlice(x_ + slice * stack_.plane); });
    const Axis axis = stack_.axis(axis_);
    axis.forFibres(256, [&](Index offset, Index width) {
      const Scratch<T> copy(axis.length * width);
      for (Index k = 0; k < axis.length; ++k) {
        std::copy_n(x_ + offset + k * axis.inner, width, &copy[k * width]);
      }
      // An end has one neighbour, which is no majority.
      for (Index k = 1; k < axis.length - 1; ++k) {
        forEntries(width, [=, to = x_ + offset + k * axis.inner, here = &copy[k * width]](Index i) {
          to[i] = medianOf(here[i - width], here[i], here[i + width]);
        });
      }
    });
  }

 private:
  // Without the entry itself, which on any slope would be its own median, and without the gaps,
  // which were filled from it. The ends are mirrored.
  void alongLine(T* line, const T* data) const {
    const Scratch<Index> places(stack_.plane);
    Index n = 0;
    for (Index i = 0; i < stack_.plane; ++i) {
      if (data == nullptr || isObserved(data[i])) places[n++] = i;
    }
    const Scratch<T> padded(n + 4);
    for (Index i = -2; n > 0 && i < n + 2; ++i)
      padded[i + 2] = line[places[greater<Index>(0, n - 1 - std::abs(n - 1 - std::abs(i)))]];
    for (Index i = 0; i < n; ++i) {
      const T* v = &padded[i];
      const T low = greater(lesser(v[0], v[1]), lesser(v[3], v[4]));
      const T high = lesser(greater(v[0], v[1]), greater(v[3], v[4]));
      line[places[i]] = (low + high) / 2;
    }
  }

  // With each column of three sorted, the median of nine is that of the greatest low, the middle
  // middle and the least high.
  void withinSlice(T* slice) const {
    const Scratch<T> copy(stack_.plane);
    const Scratch<T> sorted(3 * (stack_.columns + 2));
    std::copy_n(slice, stack_.plane, copy.data());
    vectorised([=, rows = stack_.rows, n = stack_.columns, from = copy.data(), low = &sorted[1]] {
      T* middle = low + n + 2;
      T* high = middle + n + 2;
      for (Index i = 0; i < rows; ++i) {
        const T* a = from + mirrored(i - 1, rows) * n;
        const T* b = from + i * n;
        const T* c = from + mirrored(i + 1, rows) * n;
        TCTV_SIMD
        for (Index j = 0; j < n; ++j) {
          low[j] = lesser(lesser(a[j], b[j]), c[j]);
          middle[j] = medianOf(a[j], b[j], c[j]);
          high[j] = greater(greater(a[j], b[j]), c[j]);
        }
        for (T* line : {low, middle, high}) {
          line[-1] = line[mirrored(-1, n)];
          line[n] = line[mirrored(n, n)];
        }
        TCTV_SIMD
        for (Index j = 0; j < n; ++j) {
          slice[i * n + j] = medianOf(greater(greater(low[j - 1], low[j]), low[j + 1]),
                                      medianOf(middle[j - 1], middle[j], middle[j + 1]),
                                      lesser(lesser(high[j - 1], high[j]), high[j + 1]));
        }
      }
    });
  }

  Stack stack_;
  T* x_;
  const T* data_;
  Index axis_;  // 0 within a slice
};

const auto kMedian = Registration::of<Median>("median");

}  // namespace
}  // namespace tctv
