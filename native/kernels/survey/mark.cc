// From numbers of any type, in row-major order, to floats with their gaps marked.
#include <cstdint>
#include <cstring>
#include <limits>
#include <tuple>

#include "kernels/stack.h"

namespace tctv {
namespace {

// The contents of any typed array, whose bytes have been copied into a buffer of doubles.
class Numbers {
  using Types = std::tuple<std::int8_t, std::uint8_t, std::int16_t, std::uint16_t, std::int32_t,
                           std::uint32_t, std::int64_t, std::uint64_t, float, double>;

 public:
  Numbers(const Spec& spec, Index count)
      : type_(spec.choice("type", {"Int8", "Uint8", "Int16", "Uint16", "Int32", "Uint32",
                                   "BigInt64", "BigUint64", "Float32", "Float64"})),
        bytes_(spec.array<double>("numbers", count)) {}

  // Calls visit(numbers), with a pointer of their own type.
  template <class Visit>
  void visit(const Visit& visit) const {
    std::apply(
        [&, index = 0](auto... zero) mutable {
          ((index++ == type_ ? visit(static_cast<const decltype(zero)*>(bytes_)) : void()), ...);
        },
        Types{});
  }

 private:
  int type_;
  const void* bytes_;
};

template <class T>
class Mark {
 public:
  explicit Mark(const Spec& spec)
      : count_(Stack(spec).count),
        numbers_(spec, count_),
        x_(spec.array<T>("x", count_)),
        nodata_(spec.number("nodata")),
        gap_(spec.number("gap")) {}

  void operator()() const {
    numbers_.visit([&](const auto* numbers) {
      forEntries(count_, [numbers, x = x_, nodata = nodata_, gap = gap_](Index i) {
        const auto value = static_cast<T>(numbers[i]);
        x[i] = value == nodata || !isObserved(value) ? gap : value == gap ? -gap : value;
      });
    });
  }

 private:
  Index count_;
  Numbers numbers_;
  T* x_;
  T nodata_;
  T gap_;
};

template <class T>
class Hide {
 public:
  explicit Hide(const Spec& spec)
      : box_(spec),
        flagShape_(spec.sizes("flagShape")),
        numbers_(spec, product(flagShape_)),
        x_(spec.array<T>("x", box_.count)),
        hidden_(spec.array<double>("hidden", 1)),
        filler_(spec.number("filler")),
        observed_(spec.flag("observed")) {
    require(flagShape_.size() == box_.shape.size(), "a length of the flags for each axis");
    // Neighbouring axes that the flags follow, or do not, are joined.
    for (Index axis = box_.order() - 1, stride = 1; axis >= 0; stride *= flagShape_[axis--]) {
      const Index length = box_.shape[axis];
      require(flagShape_[axis] == length || flagShape_[axis] == 1, "flags that cover the box");
      const Index step = flagShape_[axis] == 1 ? 0 : stride;
      if (length == 1) continue;
      if (!runs_.empty() && (runs_.back().step == 0) == (step == 0)) {
        runs_.back().length *= length;
      } else {
        runs_.push_back({length, step});
      }
    }
    if (runs_.empty() || runs_[0].step != 0) runs_.insert(runs_.begin(), {1, 0});
    if (runs_.size() == 1) runs_.push_back({1, 0});
  }

  void operator()() const {
    const Index flags = product(flagShape_);
    const Scratch<std::uint8_t> hides(flags);
    numbers_.visit([&](const auto* numbers) {
      forEntries(flags, [numbers, hides = hides.data(), observed = observed_](Index i) {
        hides[i] = (numbers[i] != 0) != observed || !isObserved(numbers[i]);
      });
    });
    const Index shared = runs_[0].length;  // entries under one flag
    const Index length = runs_[1].length;
    Index hidden = 0;
    for (Index line = 0; line < box_.count / shared / length; ++line) {
      Index first = 0;
      for (Index k = 2, rest = line; k < std::ssize(runs_); rest /= runs_[k++].length)
        first += rest % runs_[k].length * runs_[k].step;
      hidden += shared * hideLine(x_ + line * length * shared, &hides[first], length, shared);
    }
    *hidden_ = static_cast<double>(hidden);
  }

 private:
  Index hideLine(T* x, const std::uint8_t* hides, Index length, Index shared) const {
    if (shared == 1) {
      forEntries(length, [=, filler = filler_](Index i) { x[i] = hides[i] != 0 ? filler : x[i]; });
    } else {
      const std::uint8_t* end = hides + length;
      for (const void* at = hides;
           (at = std::memchr(at, 1, end - static_cast<const std::uint8_t*>(at))) != nullptr;) {
        const Index i = static_cast<const std::uint8_t*>(at) - hides;
        std::fill_n(x + i * shared, shared, filler_);
        at = hides + i + 1;
      }
    }
    return static_cast<Index>(sumEntries(length, [=](Index i) { return int{hides[i]}; }));
  }

  struct Run {
    Index length;
    Index step;  // among the flags
  };

  Stack box_;
  std::vector<Index> flagShape_;
  Numbers numbers_;
  T* x_;
  double* hidden_;
  T filler_;
  bool observed_;
  std::vector<Run> runs_;  // innermost first
};

const auto kMark = Registration::of<Mark>("mark");
const auto kHide = Registration::of<Hide>("hide");

}  // namespace
}  // namespace tctv
