// Where the gaps are, and what lies round them.
#include <bit>
#include <cstdint>

#include "kernels/blur.h"

namespace tctv {
namespace {

// Good to 0.01, and unlike std::log it is vectorised.
template <class T>
T roughLog(T value) {
  const auto bits = std::bit_cast<std::int32_t>(static_cast<float>(value));
  const float fraction = static_cast<float>(bits & 0x7fffff) * 0x1p-23F;
  return 0.693147F *
         (static_cast<float>((bits >> 23) - 127) + fraction + 0.3466F * fraction * (1 - fraction));
}

// Counts the observed entries of each slice and of each pixel.
template <class T>
class CountGaps {
 public:
  explicit CountGaps(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        inSlices_(spec.array<double>("inSlices", stack_.slices)),
        inPixels_(spec.array<T>("inPixels", stack_.plane)) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      inSlices_[slice] = sumEntries(stack_.plane, [data = data_ + slice * stack_.plane](Index i) {
        return isObserved(data[i]) ? T{1} : T{0};
      });
    });
    parallelRanges(stack_.plane, 4096, [&](Index begin, Index end) {
      std::fill(inPixels_ + begin, inPixels_ + end, 0);
      for (Index slice = 0; slice < stack_.slices; ++slice) {
        forEntries(end - begin,
                   [counts = inPixels_ + begin, data = data_ + slice * stack_.plane + begin](
                       Index i) { counts[i] += isObserved(data[i]) ? 1 : 0; });
      }
    });
  }

 private:
  Stack stack_;
  const T* data_;
  double* inSlices_;
  T* inPixels_;
};

// The logarithms of how far an entry is from its slice's observations, and of how rough x is near
// it.
template <class T>
class Surroundings {
  // The widths, squared, of the blurs of the mask and of the differences.
  static constexpr T kNear = 2;
  static constexpr T kWide = 6;
  // Roughness is at least this share of its slice's mean.
  static constexpr T kSmoothest = 0.02;

 public:
  explicit Surroundings(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        remoteness_(spec.array<T>("remoteness", stack_.count)),
        roughness_(spec.array<T>("roughness", stack_.count)),
        moves_(spec.optionalArray<T>("moves", stack_.count)) {}

  void operator()() const {
    parallelItems(stack_.slices, 8 * stack_.plane, [&](Index slice) {
      const Index plane = stack_.plane;
      T* remote = remoteness_ + slice * plane;
      T* rough = roughness_ + slice * plane;
      std::fill_n(rough, plane, 0);
      for (const auto along : {Difference::kRows, Difference::kColumns}) {
        Difference(stack_, along, true).apply(remote, x_ + slice * plane);
        forEntries(plane, [=](Index i) { rough[i] += remote[i] * remote[i]; });
      }
      takeLocalLogarithm(rough, kWide);
      if (moves_ != nullptr) takeLocalLogarithm(moves_ + slice * plane, kNear);
      forEntries(plane, [=, data = data_ + slice * plane](Index i) {
        remote[i] = isObserved(data[i]) ? 1 : 0;
      });
      smooth(remote, stack_.rows, stack_.columns, kNear);
      // The blur falls exponentially, so its logarithm is a distance.
      forEntries(plane, [=](Index i) {
        remote[i] = roughLog(T{0.5} - roughLog(lesser<T>(remote[i], 1) + T{1e-12}));
      });
    });
  }

 private:
  void takeLocalLogarithm(T* squares, T width) const {
    smooth(squares, stack_.rows, stack_.columns, width);
    const T least = 1e-12 + kSmoothest * sumEntries(stack_.plane, [=](Index i) {
                              return squares[i];
                            }) / stack_.plane;
    forEntries(stack_.plane, [=](Index i) { squares[i] = roughLog(squares[i] + least); });
  }

  Stack stack_;
  const T* data_;
  const T* x_;
  T* remoteness_;
  T* roughness_;
  T* moves_;
};

// The logarithm of how unusual the pixels near each are: how sharply their observed values bend
// from slice to slice, beside the bends of all pixels.
template <class T>
class Rarity {
  static constexpr Index kMostSlices = 48;
  static constexpr T kWidth = 2;  // of the blur, squared
  static constexpr T kLeast = 0.05;

 public:
  explicit Rarity(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        rarity_(spec.array<T>("rarity", stack_.plane)) {}

  void operator()() const {
    const Index plane = stack_.plane;
    const Scratch<T> memory(2 * plane);
    T* counts = memory.data();
    T* bends = counts + plane;
    std::fill_n(rarity_, plane, 0);
    std::fill_n(counts, plane, 0);
    const Index step = divideUp(stack_.slices, kMostSlices);
    for (Index slice = 1; slice < stack_.slices - 1; slice += step) {
      checkpoint();
      const T mean = sumEntries(plane,
                                [=, x = x_ + slice * plane](Index i) {
                                  return bends[i] = x[i - plane] + x[i + plane] - 2 * x[i];
                                }) /
                     plane;
      const T variance =
          sumEntries(plane, [=](Index i) { return (bends[i] - mean) * (bends[i] - mean); }) / plane;
      forEntries(plane, [=, sums = rarity_, data = data_ + slice * plane,
                         unit = 1 / (variance + T{1e-20})](Index i) {
        sums[i] += isObserved(data[i]) ? unit * (bends[i] - mean) * (bends[i] - mean) : 0;
        counts[i] += isObserved(data[i]) ? 1 : 0;
      });
    }
    for (T* sums : {rarity_, counts}) smooth(sums, stack_.rows, stack_.columns, kWidth);
    // Far from any observation, a pixel is taken for a usual one.
    forEntries(plane, [=, rarity = rarity_](Index i) {
      rarity[i] = roughLog<T>((rarity[i] + kLeast) / (counts[i] + kLeast) + kLeast);
    });
  }

 private:
  Stack stack_;
  const T* data_;
  const T* x_;
  T* rarity_;
};

const auto kRarity = Registration::of<Rarity>("rarity");
const auto kCountGaps = Registration::of<CountGaps>("count");
const auto kSurroundings = Registration::of<Surroundings>("surroundings");

}  // namespace
}  // namespace tctv
