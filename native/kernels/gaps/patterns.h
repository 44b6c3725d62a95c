// Some of a stack's slices as the variables of a Gaussian model, and the sets of them that are
// missing.
#pragma once

#include <bit>
#include <cstdint>
#include <numeric>
#include <span>
#include <string>
#include <unordered_map>

#include "kernels/inverse.h"
#include "kernels/stack.h"

namespace tctv {

// Where each slice of the list `slices` starts.
inline std::vector<Index> sliceStarts(const Stack& stack, const Spec& spec) {
  constexpr std::size_t kMost = 1024;
  std::vector<Index> starts;
  for (const double slice : spec.list("slices"))
    starts.push_back(checkedIndex(slice, 0, stack.slices - 1) * stack.plane);
  require(!starts.empty() && starts.size() <= kMost, "some slices");
  return starts;
}

// The pixels that a kernel works on: those of one `label`, or without `labels` all.
template <class T>
class PixelClass {
 public:
  PixelClass(const Stack& stack, const Spec& spec)
      : labels_(spec.optionalArray<T>("labels", stack.plane)),
        label_(labels_ == nullptr ? 0 : spec.number("label")) {}

  [[nodiscard]] bool has(Index pixel) const {
    return labels_ == nullptr || labels_[pixel] == label_;
  }

 private:
  const T* labels_;
  T label_;
};

// Steps of about the golden section through so many places, so that any first few are spread
// evenly.
inline Index goldenStep(Index places) {
  auto step = static_cast<Index>(0.618034 * static_cast<double>(places));
  while (std::gcd(step, places) != 1) ++step;
  return step;
}

// A pattern of gaps: a bit for each variable, set where it is missing.
using Word = std::uint32_t;
using Bits = std::span<const Word>;
constexpr Index kWordBits = 32;

// The pattern of each pixel of a plane. One outside the class has no gaps.
class GapBits {
 public:
  template <class T>
  GapBits(const T* data, const std::vector<Index>& starts, Index plane, const PixelClass<T>& pixels)
      : words_(divideUp(std::ssize(starts), kWordBits)),
        memory_(plane * (words_ * sizeof(Word) + 1)),
        bits_(reinterpret_cast<Word*>(memory_.data())),
        hasGap_(reinterpret_cast<bool*>(bits_ + plane * words_)) {
    parallelRanges(plane, 2048, [&](Index begin, Index end) {
      const Scratch<Word> run(end - begin);
      for (Index word = 0; word < words_; ++word) {
        std::fill_n(run.data(), end - begin, 0);
        for (Index k = word * kWordBits; k < std::min(std::ssize(starts), (word + 1) * kWordBits);
             ++k) {
          forEntries(end - begin, [to = run.data(), from = data + starts[k] + begin,
                                   bit = Word{1} << k % kWordBits](Index i) {
            to[i] |= isObserved(from[i]) ? 0 : bit;
          });
        }
        for (Index i = begin; i < end; ++i) {
          bits_[i * words_ + word] = run[i - begin];
          hasGap_[i] |= (run[i - begin] != 0) & pixels.has(i);
        }
      }
    });
  }

  [[nodiscard]] bool hasGap(Index pixel) const { return hasGap_[pixel]; }
  [[nodiscard]] Bits of(Index pixel) const {
    return {bits_ + pixel * words_, bits_ + (pixel + 1) * words_};
  }

 private:
  Index words_;
  Memory memory_;
  Word* bits_;
  bool* hasGap_;
};

// Numbers the distinct patterns in the order of their first appearance.
class Patterns {
 public:
  int add(Bits bits) {
    const std::string_view key(reinterpret_cast<const char*>(bits.data()), bits.size_bytes());
    if (key == lastKey_) return last_;
    lastKey_ = key;
    const auto [entry, isNew] = numbers_.try_emplace(lastKey_, static_cast<int>(lost.size()));
    if (isNew) {
      std::vector<int>& own = lost.emplace_back();
      for (int word = 0; word < std::ssize(bits); ++word) {
        for (Word rest = bits[word]; rest != 0; rest &= rest - 1)
          own.push_back(word * static_cast<int>(kWordBits) + std::countr_zero(rest));
      }
      squares += std::ssize(own) * std::ssize(own);
    }
    return last_ = entry->second;
  }

  std::vector<std::vector<int>> lost;
  Index squares = 0;  // of the patterns' sizes

 private:
  std::unordered_map<std::string, int> numbers_;
  std::string lastKey_;
  int last_ = 0;
};

// The inverse of the lost rows and columns of a precision: their covariance, given all the others.
inline void invertBlock(const Matrix<double>& block, const double* precision, Index n,
                        const std::vector<int>& lost) {
  for (Index i = 0; i < block.rows; ++i) {
    std::fill_n(block.row(i), block.stride, 0);
    for (Index j = 0; j < block.rows; ++j) block.row(i)[j] = precision[lost[i] * n + lost[j]];
  }
  invertDefinite(block);
}

}  // namespace tctv
