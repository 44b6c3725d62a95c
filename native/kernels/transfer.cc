// Between the user's row-major order and units and a stack's, one staged range at a time.
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "kernels/stack.h"

namespace tctv {
namespace {

class Staging {
 public:
  explicit Staging(const Spec& spec)
      : stack(spec),
        capacity(spec.size("capacity")),
        values(spec.array<double>("staging", capacity)),
        range_(spec.array<double>("range", 2)) {}

  // Calls visit(slice, at, first, end) on runs of one slice's entries, which lie side by side from
  // `at` in the stack, and a pixel apart from `first` to `end` in the staging.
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

  [[nodiscard]] Index staged() const { return checkedIndex(range_[1], 0, capacity); }

  const Stack stack;
  const Index capacity;
  double* const values;

 private:
  const double* range_;
};

// Adds each observed value to the bin of its distance from the pivot's binary exponent. A bin holds
// a count, a least and a greatest value.
template <class T>
class Survey {
  static constexpr Index kExponents = 2048;

 public:
  explicit Survey(const Spec& spec)
      : staging_(spec),
        pivot_(spec.number("pivot")),
        bins_(spec.array<double>("bins", 3 * kExponents)) {}

  void operator()() const {
    for (Index i = staging_.staged() - 1; i >= 0; --i) {
      const double value = staging_.values[i];
      if (!isObserved(value)) continue;
      double* bin =
          bins_ + 3 * (std::bit_cast<std::uint64_t>(value - pivot_) >> 52 & (kExponents - 1));
      bin[1] = bin[0] == 0 ? value : lesser(bin[1], value);
      bin[2] = bin[0] == 0 ? value : greater(bin[2], value);
      bin[0] += 1;
    }
  }

 private:
  Staging staging_;
  double pivot_;
  double* bins_;
};

// x ← (value − offset) / scale, with a value outside [least, greatest] held there, or dropped.
template <class T>
class Load {
 public:
  explicit Load(const Spec& spec)
      : staging_(spec),
        x_(spec.array<T>("x", staging_.stack.count)),
        offset_(spec.number("offset")),
        scale_(spec.number("scale")),
        least_(spec.number("least")),
        greatest_(spec.number("greatest")),
        drop_(spec.flag("drop")) {}

  void operator()() const {
    staging_.forEach([&](Index /*slice*/, Index at, Index first, Index end) {
      const Index step = staging_.stack.slices;
      forEntries(
          divideUp(end - first, step),
          [=, x = x_ + at, values = staging_.values + first, least = least_, greatest = greatest_,
           offset = offset_, scale = scale_, outside = drop_ ? NAN : 0.0](Index i) {
            const double value = values[i * step];
            const double held = lesser(greatest, greater(least, value));  // in this order NaN stays
            x[i] = (held - offset) / scale + (held != value ? outside : 0);
          });
    });
  }

 private:
  Staging staging_;
  T* x_;
  double offset_;
  double scale_;
  double least_;
  double greatest_;
  bool drop_;
};

// Replaces the staged values by the result, in the user's units.
template <class T>
class Store {
  enum Replace { kGaps, kOutliers, kAll };

 public:
  explicit Store(const Spec& spec)
      : staging_(spec),
        x_(spec.array<T>("x", staging_.stack.count)),
        offsets_(spec.array<double>("offsets", staging_.stack.slices)),
        scales_(spec.array<double>("scales", staging_.stack.slices)),
        replace_(spec.choice("replace", {"gaps", "outliers", "all"})),
        flags_(spec.optionalArray<T>("outlying", staging_.stack.count)),
        outliers_(spec.array<double>("outliers", staging_.capacity)),
        found_(spec.array<double>("found", 1)) {}

  void operator()() const {
    std::atomic<Index> found = 0;
    staging_.forEach([&](Index slice, Index at, Index first, Index end) {
      Index count = 0;
      for (Index staged = first; staged < end; staged += staging_.stack.slices, ++at) {
        const double given = staging_.values[staged];
        // Values are picked by index, since gaps defeat branch prediction.
        const double result = offsets_[slice] + scales_[slice] * x_[at];
        const int observed = static_cast<int>(isObserved(given));
        const int outlier = flags_ == nullptr ? 0 : observed & static_cast<int>(flags_[at] != 0);
        const int kept = replace_ == kAll ? 0 : observed & ~(replace_ == kOutliers ? outlier : 0);
        staging_.values[staged] = std::array{result, given}[kept];
        outliers_[staged] = std::array{0.0, given - result}[outlier];
        count += outlier;
      }
      found += count;
    });
    *found_ += static_cast<double>(found);
  }

 private:
  Staging staging_;
  const T* x_;
  const double* offsets_;
  const double* scales_;
  int replace_;
  const T* flags_;
  double* outliers_;
  double* found_;
};

const auto kSurvey = Registration::of<Survey>("survey");
const auto kLoad = Registration::of<Load>("load");
const auto kStore = Registration::of<Store>("store");

}  // namespace
}  // namespace tctv
