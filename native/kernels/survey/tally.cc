// What the survey counts in a row-major piece of the data, and where in the plane its gaps lie.
#include <cmath>
#include <limits>
#include <utility>

#include "kernels/stack.h"

namespace tctv {
namespace {

template <class T>
class Tally {
  enum Total { kGaps, kInfinite, kUnobserved, kLeast, kAtLeast, kGreatest, kAtGreatest, kTotals };
  static constexpr T kInfinity = std::numeric_limits<T>::infinity();

 public:
  explicit Tally(const Spec& spec)
      : box_(spec),
        side_(spec.size("side")),
        top_(spec.integer("top", 0, side_ - 1)),
        left_(spec.integer("left", 0, side_ - 1)),
        across_(divideUp(left_ + box_.columns, side_)),
        cells_(divideUp(top_ + box_.rows, side_) * across_),
        x_(spec.array<T>("x", box_.count)),
        totals_(spec.array<double>("totals", kTotals)),
        damaged_(spec.array<double>("damaged", cells_)),
        empty_(spec.array<double>("empty", cells_)) {}

  void operator()() const {
    std::fill_n(totals_, kTotals, 0);
    totals_[kLeast] = kInfinity;
    totals_[kGreatest] = -kInfinity;
    std::fill_n(damaged_, cells_, 0);
    std::fill_n(empty_, cells_, 0);
    // Runs that stay in the nearest cache, most of which are sound where the damage is slight.
    const Index step = divideUp(512, box_.slices);
    for (Index first = 0; first < box_.plane; first += step) {
      const Index end = std::min(box_.plane, first + step);
      if (!count(x_ + first * box_.slices, (end - first) * box_.slices)) locate(first, end);
    }
  }

 private:
  // Returns whether all are finite.
  bool count(const T* x, Index length) const {
    T low = kInfinity;
    T high = -kInfinity;
    int gaps = 0;
    int finite = 0;
    vectorised([=, &low, &high, &gaps, &finite] {
      T least = kInfinity;
      T greatest = -kInfinity;
      int missing = 0;
      int sound = 0;
      TCTV_PRAGMA(omp simd reduction(min : least) reduction(max : greatest) reduction(+ : missing, sound))
      for (Index i = 0; i < length; ++i) {
        const bool isFinite = std::abs(x[i]) < kInfinity;
        least = lesser(least, isFinite ? x[i] : kInfinity);
        greatest = greater(greatest, isFinite ? x[i] : -kInfinity);
        missing += isObserved(x[i]) ? 0 : 1;
        sound += isFinite ? 1 : 0;
      }
      low = least;
      high = greatest;
      gaps = missing;
      finite = sound;
    });
    totals_[kGaps] += gaps;
    totals_[kInfinite] += static_cast<double>(length - finite - gaps);
    const auto pile = [&](Total end, T value, bool reaches) {
      if (!reaches || finite == 0) return;
      if (std::exchange(totals_[end], value) != value) totals_[end + 1] = 0;
      totals_[end + 1] += sumEntries(length, [=](Index i) { return x[i] == value ? T{1} : T{0}; });
    };
    pile(kLeast, low, low <= totals_[kLeast]);
    pile(kGreatest, high, high >= totals_[kGreatest]);
    return finite == length;
  }

  void locate(Index first, Index end) const {
    Index row = first / box_.columns;
    Index column = first % box_.columns;
    for (Index pixel = first; pixel < end;) {
      const Index cell = (top_ + row) / side_ * across_ + (left_ + column) / side_;
      const Index run =
          std::min({end - pixel, box_.columns - column, side_ - (left_ + column) % side_});
      int damaged = 0;
      int empty = 0;
      int unobserved = 0;
      for (const Index last = pixel + run; pixel < last; ++pixel) {
        const T* x = x_ + pixel * box_.slices;
        bool hasGap = false;
        bool hasValue = false;
        for (Index k = 0; k < box_.slices && (k % 8 != 0 || !(hasGap && hasValue)); ++k) {
          hasGap |= !isObserved(x[k]);
          hasValue |= std::abs(x[k]) < kInfinity;
        }
        damaged += hasGap ? 1 : 0;
        empty += hasValue ? 0 : 1;
        unobserved += hasGap && !hasValue ? 1 : 0;
      }
      damaged_[cell] += damaged;
      empty_[cell] += empty;
      totals_[kUnobserved] += unobserved;
      column = (column + run) % box_.columns;
      row += column == 0 ? 1 : 0;
    }
  }

  Stack box_;
  Index side_;
  Index top_;
  Index left_;
  Index across_;
  Index cells_;
  const T* x_;
  double* totals_;
  double* damaged_;
  double* empty_;
};

const auto kTally = Registration::of<Tally>("tally");

}  // namespace
}  // namespace tctv
