// A filter along the tracks. A patch is followed through a run of frames to a fraction of a pixel,
// and such a stack of patches is sparse in the DCT of all its axes. Only what the shrinking removes
// is carried back, so following the tracks blurs nothing.
#include "kernels/motion/subpixel.h"
#include "kernels/motion/tracks.h"

namespace tctv {
namespace {

template <class T>
class Aligned {
  using Dct = SubpixelDct<T>;
  using Patch = typename Dct::Patch;
  using Row = typename Dct::Row;
  using Corner = std::array<typename Dct::Place, 2>;
  static constexpr Index kSide = Dct::kSide;
  static constexpr std::array<T, kSide> kTaper{0.25, 0.6, 0.88, 1, 1, 0.88, 0.6, 0.25};
  // The patches that are filtered before they are added up, in any order of threads.
  static constexpr Index kBatch = 4096;
  // Neighbours that are read together, since the slices compete for the same cache sets.
  static constexpr Index kTogether = 6;

 public:
  explicit Aligned(const Spec& spec)
      : stack_(spec),
        channels_(spec.integer("channels", 1, std::min<Index>(64, stack_.slices))),
        frames_(stack_.slices / channels_),
        tracks_(spec, stack_, frames_),
        width_(spec.integer("width", 1, frames_)),
        span_(spec.sizes("span")),
        count_(spec.integer("count", 1, frames_)),
        runs_(spec.array<double>("runs", 2 * count_)),
        stride_(spec.integer("stride", 1, kSide)),
        threshold_(spec.number("threshold")),
        x_(spec.array<T>("x", stack_.count)),
        result_(spec.array<T>("result", stack_.count)),
        cover_(spec.array<T>("cover", frames_ * stack_.plane)) {
    require(span_.size() == 2 && span_[0] <= 16 && span_[1] <= std::min<Index>(16, width_) &&
                span_[0] * width_ <= frames_,
            "a span within the grid of frames");
    require(spec.list("phase").size() == 2, "a phase down and across");
    for (const Index axis : {0, 1}) {
      phase_[axis] = checkedIndex(spec.list("phase")[axis], 0, kSide - 1);
      corners_[axis] = divideUp(std::max<Index>(1, stack_.shape[axis] + phase_[axis] - 2), stride_);
    }
    length_ = span_[0] * span_[1];
    for (const Index n : {channels_, span_[0], span_[1]}) cosines_.push_back(cosinesOf(n));
  }

  void operator()() const {
    stack_.forAll([result = result_](Index i) { result[i] = 0; });
    std::fill_n(cover_, frames_ * stack_.plane, 0);
    for (Index run = 0; run < count_; ++run) {
      const Index first = checkedIndex(runs_[2 * run], 0, frames_ - 1 - frameOf(0, length_ - 1));
      filterRun(first, checkedIndex(runs_[2 * run + 1], 0, frames_ - 1));
    }
    stack_.forSlices([&](Index slice) {
      const Index at = slice * stack_.plane;
      forEntries(stack_.plane, [x = x_ + at, result = result_ + at,
                                cover = cover_ + slice % frames_ * stack_.plane](Index i) {
        result[i] = x[i] - result[i] / (cover[i] + T{1e-20});
      });
    });
  }

 private:
  static std::vector<T> cosinesOf(Index n) {
    std::vector<T> matrix(n * n);
    for (Index k = 0; k < n; ++k)
      for (Index i = 0; i < n; ++i)
        matrix[k * n + i] =
            std::sqrt((k == 0 ? 1.0 : 2.0) / n) * std::cos(std::numbers::pi * k * (i + 0.5) / n);
    return matrix;
  }

  [[nodiscard]] Index frameOf(Index first, Index k) const {
    return first + k / span_[1] * width_ + k % span_[1];
  }

  void filterRun(Index first, Index reference) const {
    const Index size = channels_ * length_;
    const Index batch = roundUp(divideUp(kBatch, size), 2 * kTogether);
    const Scratch<Patch> patches(batch * size);
    const Scratch<Corner> corners(batch * length_);
    const Scratch<T> weights(batch);
    const Index all = corners_[0] * corners_[1];
    for (Index done = 0; done < all; done += batch) {
      const Index count = std::min(batch, all - done);
      parallelRanges(count, kTogether, [&](Index begin, Index end) {
        const FlushSubnormals flush;
        vectorised([&] {
          std::array<Corner, kTogether> origins;
          for (Index i = begin; i < end; ++i)
            origins[i - begin] = follow(&corners[i * length_], done + i, first, reference);
          for (Index channel = 0; channel < channels_; ++channel) {
            std::array<Patch, kTogether> own;
            for (Index i = 0; i < end - begin; ++i)
              read(own[i], channel * frames_ + reference, origins[i]);
            for (Index k = 0; k < length_; ++k) {
              for (Index i = begin; i < end; ++i) {
                gather(patches[i * size + channel * length_ + k], own[i - begin],
                       channel * frames_ + frameOf(first, k), corners[i * length_ + k]);
              }
            }
          }
          for (Index i = begin; i < end; ++i) weights[i] = shrink(&patches[i * size]);
        });
      });
      parallelItems(length_, count * channels_ * kSide * kSide, [&](Index k) {
        const FlushSubnormals flush;
        vectorised([&] {
          for (Index i = 0; i < count; ++i)
            scatter(&patches[i * size + k], corners[i * length_ + k], frameOf(first, k),
                    weights[i]);
        });
      });
    }
  }

  [[nodiscard]] bool isInside(Index top, Index left) const {
    return top >= 0 && left >= 0 && top + kSide <= stack_.rows && left + kSide <= stack_.columns;
  }

  [[nodiscard]] bool holds(Index row, Index column) const {
    return row >= 0 && column >= 0 && row < stack_.rows && column < stack_.columns;
  }

  void read(Patch& patch, Index slice, const Corner& corner) const {
    dct_.read(patch, x_ + slice * stack_.plane, stack_.rows, stack_.columns, corner[0], corner[1]);
  }

  // Sets a patch's corner in each frame of the run, and returns that in the reference.
  Corner follow(Corner* corners, Index index, Index first, Index reference) const {
    const Index top = index / corners_[1] * stride_ - phase_[0];
    const Index left = index % corners_[1] * stride_ - phase_[1];
    const Index row = clamped<Index>(top + kSide / 2, 0, stack_.rows - 1);
    const Index column = clamped<Index>(left + kSide / 2, 0, stack_.columns - 1);
    for (Index k = 0; k < length_; ++k) {
      const auto [down, across] = tracks_.shift(reference, row, column, frameOf(first, k));
      corners[k] = {Dct::Place::of(top, down), Dct::Place::of(left, across)};
    }
    return {{{top, 0}, {left, 0}}};
  }

  // What has left the plane is taken from the reference's `own` patch.
  void gather(Patch& coefficients, const Patch& own, Index slice, const Corner& corner) const {
    constexpr Row kLanes{0, 1, 2, 3, 4, 5, 6, 7};
    Patch patch;
    read(patch, slice, corner);
    const Index top = corner[0].nearest();
    const Index left = corner[1].nearest();
    if (!isInside(top, left)) {
      const auto isHeld = (kLanes >= T(-left)) & (kLanes < T(stack_.columns - left));
      TCTV_UNROLL
      for (Index i = 0; i < kSide; ++i)
        patch[i] = holds(top + i, 0) ? (isHeld ? patch[i] : own[i]) : own[i];
    }
    Dct::forward(patch);
    Dct::copy(coefficients, patch);
  }

  void transform(Patch* patches, bool back) const {
    const Index size = channels_ * length_;
    const Scratch<Patch> given(std::max(channels_, std::max(span_[0], span_[1])));
    Index step = size;
    for (Index axis = 0; axis < 3; ++axis) {
      const Index n = axis == 0 ? channels_ : span_[axis - 1];
      step /= n;
      for (Index fibre = 0; n > 1 && fibre < size / n; ++fibre) {
        Patch* own = patches + fibre / step * step * n + fibre % step;
        for (Index k = 0; k < n; ++k) Dct::copy(given[k], own[k * step]);
        for (Index k = 0; k < n; ++k) {
          Patch sum{};
          for (Index l = 0; l < n; ++l) {
            const T factor = cosines_[axis][back ? l * n + k : k * n + l];
            TCTV_UNROLL
            for (Index i = 0; i < kSide; ++i) sum[i] += factor * given[l][i];
          }
          Dct::copy(own[k * step], sum);
        }
      }
    }
  }

  // Leaves what is to be removed. Returns the stack's weight, which falls with what it keeps.
  T shrink(Patch* patches) const {
    transform(patches, false);
    const T floor = threshold_ * threshold_ + T{1e-18};
    Row kept{};
    for (Index k = 0; k < channels_ * length_; ++k) {
      TCTV_UNROLL
      for (Index i = 0; i < kSide; ++i) {
        const Row ratio = patches[k][i] * patches[k][i] * (1 / floor);
        const Row lost = 1 / (1 + ratio * ratio);
        patches[k][i] *= lost;
        kept += (1 - lost) * (1 - lost);
      }
    }
    patches[0][0][0] = 0;  // The mean stays.
    transform(patches, true);
    T total = 1;
    for (Index j = 0; j < kSide; ++j) total += kept[j];
    return 1 / total;
  }

  void scatter(const Patch* patches, const Corner& corner, Index frame, T weight) const {
    const Index top = corner[0].nearest();
    const Index left = corner[1].nearest();
    Row taper;
    __builtin_memcpy(&taper, kTaper.data(), sizeof taper);
    const auto add = [&](T* plane, const Patch& patch) {
      for (Index i = 0; i < kSide; ++i) {
        Row row = patch[i] * (taper * (weight * kTaper[i]));
        const Index at = (top + i) * stack_.columns + left;
        if (isInside(top, left)) {
          Row sum;
          __builtin_memcpy(&sum, plane + at, sizeof sum);
          sum += row;
          __builtin_memcpy(plane + at, &sum, sizeof sum);
          continue;
        }
        for (Index j = 0; j < kSide; ++j) {
          if (holds(top + i, left + j)) plane[at + j] += row[j];
        }
      }
    };
    Patch patch;
    patch.fill(Row{} + 1);
    add(cover_ + frame * stack_.plane, patch);
    for (Index channel = 0; channel < channels_; ++channel) {
      Dct::copy(patch, patches[channel * length_]);
      dct_.inverse(patch, corner[0], corner[1]);
      add(result_ + (channel * frames_ + frame) * stack_.plane, patch);
    }
  }

  Stack stack_;
  Index channels_;
  Index frames_;
  Tracks<T> tracks_;
  Index width_;
  std::vector<Index> span_;
  Index count_;
  const double* runs_;
  Index stride_;
  T threshold_;
  const T* x_;
  T* result_;
  T* cover_;
  Index length_ = 0;  // the frames of a run
  std::array<Index, 2> phase_{};
  std::array<Index, 2> corners_{};
  std::vector<std::vector<T>> cosines_;
  Dct dct_;
};

const auto kAligned = Registration::of<Aligned>("aligned");

}  // namespace
}  // namespace tctv
