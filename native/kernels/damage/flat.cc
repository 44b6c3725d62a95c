// Constant regions, such as padding, a mask's background or a saturated sky: they hold no noise.
#include <cstdint>

#include "kernels/bands.h"

namespace tctv {
namespace {

template <class T>
class Flat {
  // The side of the smallest constant square. Sparse counts would make a smaller one by chance.
  static constexpr Index kSide = 12;
  // As little as this of it need lie inside the slice, so that a thin border counts.
  static constexpr Index kThinnest = 2;
  // Steps by which a region grows into equal entries, to reach its corners and inlets.
  static constexpr Index kGrowth = 6;
  // Entries that are searched together for an imputed one.
  static constexpr Index kRun = 512;

 public:
  explicit Flat(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        states_(spec.array<T>("states", stack_.count)),
        counts_(spec.array<double>("counts", stack_.slices)),
        repeats_(spec.array<double>("repeats", stack_.slices)) {}

  void operator()() const {
    parallelItems(stack_.slices, 2 * stack_.plane, [&](Index slice) {
      const T* data = data_ + slice * stack_.plane;
      T* states = states_ + slice * stack_.plane;
      const auto countRepeats = [=, plane = stack_.plane,
                                 down = stack_.rows > 1 ? stack_.columns : 1] {
        return sumEntries(plane - down, [=](Index i) {
          const bool repeats = (data[i] == data[i + 1]) | (data[i] == data[i + down]);
          return (repeats & (states[i] != T{kFlat})) ? T{1} : T{0};
        });
      };
      repeats_[slice] = countRepeats();
      counts_[slice] = repeats_[slice] < kSide ? 0 : mark(data, states);
      if (counts_[slice] > 0) repeats_[slice] = countRepeats();
    });
  }

 private:
  Index mark(const T* data, T* states) const {
    const Index plane = stack_.plane;
    const Index columns = stack_.columns;
    // An imputed entry takes the value before it, so that outliers break up no region.
    const Scratch<T> values(plane);
    std::copy_n(data, plane, values.data());
    for (Index first = 1; first < plane; first += kRun) {
      const Index count = std::min(kRun, plane - first);
      if (sumEntries(count, [=](Index i) { return int{states[first + i] == T{kImputed}}; }) == 0)
        continue;
      for (Index i = first; i < first + count; ++i)
        values[i] = states[i] == T{kImputed} ? values[i - 1] : data[i];
    }
    const Scratch<std::uint8_t> flags(2 * plane);
    if (!markSquares(values.data(), flags.data())) return 0;
    for (Index step = 0; step < kGrowth; ++step) {
      for (const Index apart : {Index{1}, columns}) {
        std::copy_n(flags.data(), plane, &flags[plane]);
        for (const Index to : {Index{0}, apart}) {
          forEntries(plane - apart, [=, v = values.data(), now = &flags[to],
                                     before = &flags[plane + apart - to]](Index i) {
            now[i] |= before[i] & static_cast<int>(v[i] == v[i + apart]);
          });
        }
      }
    }
    return sumEntries(plane, [=, flags = flags.data()](Index i) {
      const bool flat = (flags[i] != 0) & (states[i] != T{kImputed});
      states[i] = flat ? T{kFlat} : states[i];
      return flat ? T{1} : T{0};
    });
  }

  // False only if no kSide neighbours are equal.
  [[nodiscard]] bool mayHaveRun(const T* row) const {
    return sumEntries(stack_.columns - kSide + 1, [=](Index j) {
             return int{(row[j] == row[j + 1]) & (row[j] == row[j + 2]) & (row[j] == row[j + 4]) &
                        (row[j] == row[j + 6]) & (row[j] == row[j + 8]) & (row[j] == row[j + 9]) &
                        (row[j] == row[j + 10]) & (row[j] == row[j + kSide - 1])};
           }) > 0;
  }

  // Flags every constant square. Returns whether there is one.
  bool markSquares(const T* values, std::uint8_t* flags) const {
    const Index rows = stack_.rows;
    const Index columns = stack_.columns;
    const auto needed = [](Index at, Index length) {
      return std::min(length, at == length - 1 ? kThinnest : clamped(at + 1, kThinnest, kSide));
    };
    std::fill_n(flags, stack_.plane, 0);
    const Scratch<Index> heights(columns);
    std::fill_n(heights.data(), columns, 0);
    bool found = false;
    for (Index i = 0; i < rows; ++i) {
      const T* row = values + i * columns;
      // Most rows have no long run, and only their ends can be part of a square.
      const bool hasRun = columns <= 2 * kSide || mayHaveRun(row);
      for (Index j = 0, run = 0; j < columns; ++j) {
        if (j == kSide && !hasRun) {
          j = columns - kThinnest;
          std::fill(&heights[kSide], &heights[j], 0);
          run = 0;
        }
        run = j > 0 && row[j] == row[j - 1] ? run + 1 : 1;
        const Index wide = needed(j, columns);
        const bool goesOn = i > 0 && row[j] == row[j - columns];
        heights[j] = run < wide ? 0 : goesOn ? heights[j] + 1 : 1;
        const Index high = needed(i, rows);
        if (heights[j] < high || std::max(wide, high) < kSide) continue;
        found = true;
        const Index fresh = heights[j] == high ? high : 1;
        for (Index k = i + 1 - fresh; k <= i; ++k)
          std::fill_n(flags + k * columns + j + 1 - wide, wide, 1);
      }
    }
    return found;
  }

  Stack stack_;
  const T* data_;
  T* states_;
  double* counts_;
  double* repeats_;
};

const auto kFlatRegions = Registration::of<Flat>("flat");

}  // namespace
}  // namespace tctv
