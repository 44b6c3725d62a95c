// Between the user's row-major order and units and a stack's, one staged range at a time.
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

  // Calls visit(slice, index in the stack, index in the staging) for each staged entry.
  template <class Visit>
  void forEach(const Visit& visit) const {
    const Index begin = checkedIndex(range_[0], 0, stack.count);
    const Index count = checkedIndex(range_[1], 0, std::min(capacity, stack.count - begin));
    const Index slices = stack.slices;
    for (Index first = 0; first < std::min(slices, count); ++first) {
      const Index slice = (begin + first) % slices;
      Index at = slice * stack.plane + (begin + first) / slices;
      for (Index staged = first; staged < count; staged += slices) visit(slice, at++, staged);
    }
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
    staging_.forEach([&](Index /*slice*/, Index at, Index staged) {
      const double value = staging_.values[staged];
      const double held = lesser(greatest_, greater(least_, value));  // in this order NaN stays
      x_[at] = drop_ && held != value ? NAN : (held - offset_) / scale_;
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
    Index found = 0;
    staging_.forEach([&, values = staging_.values](Index slice, Index at, Index staged) {
      const double given = values[staged];
      const double result = offsets_[slice] + scales_[slice] * x_[at];
      const bool outlier = flags_ != nullptr && isObserved(given) && flags_[at] != 0;
      const bool replaced =
          !isObserved(given) || replace_ == kAll || (replace_ == kOutliers && outlier);
      values[staged] = replaced ? result : given;
      outliers_[staged] = outlier ? given - result : 0;
      found += outlier ? 1 : 0;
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
