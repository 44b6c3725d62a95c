// The cosine spectra of small blocks from all over each band, from which the noise is measured.
#include <array>
#include <cmath>
#include <numbers>

#include "kernels/bands.h"

namespace tctv {
namespace {

template <class T>
class Blocks {
  static constexpr Index kEntries = 64;
  // A record: the mean, the share of noisy entries, then the mean square of the coefficients in
  // each ring of frequencies, for each half of them. The halves lie like a chessboard's colours.
  static constexpr Index kRings = 4;
  static constexpr Index kRecord = 2 + 2 * kRings;
  // Where the rings end, in eighths of the Nyquist frequency.
  static constexpr std::array kRadii{1.2, 3.1, 5.5, 1e9};
  // Blocks that are transformed side by side.
  static constexpr Index kLanes = 16;

 public:
  explicit Blocks(const Spec& spec)
      : stack_(spec),
        rows_(spec.integer("rows", 1, std::min(stack_.rows, kEntries))),
        columns_(spec.integer("columns", 1, std::min(stack_.columns, kEntries / rows_))),
        count_(spec.size("count")),
        x_(spec.array<T>("x", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        corners_(spec.array<double>("corners", 3 * count_)),
        records_(spec.array<double>("records", kRecord * count_ * stack_.bands)),
        down_(cosines(rows_)),
        across_(cosines(columns_)) {
    for (Index at = 1; at < rows_ * columns_; ++at) {
      const Index u = at / columns_;
      const Index v = at % columns_;
      const double down = 1.0 * u / rows_;
      const double across = 1.0 * v / columns_;
      const double radius = 8 * std::sqrt(down * down + across * across);
      const Index ring = std::lower_bound(kRadii.begin(), kRadii.end(), radius) - kRadii.begin();
      places_[at] = (ring == 0 ? u : u + v) % 2 * kRings + ring;
      sizes_[places_[at]]++;
    }
  }

  void operator()() const {
    const Index batches = divideUp(count_, kLanes);
    parallelItems(stack_.bands * batches, 4 * kLanes * kEntries,
                  [&](Index item) { measure(item / batches, item % batches * kLanes); });
  }

 private:
  using Batch = std::array<std::array<T, kLanes>, kEntries>;

  static std::vector<T> cosines(Index n) {
    std::vector<T> matrix(n * n);
    for (Index at = 0; at < n * n; ++at) {
      const Index k = at / n;
      matrix[at] = std::sqrt((k == 0 ? 1.0 : 2.0) / n) *
                   std::cos(std::numbers::pi * k * (2 * (at % n) + 1) / (2.0 * n));
    }
    return matrix;
  }

  // Transforms `lines` runs of n entries, and transposes the result.
  static void transform(Batch& to, const Batch& from, const T* matrix, Index n, Index lines) {
    vectorised([=, &to, &from] {
      for (Index line = 0; line < lines; ++line) {
        for (Index k = 0; k < n; ++k) {
          std::array<T, kLanes> sums{};
          for (Index i = 0; i < n; ++i) {
            TCTV_SIMD
            for (Index lane = 0; lane < kLanes; ++lane)
              sums[lane] += matrix[k * n + i] * from[line * n + i][lane];
          }
          to[k * lines + line] = sums;
        }
      }
    });
  }

  void measure(Index band, Index first) const {
    const Index lanes = std::min(kLanes, count_ - first);
    const Index entries = rows_ * columns_;
    double* records = records_ + kRecord * (band * count_ + first);
    std::fill_n(records, kRecord * lanes, 0);
    Batch values{};
    for (Index lane = 0; lane < lanes; ++lane) {
      const double* corner = corners_ + 3 * (first + lane);
      const Index at = band * stack_.bandStep +
                       checkedIndex(corner[0], 0, stack_.rows - rows_) * stack_.columns +
                       checkedIndex(corner[1], 0, stack_.columns - columns_) +
                       checkedIndex(corner[2], 0, stack_.frames - 1) * stack_.frameStep;
      Index noisy = 0;
      Index flat = 0;
      for (Index i = 0; i < rows_; ++i) {
        for (Index j = 0; j < columns_; ++j) {
          values[i * columns_ + j][lane] = x_[at + i * stack_.columns + j];
          noisy += states_[at + i * stack_.columns + j] == T{kNoisy} ? 1 : 0;
          flat += states_[at + i * stack_.columns + j] == T{kFlat} ? 1 : 0;
        }
      }
      records[kRecord * lane + 1] = flat > 0 ? 0 : 1.0 * noisy / entries;
    }
    Batch half;  // NOLINT(cppcoreguidelines-pro-type-member-init)
    transform(half, values, across_.data(), columns_, rows_);
    transform(values, half, down_.data(), rows_, columns_);
    std::array<std::array<T, kLanes>, 2 * kRings> squares{};
    for (Index at = 1; at < entries; ++at) {
      for (Index lane = 0; lane < kLanes; ++lane)
        squares[places_[at]][lane] += values[at][lane] * values[at][lane];
    }
    for (Index lane = 0; lane < lanes; ++lane) {
      records[kRecord * lane] = values[0][lane] / std::sqrt(entries);
      for (Index k = 0; k < 2 * kRings; ++k)
        records[kRecord * lane + 2 + k] = squares[k][lane] / sizes_[k];  // NaN for an empty ring
    }
  }

  Bands stack_;
  Index rows_;
  Index columns_;
  Index count_;
  const T* x_;
  const T* states_;
  const double* corners_;
  double* records_;
  std::vector<T> down_;
  std::vector<T> across_;
  std::array<Index, kEntries> places_{};
  std::array<T, 2 * kRings> sizes_{};
};

const auto kBlocks = Registration::of<Blocks>("blocks");

}  // namespace
}  // namespace tctv
