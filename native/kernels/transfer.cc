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
template <class T>
class Extent {
  static constexpr Index kExponents = 2048;

 public:
  explicit Extent(const Spec& spec)
      : chunk_(spec),
        bins_(spec.array<double>("bins", 3 * kExponents)),
        ends_(spec.array<double>("ends", 2 * chunk_.stack.slices)) {}

  void operator()() const {
    const Index count = chunk_.count();
    const Index slices = chunk_.stack.slices;
    for (Index i = 0, slice = chunk_.firstSlice(); i < count; ++i, ++slice) {
      slice = slice < slices ? slice : 0;
      if (!isObserved(chunk_.values[i])) continue;
      const double value = (chunk_.values[i] - chunk_.offsets[slice]) / chunk_.scales[slice];
      double* bin = bins_ + 3 * (std::bit_cast<std::uint64_t>(value) >> 52 & (kExponents - 1));
      bin[1] = bin[0] == 0 ? value : lesser(bin[1], value);
      bin[2] = bin[0] == 0 ? value : greater(bin[2], value);
      bin[0] += 1;
      ends_[2 * slice] = lesser(ends_[2 * slice], value);
      ends_[2 * slice + 1] = greater(ends_[2 * slice + 1], value);
    }
  }

 private:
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
        outliers_(spec.array<double>("outliers", chunk_.capacity)),
        found_(spec.array<double>("found", 1)),
        low_(spec.number("low")),
        high_(spec.number("high")),
        least_(spec.number("least")),
        greatest_(spec.number("greatest")) {}

  void operator()() const {
    std::atomic<Index> found = 0;
    chunk_.forEach([&](Index slice, Index at, Index first, Index end) {
      const double offset = chunk_.offsets[slice];
      const double scale = chunk_.scales[slice];
      const double least = offset + scale * least_;
      const double greatest = offset + scale * greatest_;
      Index count = 0;
      for (Index i = first; i < end; i += chunk_.stack.slices, ++at) {
        const double given = chunk_.values[i];
        // Values are picked by index, since gaps defeat branch prediction.
        const double result = clamped(offset + scale * x_[at], low_, high_);
        const int observed = static_cast<int>(isObserved(given));
        const T flag = flags_ == nullptr ? 0 : flags_[at];
        const int outlier = observed & static_cast<int>(std::abs(flag) > 0);
        // The model never saw a value that was held on loading.
        const int seen = static_cast<int>(isObserved(flag) && given >= least && given <= greatest);
        const int replaced = replace_ == kGaps ? 0 : outlier | (replace_ == kAll ? seen : 0);
        const int kept = observed & ~replaced;
        chunk_.values[i] = std::array{result, given}[kept];
        outliers_[i] = std::array{0.0, given - result}[outlier];
        count += outlier;
      }
      found += count;
    });
    *found_ += static_cast<double>(found);
  }

 private:
  Chunk chunk_;
  const T* x_;
  int replace_;
  const T* flags_;
  double* outliers_;
  double* found_;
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
