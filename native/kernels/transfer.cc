// Between the user's row-major order and units and a stack's, one chunk at a time.
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "kernels/stack.h"

namespace tctv {
namespace {

class Chunk {
 public:
  explicit Chunk(const Spec& spec)
      : stack(spec),
        capacity(spec.size("capacity")),
        values(spec.array<double>("chunk", capacity)),
        offsets(spec.array<double>("offsets", stack.slices)),
        scales(spec.array<double>("scales", stack.slices)),
        range_(spec.array<double>("range", 2)) {}

  // Calls visit(slice, at, first, end) on runs of one slice's entries, which lie side by side from
  // `at` in the stack, and a pixel apart from `first` to `end` in the chunk.
  template <class Visit>
  void forEach(const Visit& visit) const {
    const Index begin = checkedIndex(range_[0], 0, stack.count);
    const Index count = checkedIndex(range_[1], 0, std::min(capacity, stack.count - begin));
    const Index slices = stack.slices;
    parallelRanges(count, std::max(kGrain, 64 * slices), [&](Index from, Index end) {
      for (Index first = from; first < std::min(from + slices, end); ++first) {
        const Index slice = (begin + first) % slices;
        visit(slice, slice * stack.plane + (begin + first) / slices, first, end);
      }
    });
  }

  [[nodiscard]] Index firstSlice() const {
    return checkedIndex(range_[0], 0, stack.count) % stack.slices;
  }
  [[nodiscard]] Index count() const { return checkedIndex(range_[1], 0, capacity); }

  const Stack stack;
  const Index capacity;
  double* const values;
  const double* const offsets;
  const double* const scales;

 private:
  const double* range_;
};

// Adds each observed value, in the stack's units, to the bin of its binary exponent. A bin holds a
// count, a least and a greatest value. `ends` has the least and the greatest of each slice.
// Only the breaks between the bins matter, so a value may count for any bin on its side of them.
template <class T>
class Extent {
  static constexpr Index kExponents = 2048;
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();

 public:
  explicit Extent(const Spec& spec)
      : chunk_(spec),
        bins_(spec.array<double>("bins", 3 * kExponents)),
        ends_(spec.array<double>("ends", 2 * chunk_.stack.slices)) {}

  void operator()() {
    const Index count = chunk_.count();
    const Index slices = chunk_.stack.slices;
    const Index stretch = std::max(kGrain, 64 * slices);
    const Scratch<double> run(divideUp(stretch, slices));
    for (Index from = 0; from < count; from += stretch) {
      const Index end = std::min(count, from + stretch);
      for (Index first = from; first < std::min(from + slices, end); ++first) {
        const Index slice = (chunk_.firstSlice() + first) % slices;
        const Index length = divideUp(end - first, slices);
        forEntries(length, [=, to = run.data(), values = chunk_.values + first,
                            offset = chunk_.offsets[slice], scale = chunk_.scales[slice]](Index i) {
          // An infinite value may have given the units, and must not pass for a gap.
          const double value = (values[i * slices] - offset) / scale;
          to[i] = isObserved(value) == isObserved(values[i * slices]) ? value : kInfinity;
        });
        addRun(run.data(), length, ends_ + 2 * slice);
      }
    }
  }

 private:
  static double sizeAt(Index exponent) {
    return std::bit_cast<double>(static_cast<std::uint64_t>(exponent) << 52);
  }

  void add(Index exponent, double count, double least, double greatest) {
    double* bin = bins_ + 3 * exponent;
    bin[1] = bin[0] == 0 ? least : lesser(bin[1], least);
    bin[2] = bin[0] == 0 ? greatest : greater(bin[2], greatest);
    bin[0] += count;
    if (exponent > 0 && bin[0] > bins_[3 * fullest_]) fullest_ = exponent;
  }

  void addRun(const double* values, Index length, double* ends) {
    double least = kInfinity;
    double greatest = -kInfinity;
    std::array<double, 3> counts{};
    vectorised([&, from = sizeAt(first_), to = sizeAt(end_)] {
      double low = kInfinity;
      double high = -kInfinity;
      double observed = 0;
      double usual = 0;
      double zeros = 0;
      TCTV_PRAGMA(omp simd reduction(min : low) reduction(max : high) reduction(+ : observed, usual, zeros))
      for (Index i = 0; i < length; ++i) {
        low = lesser(values[i], low);
        high = greater(values[i], high);
        observed += isObserved(values[i]) ? 1 : 0;
        usual += (std::abs(values[i]) >= from) & (std::abs(values[i]) < to) ? 1 : 0;
        zeros += values[i] == 0 ? 1 : 0;
      }
      least = low;
      greatest = high;
      counts = {observed, usual, zeros};
    });
    ends[0] = lesser(ends[0], least);
    ends[1] = greater(ends[1], greatest);
    if (counts[0] == counts[1] + counts[2]) {
      if (counts[1] > 0) add(fullest_, counts[1], least, greatest);
      if (counts[2] > 0) add(0, counts[2], 0, 0);
      return;
    }
    for (Index i = 0; i < length; ++i) {
      if (!isObserved(values[i])) continue;
      add(std::bit_cast<std::uint64_t>(values[i]) >> 52 & (kExponents - 1), 1, values[i],
          values[i]);
    }
    for (first_ = fullest_; first_ > 1 && bins_[3 * (first_ - 1)] > 0;) --first_;
    for (end_ = fullest_; end_ < kExponents - 1 && bins_[3 * end_] > 0;) ++end_;
  }

  // The bins in use, without a break, round the fullest.
  Index fullest_ = 1;
  Index first_ = 1;
  Index end_ = 1;
  Chunk chunk_;
  double* bins_;
  double* ends_;
};

// x ← (value − offset) / scale. Outside [least, greatest] it is held there, or dropped.
template <class T>
class Load {
 public:
  explicit Load(const Spec& spec)
      : chunk_(spec),
        x_(spec.array<T>("x", chunk_.stack.count)),
        least_(spec.number("least")),
        greatest_(spec.number("greatest")),
        drop_(spec.flag("drop")) {}

  void operator()() const {
    chunk_.forEach([&](Index slice, Index at, Index first, Index end) {
      const Index step = chunk_.stack.slices;
      forEntries(divideUp(end - first, step),
                 [=, x = x_ + at, values = chunk_.values + first, least = least_,
                  greatest = greatest_, offset = chunk_.offsets[slice],
                  scale = chunk_.scales[slice], outside = drop_ ? NAN : 0.0](Index i) {
                   const double value = (values[i * step] - offset) / scale;
                   // In this order NaN stays.
                   const double held = lesser(greatest, greater(least, value));
                   x[i] = held + (held != value ? outside : 0);
                 });
    });
  }

 private:
  Chunk chunk_;
  T* x_;
  double least_;
  double greatest_;
  bool drop_;
};

// Replaces a chunk's values by the result, in the user's units.
template <class T>
class Store {
  enum Replace { kGaps, kOutliers, kAll };

 public:
  explicit Store(const Spec& spec)
      : chunk_(spec),
        x_(spec.array<T>("x", chunk_.stack.count)),
        replace_(spec.choice("replace", {"gaps", "outliers", "all"})),
        flags_(spec.optionalArray<T>("outlying", chunk_.stack.count)),
        outliers_(spec.optionalArray<double>("outliers", chunk_.capacity)),
        found_(spec.array<double>("found", 2)),
        largest_(spec.number("largest")),
        low_(spec.number("low")),
        high_(spec.number("high")),
        least_(spec.number("least")),
        greatest_(spec.number("greatest")) {}

  void operator()() const {
    std::atomic<Index> found = 0;
    std::atomic<Index> beyond = 0;
    chunk_.forEach([&](Index slice, Index at, Index first, Index end) {
      const Index step = chunk_.stack.slices;
      const Index count = divideUp(end - first, step);
      const Scratch<double> run(2 * count);
      double* values = run.data();
      double* outliers = values + count;
      for (Index i = 0; i < count; ++i) values[i] = chunk_.values[first + i * step];
      const std::array<int, 2> counts = replace(values, outliers, count, slice, at);
      for (Index i = 0; i < count; ++i) chunk_.values[first + i * step] = values[i];
      for (Index i = 0; outliers_ != nullptr && i < count; ++i)
        outliers_[first + i * step] = outliers[i];
      if (counts[0] > 0) found += counts[0];
      if (counts[1] > 0) beyond += counts[1];
    });
    found_[0] += static_cast<double>(found);
    found_[1] += static_cast<double>(beyond);
  }

 private:
  // Returns the counts of the outliers and of the overflows.
  std::array<int, 2> replace(double* values, double* outliers, Index count, Index slice,
                             Index at) const {
    std::array<int, 2> counts{};
    const double offset = chunk_.offsets[slice];
    const double scale = chunk_.scales[slice];
    vectorised([=, &counts, x = x_ + at, flags = (flags_ == nullptr ? x_ : flags_) + at,
                flagged = flags_ != nullptr, least = offset + scale * least_,
                greatest = offset + scale * greatest_, low = low_, high = high_, largest = largest_,
                replace = replace_] {
      int found = 0;
      int beyond = 0;
      TCTV_SIMD_SUM(found, beyond)
      for (Index i = 0; i < count; ++i) {
        const double given = values[i];
        const double result = clamped(offset + scale * x[i], low, high);
        const double read = flags[i];
        const double flag = flagged ? read : 0;
        const double removed = std::abs(flag) > 0 ? given - result : 0;
        const double outlier = isObserved(given) & (std::abs(flag) > 0) ? 1 : 0;
        // The model never saw a value that was held on loading.
        const double seen = isObserved(flag) & (given >= least) & (given <= greatest) ? 1 : 0;
        const double replaced = (replace == kGaps ? 0 : outlier) + (replace == kAll ? seen : 0);
        values[i] = isObserved(given) & (replaced == 0) ? given : result;
        outliers[i] = outlier > 0 ? removed : 0;
        found += static_cast<int>(outlier);
        beyond += (std::abs(values[i]) <= largest) & (std::abs(outliers[i]) <= largest) ? 0 : 1;
      }
      counts = {found, beyond};
    });
    return counts;
  }

  Chunk chunk_;
  const T* x_;
  int replace_;
  const T* flags_;
  double* outliers_;
  double* found_;
  double largest_;
  double low_;
  double high_;
  double least_;
  double greatest_;
};

const auto kExtent = Registration::of<Extent>("extent");
const auto kLoad = Registration::of<Load>("load");
const auto kStore = Registration::of<Store>("store");

}  // namespace
}  // namespace tctv
