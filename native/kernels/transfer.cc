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

  [[nodiscard]] Index count() const { return checkedIndex(range_[1], 0, capacity); }

  const Stack stack;
  const Index capacity;
  double* const values;

 private:
  const double* range_;
};

// Adds each observed value to the bin of its distance from the pivot's binary exponent. A bin holds
// a count, a least and a greatest value.
template <class T>
class Extent {
  static constexpr Index kExponents = 2048;

 public:
  explicit Extent(const Spec& spec)
      : chunk_(spec),
        pivot_(spec.number("pivot")),
        bins_(spec.array<double>("bins", 3 * kExponents)) {}

  void operator()() const {
    for (Index i = chunk_.count() - 1; i >= 0; --i) {
      const double value = chunk_.values[i];
      if (!isObserved(value)) continue;
      double* bin =
          bins_ + 3 * (std::bit_cast<std::uint64_t>(value - pivot_) >> 52 & (kExponents - 1));
      bin[1] = bin[0] == 0 ? value : lesser(bin[1], value);
      bin[2] = bin[0] == 0 ? value : greater(bin[2], value);
      bin[0] += 1;
    }
  }

 private:
  Chunk chunk_;
  double pivot_;
  double* bins_;
};

// x ← (value − offset) / scale, with a value outside [least, greatest] held there, or dropped.
template <class T>
class Load {
 public:
  explicit Load(const Spec& spec)
      : chunk_(spec),
        x_(spec.array<T>("x", chunk_.stack.count)),
        offset_(spec.number("offset")),
        scale_(spec.number("scale")),
        least_(spec.number("least")),
        greatest_(spec.number("greatest")),
        drop_(spec.flag("drop")) {}

  void operator()() const {
    chunk_.forEach([&](Index /*slice*/, Index at, Index first, Index end) {
      const Index step = chunk_.stack.slices;
      forEntries(
          divideUp(end - first, step),
          [=, x = x_ + at, values = chunk_.values + first, least = least_, greatest = greatest_,
           offset = offset_, scale = scale_, outside = drop_ ? NAN : 0.0](Index i) {
            const double value = values[i * step];
            const double held = lesser(greatest, greater(least, value));  // in this order NaN stays
            x[i] = (held - offset) / scale + (held != value ? outside : 0);
          });
    });
  }

 private:
  Chunk chunk_;
  T* x_;
  double offset_;
  double scale_;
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
        offsets_(spec.array<double>("offsets", chunk_.stack.slices)),
        scales_(spec.array<double>("scales", chunk_.stack.slices)),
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
      Index count = 0;
      for (Index i = first; i < end; i += chunk_.stack.slices, ++at) {
        const double given = chunk_.values[i];
        // Values are picked by index, since gaps defeat branch prediction.
        const double result = clamped(offsets_[slice] + scales_[slice] * x_[at], low_, high_);
        const int observed = static_cast<int>(isObserved(given));
        const T flag = flags_ == nullptr ? 0 : flags_[at];
        const int outlier = observed & static_cast<int>(std::abs(flag) > 0);
        // The model never saw a value that was held on loading.
        const int seen =
            static_cast<int>(isObserved(flag) && given >= least_ && given <= greatest_);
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
  const double* offsets_;
  const double* scales_;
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
