// Some of a stack's slices as the variables of a Gaussian model, and the sets of them that are
// missing.
#pragma once

#include <numeric>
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

// Numbers the distinct patterns of gaps in the order of their first appearance.
class Patterns {
 public:
  template <class IsMissing>
  int add(Index variables, const IsMissing& isMissing) {
    key_.assign(divideUp(variables, 8), 0);
    for (Index k = 0; k < variables; ++k)
      key_[k / 8] = static_cast<char>(key_[k / 8] | (isMissing(k) ? 1 << k % 8 : 0));
    if (key_ == lastKey_) return last_;
    const auto [entry, isNew] = numbers_.try_emplace(key_, static_cast<int>(lost.size()));
    if (isNew) {
      lost.emplace_back();
      for (int k = 0; k < variables; ++k) {
        if (isMissing(k)) lost.back().push_back(k);
      }
      squares += std::ssize(lost.back()) * std::ssize(lost.back());
    }
    lastKey_ = key_;
    return last_ = entry->second;
  }

  std::vector<std::vector<int>> lost;
  Index squares = 0;  // of the patterns' sizes

 private:
  std::unordered_map<std::string, int> numbers_;
  std::string key_;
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
