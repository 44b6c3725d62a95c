// Between the user's row-major order and units and a stack's, one chunk at a time.
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "kernels/stack.h"
#include "math/matrix.h"

namespace tctv {
namespace {

// Its passes run in the chunk's own order, where they vectorise whatever the number of slices.
class Chunk {
  // The units are repeated to at least this length.
  static constexpr Index kLeastPeriod = 512;

 public:
  explicit Chunk(const Spec& spec)
      : stack(spec),
        capacity(spec.size("capacity")),
        period(roundUp(kLeastPeriod, stack.slices)),
        singles_(spec.holds<float>("chunk")),
        values_(arrayOf(spec, "chunk")),
        offsets_(spec.array<double>("offsets", stack.slices)),
        scales_(spec.array<double>("scales", stack.slices)),
        range_(spec.array<double>("range", 2)) {}

  // An array of the chunk's type and length.
  [[nodiscard]] void* arrayOf(const Spec& spec, const char* name) const {
    if (singles_) return spec.array<float>(name, capacity);
    return spec.array<double>(name, capacity);
  }

  // Calls visit(values), with a pointer of their own type, once the range and the units are read.
  template <class Visit>
  void open(const Visit& visit) {
    begin_ = checkedIndex(range_[0], 0, stack.count);
    count = checkedIndex(range_[1], 0, std::min(capacity, stack.count - begin_));
    units_.resize(period > stack.slices ? 2 * period : 0);
    for (Index i = 0; i < std::ssize(units_); ++i)
      units_[i] = (i < period ? offsets_ : scales_)[i % stack.slices];
    if (singles_) return visit(static_cast<float*>(values_));
    visit(static_cast<double*>(values_));
  }

  // Calls visit(from, end) on stretches of the chunk that fit in cache, on all threads.
  template <class Visit>
  void forStretches(const Visit& visit) const {
    parallelRanges(count, std::max(kGrain, 64 * stack.slices), visit);
  }

  // Entries side by side, the place of the first in the period, and their units.
  struct Run {
    Index first;
    Index length;
    Index phase;
    const double* offsets;
    const double* scales;
  };

  template <class Visit>
  void forRuns(Index from, Index end, const Visit& visit) const {
    const double* offsets = units_.empty() ? offsets_ : units_.data();
    const double* scales = units_.empty() ? scales_ : units_.data() + period;
    while (from < end) {
      const Index phase = (begin_ + from) % period;
      const Index length = std::min(end - from, period - phase);
      visit(Run{from, length, phase, offsets + phase, scales + phase});
      from += length;
    }
  }

  // Between a stack and the entries of a stretch.
  template <class T>
  void scatter(T* x, const T* entries, Index from, Index end) const {
    forBoxes(from, end, [&](Index first, Index at, Index pixels, Index slices) {
      transpose(x + at, stack.plane, entries + first - from, stack.slices, pixels, slices);
    });
  }

  template <class T>
  void gather(T* entries, const T* x, Index from, Index end) const {
    forBoxes(from, end, [&](Index first, Index at, Index pixels, Index slices) {
      transpose(entries + first - from, stack.slices, x + at, stack.plane, slices, pixels);
    });
  }

  const Stack stack;
  const Index capacity;
  const Index period;
  Index count = 0;

 private:
  // The end of one pixel, whole pixels, and the start of another.
  template <class Visit>
  void forBoxes(Index from, Index end, const Visit& visit) const {
    while (from < end) {
      const Index slice = (begin_ + from) % stack.slices;
      const Index slices = std::min(end - from, stack.slices - slice);
      const Index pixels = slices == stack.slices ? (end - from) / slices : 1;
      visit(from, slice * stack.plane + (begin_ + from) / stack.slices, pixels, slices);
      from += pixels * slices;
    }
  }

  bool singles_;
  void* values_;
  const double* offsets_;
  const double* scales_;
  const double* range_;
  Index begin_ = 0;
  std::vector<double> units_;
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
        reach_(spec.integer("reach", 1, kExponents)),
        bins_(spec.array<double>("bins", 3 * kExponents)),
        ends_(spec.array<double>("ends", 2 * chunk_.stack.slices)) {}

  void operator()() {
    chunk_.open([&](const auto* values) {
      const Index period = chunk_.period;
      const Scratch<double> memory(3 * period);
      double* lows = &memory[period];
      double* highs = lows + period;
      std::fill_n(lows, period, kInfinity);
      std::fill_n(highs, period, -kInfinity);
      chunk_.forRuns(0, chunk_.count, [&](const Chunk::Run& run) {
        forEntries(run.length, [run, to = memory.data(), from = values + run.first,
                                lows = lows + run.phase, highs = highs + run.phase](Index i) {
          const double given = from[i];
          const double value = (given - run.offsets[i]) / run.scales[i];
          // An infinite value may have given the units, and must not pass for a gap.
          const double kept = isObserved(value) | !isObserved(given) ? value : kInfinity;
          lows[i] = lesser(kept, lows[i]);
          highs[i] = greater(kept, highs[i]);
          to[i] = kept;
        });
        addRun(memory.data(), run.length);
      });
      for (Index i = 0; i < period; ++i) {
        double* ends = ends_ + 2 * (i % chunk_.stack.slices);
        ends[0] = lesser(ends[0], lows[i]);
        ends[1] = greater(ends[1], highs[i]);
      }
    });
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

  void addRun(const double* values, Index length) {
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
    first_ = end_ = fullest_;
    for (Index bin = fullest_; bin > 0 && bin >= first_ - reach_; --bin)
      first_ = bins_[3 * bin] > 0 ? bin : first_;
    for (Index bin = fullest_; bin < kExponents - 1 && bin < end_ + reach_; ++bin)
      end_ = bins_[3 * bin] > 0 ? bin + 1 : end_;
  }

  // The bins in use, without a break, round the fullest.
  Index fullest_ = 1;
  Index first_ = 1;
  Index end_ = 1;
  Chunk chunk_;
  Index reach_;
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

  void operator()() {
    chunk_.open([&](const auto* values) {
      chunk_.forStretches([&](Index from, Index end) {
        const Scratch<T> entries(end - from);
        chunk_.forRuns(from, end, [&](const Chunk::Run& run) {
          forEntries(run.length,
                     [run, to = &entries[run.first - from], given = values + run.first,
                      least = least_, greatest = greatest_, outside = drop_ ? NAN : 0.0](Index i) {
                       const double value = (given[i] - run.offsets[i]) / run.scales[i];
                       // In this order NaN stays.
                       const double held = lesser(greatest, greater(least, value));
                       to[i] = held + (held != value ? outside : 0);
                     });
        });
        chunk_.scatter(x_, entries.data(), from, end);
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
        outliers_(spec.buffers.contains("outliers") ? chunk_.arrayOf(spec, "outliers") : nullptr),
        found_(spec.array<double>("found", 2)),
        low_(spec.number("low")),
        high_(spec.number("high")),
        least_(spec.number("least")),
        greatest_(spec.number("greatest")),
        logarithms_(spec.flag("logarithms")) {}

  void operator()() {
    std::atomic<Index> found = 0;
    std::atomic<Index> beyond = 0;
    chunk_.open([&]<class V>(V* values) {
      chunk_.forStretches([&](Index from, Index end) {
        const Index count = end - from;
        const Scratch<T> entries(2 * count);
        const Scratch<V> results(2 * count);
        const Stretch<V> stretch{
            values + from, results.data(),
            outliers_ == nullptr ? &results[count] : static_cast<V*>(outliers_) + from,
            entries.data(), &entries[count]};
        chunk_.gather(stretch.x, x_, from, end);
        if (flags_ == nullptr) std::fill_n(stretch.flags, count, 0);
        if (flags_ != nullptr) chunk_.gather(stretch.flags, flags_, from, end);
        chunk_.forRuns(from, end, [&](const Chunk::Run& run) { convert(stretch, run, from); });
        found += static_cast<Index>(replace(stretch, count));
        beyond += static_cast<Index>(sumEntries(count, [=](Index i) {
          constexpr V kLargest = std::numeric_limits<V>::max();
          const V size = std::abs(stretch.values[i]);
          return (size <= kLargest) & (std::abs(stretch.outliers[i]) <= kLargest) ? V{0} : V{1};
        }));
      });
    });
    found_[0] += static_cast<double>(found);
    found_[1] += static_cast<double>(beyond);
  }

 private:
  template <class V>
  struct Stretch {
    V* values;
    V* results;
    V* outliers;
    T* x;
    T* flags;
  };

  // Sets the results, in the user's units. Then x marks the values that were held on loading, which
  // the model never saw.
  template <class V>
  void convert(const Stretch<V>& stretch, const Chunk::Run& run, Index from) const {
    if (logarithms_) return convert(stretch, run, from, [](double x) { return std::exp(x); });
    convert(stretch, run, from, [](double x) { return x; });
  }

  template <class V, class Scale>
  void convert(const Stretch<V>& stretch, const Chunk::Run& run, Index from, Scale valueOf) const {
    forEntries(run.length, [run, valueOf, to = stretch.results + run.first - from,
                            x = stretch.x + run.first - from, low = low_, high = high_](Index i) {
      to[i] = clamped(valueOf(run.offsets[i] + run.scales[i] * x[i]), low, high);
    });
    if (replace_ != kAll) return;
    forEntries(run.length, [run, valueOf, given = stretch.values + run.first - from, least = least_,
                            greatest = greatest_, held = stretch.x + run.first - from](Index i) {
      const double below = valueOf(run.offsets[i] + run.scales[i] * least) - given[i];
      const double above = given[i] - valueOf(run.offsets[i] + run.scales[i] * greatest);
      held[i] = (below > 0) | (above > 0) ? 1.0 : 0.0;
    });
  }

  // Returns the count of the outliers.
  template <class V>
  [[nodiscard]] double replace(const Stretch<V>& stretch, Index count) const {
    return sumEntries(
        count, [stretch, outliers = V(replace_ != kGaps), all = V(replace_ == kAll)](Index i) {
          const V given = stretch.values[i];
          const V result = stretch.results[i];
          const T flag = stretch.flags[i];
          const V outlier = isObserved(given) & (std::abs(flag) > 0) ? 1 : 0;
          const V seen = isObserved(flag) & (stretch.x[i] == 0) ? all : 0;
          stretch.values[i] = isObserved(given) & (outliers * outlier + seen == 0) ? given : result;
          stretch.outliers[i] = outlier > 0 ? given - result : 0;
          return outlier;
        });
  }

  Chunk chunk_;
  const T* x_;
  int replace_;
  const T* flags_;
  void* outliers_;
  double* found_;
  double low_;
  double high_;
  double least_;
  double greatest_;
  bool logarithms_;
};

const auto kExtent = Registration::of<Extent>("extent");
const auto kLoad = Registration::of<Load>("load");
const auto kStore = Registration::of<Store>("store");

}  // namespace
}  // namespace tctv
