// Non-local filtering. The patches most like a reference patch are the rows of a matrix, whose
// small singular values are noise. Every patch is rebuilt without them, and the results are
// averaged where they overlap. No decomposition is needed: one inverse and five products do it.
#include "kernels/adaptive/matching.h"
#include "kernels/inverse.h"

namespace tctv {
namespace {

// Patches of a group whose variances stand for those of all.
constexpr Index kVarianceSamples = 8;

// Beyond this many thresholds in a group, single precision no longer resolves its noise.
constexpr double kMostEnergy = 3e5;

// Turns the Gram matrix into the filter 3 B⁴ − 2 B⁶, where B = G (G + ridge)⁻¹. That is a smooth
// step from 0 to 1, which passes half of an eigenvalue of 2.4 ridges. Returns the filter's trace.
template <class T>
T filterOf(const Matrix<T>& gram, T ridge) {
  const Index n = gram.rows;
  const ScratchMatrix<T> square(n, n);
  const ScratchMatrix<T> fourth(n, n);
  forEntries(gram.extent(), [=, unit = 1 / ridge](Index i) { gram.data[i] *= unit; });
  for (Index i = 0; i < n; ++i) gram.row(i)[i] += 1;
  invertDefinite(gram);
  for (Index i = 0; i < n; ++i) gram.row(i)[i] -= 1;  // −B
  multiply<T>(square, gram, gram);
  multiply<T>(fourth, square, square);
  multiply<T>(gram, fourth, square, {.scale = -2, .also = fourth.data, .times = 3});
  T trace = 0;
  for (Index i = 0; i < n; ++i) trace += gram.row(i)[i];
  return trace;
}

// The weight in the average, along one side of a patch: less at the rim, which is matched worst.
template <class T>
T taperAt(Index at, Index side) {
  const T offset = static_cast<T>(2 * (at % side) + 1) / side - 1;
  return 1 - offset * offset;
}

template <class T>
std::vector<T> taperOf(const Triple& sides, Index bands) {
  constexpr Index kPadding = 16;  // the widest vector
  std::vector<T> taper(bands * sides[0] * sides[1] * sides[2] + kPadding);
  for (Index i = 0; i < std::ssize(taper); ++i)
    taper[i] = taperAt<T>(i, sides[1]) * taperAt<T>(i / sides[1], sides[0]);
  return taper;
}

template <class T>
class Groups {
 public:
  explicit Groups(const Spec& spec)
      : stack_(spec),
        patches_(stack_, spec),
        strides_(readTriple(spec, "stride", patches_.sides)),
        size_(std::min(spec.integer("size", 1, 256), patches_.candidates)),
        bands_(spec.integer("bands", 1, stack_.bands)),
        together_(std::min(bands_, spec.size("together"))),
        sets_(divideUp(bands_, together_)),
        volume_(stack_.frames * stack_.plane),
        strength_(spec.number("strength")),
        x_(spec.array<T>("x", stack_.count)),
        variances_(spec.optionalArray<T>("variances", stack_.count)),
        levels_(spec.optionalArray<double>("levels", stack_.frames)),
        gaps_(spec.optionalArray<T>("gaps", stack_.count)),
        result_(spec.array<T>("result", stack_.count)),
        cover_(spec.array<T>("cover", sets_ * volume_)),
        guideRows_(patches_.rowOffsets(std::min(bands_, spec.size("guides")))),
        rows_(patches_.rowOffsets(together_)),
        taper_(taperOf<T>(patches_.sides, together_)) {
    if (spec.buffers.contains("places")) tracks_.emplace(spec, stack_, stack_.frames);
  }

  void operator()() const {
    std::fill_n(cover_, sets_ * volume_, 0);
    forSlices([&](Index at, const T* /*cover*/) { std::fill_n(result_ + at, stack_.plane, 0); });
    // Regions of one colour on a chessboard of eight write to different entries.
    Triple regions{};
    for (int k = 0; k < 3; ++k) {
      const Index reach =
          patches_.search[k] + patches_.sides[k] + (tracks_ && k < 2 ? 2 * tracks_->reach() : 0);
      regions[k] = std::max<Index>(1, referenceCount(k) / (divideUp(reach, strides_[k]) + 1));
    }
    for (Index colour = 0; colour < 8; ++colour) {
      Triple counts{};
      for (int k = 0; k < 3; ++k) counts[k] = (regions[k] + 1 - (colour >> k & 1)) / 2;
      parallelFor(counts[0] * counts[1] * counts[2], [&](Index index) {
        Triple begin{};
        Triple end{};
        for (int k = 0; k < 3; index /= counts[k++]) {
          const Index region = 2 * (index % counts[k]) + (colour >> k & 1);
          begin[k] = region * referenceCount(k) / regions[k];
          end[k] = (region + 1) * referenceCount(k) / regions[k];
        }
        for (Index frame = begin[2]; frame < end[2]; ++frame) filterRegion(begin, end, frame);
      });
    }
    parallelFor(sets_, [&](Index set) { spreadCover(cover_ + set * volume_); });
    forSlices([&](Index at, const T* cover) {
      forEntries(stack_.plane, [=, result = result_ + at, x = x_ + at](Index i) {
        result[i] = cover[i] > 0 ? result[i] / cover[i] : x[i];
      });
    });
  }

 private:
  template <class Body>
  void forSlices(const Body& body) const {
    parallelItems(bands_ * stack_.frames, stack_.plane, [&](Index slice) {
      const Index band = slice / stack_.frames;
      const Index frame = slice % stack_.frames;
      body(band * stack_.bandStep + frame * stack_.frameStep,
           cover_ + band / together_ * volume_ + frame * stack_.plane);
    });
  }

  [[nodiscard]] Index inCover(Index offset) const {
    if (stack_.frameStep == stack_.plane) return offset;
    return offset / stack_.frameStep * stack_.plane + offset % stack_.frameStep;
  }

  // References lie a stride apart, and the last one at the far edge.
  [[nodiscard]] Index referenceCount(int axis) const {
    return divideUp(patches_.corners[axis] - 1, strides_[axis]) + 1;
  }

  void filterRegion(const Triple& begin, const Triple& end, Index frame) const {
    const FlushSubnormals flush;
    const Scratch<Index> groups((end[0] - begin[0]) * (end[1] - begin[1]) * size_);
    Index count = 0;
    for (Index row = begin[0]; row < end[0]; ++row) {
      for (Index column = begin[1]; column < end[1]; ++column) {
        Triple corner{row, column, frame};
        for (int k = 0; k < 3; ++k)
          corner[k] = std::min(corner[k] * strides_[k], patches_.corners[k] - 1);
        if (!isWanted(patches_.offset(corner))) continue;
        matchPatches(&groups[size_ * count++], size_, x_, corner, patches_, guideRows_, tracks_);
      }
    }
    parallelFor(sets_, [&](Index set) {
      const FlushSubnormals flushHere;
      for (Index group = 0; group < count; ++group) filterGroup(&groups[size_ * group], set);
    });
  }

  // Whether the patch has a gap, or else any noise.
  [[nodiscard]] bool isWanted(Index corner) const {
    const T* stack = gaps_ != nullptr ? gaps_ : variances_;
    return stack == nullptr || std::any_of(guideRows_.begin(), guideRows_.end(), [&](Index row) {
             const T* first = stack + corner + row;
             return std::any_of(first, first + patches_.sides[1],
                                [&](T v) { return stack == gaps_ ? !isObserved(v) : v > 0; });
           });
  }

  // Calls visit(width), with a width that is known when compiling for the usual patches.
  template <class Visit>
  void withWidth(const Visit& visit) const {
    const auto each = [&](auto width) { vectorised([=] { visit(width); }); };
    switch (patches_.sides[1]) {
      case 4:
        return each(std::integral_constant<Index, 4>{});
      case 6:
        return each(std::integral_constant<Index, 6>{});
      case 8:
        return each(std::integral_constant<Index, 8>{});
      case 16:
        return each(std::integral_constant<Index, 16>{});
      default:
        return each(patches_.sides[1]);
    }
  }

  template <class Width>
  static void addRow(T* __restrict to, const T* __restrict from, T weight, Width width) {
    TCTV_SIMD
    for (Index j = 0; j < width; ++j) to[j] += weight * from[j];
  }

  // The noise's deviation at each entry of the group's mean patch, but never near zero.
  void measureDeviations(T* deviations, const Index* group, Index first, Index rows) const {
    const Index length = rows * patches_.sides[1];
    std::fill_n(deviations, length, variances_ == nullptr ? 1 : 0);
    if (variances_ == nullptr) return;
    const Index samples = std::min(size_, kVarianceSamples);
    withWidth([=, from = variances_ + first, offsets = rows_.data(), size = size_](auto width) {
      for (Index k = 0; k < samples; ++k) {
        const T* patch = from + group[k * size / samples];
        for (Index row = 0; row < rows; ++row)
          addRow(deviations + row * width, patch + offsets[row], T{1} / samples, width);
      }
    });
    const T least = 1e-8 + sumEntries(length, [=](Index i) { return deviations[i]; }) / length / 20;
    forEntries(length, [=](Index i) { deviations[i] = std::sqrt(greater(deviations[i], least)); });
  }

  // Each patch's noise over the group's, and its share in the mean patch. Scaling a row of the
  // group keeps its rank.
  void measureLevels(T* levels, T* shares, const Index* group) const {
    std::fill_n(levels, size_, 1);
    std::fill_n(shares, size_, T{1} / size_);
    if (levels_ == nullptr) return;
    const Index samples = std::min(size_, kVarianceSamples);
    for (Index k = 0; k < size_; ++k) {
      const double* own = levels_ + group[k] / stack_.frameStep;
      shares[k] = 1 / (std::inner_product(own, own + patches_.sides[2], own, 0.0) + 1e-12);
    }
    T usual = 0;
    for (Index k = 0; k < samples; ++k) usual += 1 / shares[k * size_ / samples] / samples;
    const T total = std::accumulate(shares, shares + size_, T{0});
    for (Index k = 0; k < size_; ++k) {
      levels[k] = 1 / std::sqrt(shares[k] * usual);
      shares[k] /= total;
    }
  }

  void filterGroup(const Index* group, Index set) const {
    const Index first = set * together_ * stack_.bandStep;
    const auto perBand = patches_.sides[0] * patches_.sides[2];
    const Index rows = std::min(together_, bands_ - set * together_) * perBand;
    const Index length = rows * patches_.sides[1];
    const Index size = size_;
    const ScratchMatrix<T> whitened(size, length);
    const ScratchMatrix<T> rebuilt(size, length);
    const Matrix<T> from = whitened;
    const Matrix<T> to = rebuilt;
    const Scratch<T> moments(2 * from.stride);
    T* mean = moments.data();
    T* deviations = mean + from.stride;
    std::fill(deviations + length, deviations + from.stride, 1);
    measureDeviations(deviations, group, first, rows);
    const Scratch<T> ofPatches(3 * size);
    T* levels = ofPatches.data();
    T* shares = levels + size;
    T* units = shares + size;
    measureLevels(levels, shares, group);
    for (Index k = 0; k < size; ++k) units[k] = 1 / levels[k];

    withWidth([=, x = x_ + first, offsets = rows_.data()](auto width) {
      for (Index k = 0; k < size; ++k) {
        const T* corner = x + group[k];
        T* patch = from.row(k);
        for (Index row = 0; row < rows; ++row)
          __builtin_memcpy(patch + row * width, corner + offsets[row], width * sizeof(T));
      }
    });
    forColumns(from, [=]<class Vector>(Index j) {
      Vector sum{};
      for (Index k = 0; k < size; ++k)
        sum += shares[k] * *reinterpret_cast<Vector*>(from.row(k) + j);
      const Vector centre = *reinterpret_cast<Vector*>(mean + j) = sum;
      const Vector unit = 1 / *reinterpret_cast<Vector*>(deviations + j);
      for (Index k = 0; k < size; ++k) {
        Vector& entries = *reinterpret_cast<Vector*>(from.row(k) + j);
        entries = (entries - centre) * unit * units[k];
      }
    });
    const T weight = 1 / std::sqrt(1 + shrink(to, from));
    forColumns(to, [=, tapers = taper_.data()]<class Vector>(Index j) {
      Vector taper;
      __builtin_memcpy(&taper, tapers + j, sizeof taper);
      taper *= weight;
      for (Index k = 0; k < size; ++k) {
        Vector& entries = *reinterpret_cast<Vector*>(to.row(k) + j);
        entries = taper * (levels[k] * entries * *reinterpret_cast<Vector*>(deviations + j) +
                           *reinterpret_cast<Vector*>(mean + j));
      }
    });

    // Patch after patch: a row that overlaps the one just written would wait for that to be stored.
    withWidth([=, result = result_ + first, offsets = rows_.data()](auto width) {
      for (Index k = 0; k < size; ++k) {
        T* corner = result + group[k];
        const T* patch = to.row(k);
        for (Index row = 0; row < rows; ++row)
          addRow(corner + offsets[row], patch + row * width, 1, width);
      }
    });
    for (Index k = 0; k < size; ++k) cover_[set * volume_ + inCover(group[k])] += weight;
  }

  // From the weights at the patches' corners to those of the entries, since the taper is separable.
  void spreadCover(T* cover) const {
    const Index columns = stack_.columns;
    const Triple& sides = patches_.sides;
    for (Index frame = stack_.frames - 1; frame > 0; --frame) {
      for (Index back = 1; back < sides[2] && back <= frame; ++back) {
        forEntries(stack_.plane, [to = cover + frame * stack_.plane,
                                  step = back * stack_.plane](Index i) { to[i] += to[i - step]; });
      }
    }
    parallelItems(stack_.frames, stack_.plane, [&](Index frame) {
      const Scratch<T> line(sides[1] + columns);
      T* summed = &line[sides[1]];
      for (Index row = stack_.rows - 1; row >= 0; --row) {
        T* to = cover + frame * stack_.plane + row * columns;
        std::fill_n(line.data(), sides[1] + columns, 0);
        for (Index back = 0; back < sides[0] && back <= row; ++back) {
          forEntries(columns, [=, taper = taperAt<T>(back, sides[0])](Index j) {
            summed[j] += taper * to[j - back * columns];
          });
        }
        std::fill_n(to, columns, 0);
        for (Index back = 0; back < sides[1]; ++back) {
          forEntries(columns, [=, taper = taperAt<T>(back, sides[1])](Index j) {
            to[j] += taper * summed[j - back];
          });
        }
      }
    });
  }

  template <class Visit>
  static void forColumns(const Matrix<T>& matrix, const Visit& visit) {
    vectorised([=](auto bytes) {
      for (Index j = 0; j < matrix.columns; j += bytes / sizeof(T))
        visit.template operator()<typename VectorOf<T, bytes>::Type>(j);
    });
  }

  // Returns about the number of singular values that are left.
  [[nodiscard]] T shrink(const Matrix<T>& result, const Matrix<T>& group) const {
    const Index size = group.rows;
    const ScratchMatrix<T> turned(group.columns, size);
    const ScratchMatrix<T> gram(size, size);
    transpose<T>(turned, group);
    multiply<T>(gram, group, turned);
    // White noise alone has its largest eigenvalue at Marchenko and Pastur's edge.
    const double edge = std::pow(std::sqrt(size) + std::sqrt(group.columns), 2);
    double energy = 0;
    for (Index i = 0; i < size; ++i) energy += gram.row(i)[i];
    if (!(energy < kMostEnergy * strength_ * edge)) {
      std::copy_n(group.data, group.extent(), result.data);
      return size;
    }
    const T rank = filterOf<T>(gram, strength_ * edge);
    multiply<T>(result, gram, group);
    return rank;
  }

  Bands stack_;
  Patches patches_;
  Triple strides_;
  Index size_;
  Index bands_;
  Index together_;
  Index sets_;
  Index volume_;
  double strength_;
  const T* x_;
  const T* variances_;
  const double* levels_;
  const T* gaps_;
  T* result_;
  T* cover_;
  std::vector<Index> guideRows_;
  std::vector<Index> rows_;
  std::vector<T> taper_;
  std::optional<Tracks<T>> tracks_;
};

const auto kGroups = Registration::of<Groups>("groups");

}  // namespace
}  // namespace tctv
