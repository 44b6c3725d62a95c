// Clips singular values by polynomial filters.
#include <array>
#include <cmath>
#include <utility>

#include "math/clip/clip.h"
#include "math/matrix.h"
#include "math/simd.h"

namespace tctv {
namespace {

// A slice keeps its filter until it is this far inside a cheaper one's range. One that hopped
// between two would keep the residual from falling.
constexpr double kStepDown = 0.85;

// A real matrix (one part) or a complex one (two).
template <class T, int kParts>
using Parts = std::array<Matrix<T>, kParts>;

template <class T, int kParts>
class ScratchParts {
 public:
  ScratchParts(Index rows, Index columns) : scratch_(kParts * Matrix<T>::storage(rows, columns)) {
    for (Index part = 0; part < kParts; ++part) {
      parts[part] =
          Matrix<T>::over(&scratch_[part * Matrix<T>::storage(rows, columns)], rows, columns);
    }
  }
  Parts<T, kParts> parts;

 private:
  Scratch<T> scratch_;
};

template <class T>
void combine(const Matrix<T>& target, T times, const Matrix<T>& a, T plus, const Matrix<T>& b) {
  forEntries(target.extent(), [=, to = target.data, x = a.data, y = b.data](Index i) {
    to[i] = times * x[i] + plus * y[i];
  });
}

template <class T>
void addToDiagonal(const Matrix<T>& matrix, T value) {
  for (Index i = 0; i < matrix.rows; ++i) matrix.row(i)[i] += value;
}

template <class T, int kParts>
class Filtering {
  using Value = Parts<T, kParts>;

 public:
  // The slice is held upright, so that its Gram matrix is the smaller of the two.
  Filtering(const Slice<T>& slice, double threshold)
      : slice_(slice),
        threshold_(threshold),
        tall_(std::max(slice.rows, slice.columns)),
        side_(std::min(slice.rows, slice.columns)) {}

  bool run(const std::vector<Filter>& filters, int& rung) {
    load();
    form(gram_.parts, x_.parts, x_.parts, true);
    form(square_.parts, gram_.parts, gram_.parts, true);
    double sum = 0;
    for (const auto& part : square_.parts) sum += part.sumOfSquares();
    const double largest = std::pow(sum, 0.125);  // (Σσ⁸)^⅛ bounds σ, and closely
    if (largest <= 1) return true;
    const int count = static_cast<int>(filters.size());
    while (rung > 0 && largest < kStepDown * filters[rung - 1].range) --rung;
    while (rung < count - 1 && largest > filters[rung].range) ++rung;
    if (!(largest <= filters[rung].range)) return false;

    const Filter& filter = filters[rung];
    apply(filter.stages[0], 1 / filter.range);
    for (std::size_t stage = 1; stage < filter.stages.size(); ++stage) {
      form(gram_.parts, x_.parts, x_.parts, true);
      form(square_.parts, gram_.parts, gram_.parts, true);
      apply(filter.stages[stage], 1);
    }
    store();
    return true;
  }

 private:
  [[nodiscard]] T* source(int part) const { return part == 0 ? slice_.real : slice_.imaginary; }

  void load() {
    const auto scale = static_cast<T>(1 / threshold_);
    for (int part = 0; part < kParts; ++part) {
      if (slice_.rows >= slice_.columns) {
        x_.parts[part].load(source(part), side_, scale);
      } else {
        const ScratchMatrix<T> wide(side_, tall_);
        wide.load(source(part), tall_, scale);
        transpose(x_.parts[part], wide);
      }
    }
  }

  void store() const {
    const auto scale = static_cast<T>(threshold_);
    for (int part = 0; part < kParts; ++part) {
      if (slice_.rows >= slice_.columns) {
        x_.parts[part].store(source(part), side_, scale);
      } else {
        const ScratchMatrix<T> wide(side_, tall_);
        transpose(wide, x_.parts[part]);
        wide.store(source(part), tall_, scale);
      }
    }
  }

  // c ← a · b, or, where the result is Hermitian, c ← aᴴ · b + times · gram at half the cost.
  void form(const Value& c, const Value& a, const Value& b, bool hermitian, T times = 0) const {
    checkpoint();
    Product<T> how{.transposeLeft = hermitian, .lowerOnly = hermitian, .times = times};
    const auto gramPart = [&](int part) { return times == 0 ? nullptr : gram_.parts[part].data; };
    if constexpr (kParts == 1) {
      how.also = gramPart(0);
      multiply(c[0], a[0], b[0], how);
    } else {
      // Gauss's three products: with k = (ar + ai) br, cr = k − ai (br + bi), ci = k + ar (bi −
      // br).
      const T sign = hermitian ? -1 : 1;
      const ScratchMatrix<T> sum(std::max(a[0].rows, b[0].rows), side_);
      const auto left = Matrix<T>::over(sum.data, a[0].rows, side_);
      const auto right = Matrix<T>::over(sum.data, b[0].rows, side_);
      combine<T>(left, 1, a[0], sign, a[1]);
      multiply(c[1], left, b[0], how);
      how.plus = c[1].data;
      combine<T>(right, -sign, b[0], -sign, b[1]);
      how.also = gramPart(0);
      multiply(c[0], a[1], right, how);
      combine<T>(right, -1, b[0], 1, b[1]);
      how.also = gramPart(1);
      multiply(c[1], a[0], right, how);
    }
    for (int part = 0; hermitian && part < kParts; ++part) mirror<T>(c[part], part == 0 ? 1 : -1);
  }

  // x ← y · p(yᴴy) for y = scale · x, by Horner's rule in the Gram matrix's square.
  void apply(const std::vector<double>& polynomial, double scale) {
    const auto coefficient = [&](std::size_t power) {
      double value = polynomial[power] * scale;
      for (std::size_t i = 0; i < power; ++i) value *= scale * scale;
      return static_cast<T>(value);
    };
    std::size_t power = polynomial.size() - 1;
    Value sum = sum_.parts;
    Value next = spare_.parts;
    for (int part = 0; part < kParts; ++part) {
      sum[part].rows = next[part].rows = side_;
      combine(sum[part], coefficient(power), square_.parts[part], coefficient(power - 1),
              gram_.parts[part]);
    }
    for (power -= 2; power > 0; power -= 2) {
      addToDiagonal(sum[0], coefficient(power));
      form(next, square_.parts, sum, true, coefficient(power - 1));
      std::swap(sum, next);
    }
    addToDiagonal(sum[0], coefficient(0));
    for (auto& part : next) part.rows = tall_;
    form(next, x_.parts, sum, false);
    // The three tall buffers change roles.
    spare_.parts = std::exchange(x_.parts, next);
    sum_.parts = sum;
  }

  Slice<T> slice_;
  double threshold_;
  Index tall_;
  Index side_;
  ScratchParts<T, kParts> x_{tall_, side_};
  ScratchParts<T, kParts> spare_{tall_, side_};
  ScratchParts<T, kParts> sum_{tall_, side_};
  ScratchParts<T, kParts> gram_{side_, side_};
  ScratchParts<T, kParts> square_{side_, side_};
};

}  // namespace

template <class T>
bool clipByProducts(const Slice<T>& slice, double threshold, const std::vector<Filter>& filters,
                    int& rung) {
  const FlushSubnormals flush;
  if (slice.imaginary != nullptr) return Filtering<T, 2>(slice, threshold).run(filters, rung);
  return Filtering<T, 1>(slice, threshold).run(filters, rung);
}

template bool clipByProducts(const Slice<float>&, double, const std::vector<Filter>&, int&);
template bool clipByProducts(const Slice<double>&, double, const std::vector<Filter>&, int&);

}  // namespace tctv
