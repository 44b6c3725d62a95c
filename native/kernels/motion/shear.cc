// Aligning frames by whole pixels: each is moved by its own shift into a plane with margins, in
// which a point of one disparity or velocity lies at the same place in all of them.
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "kernels/blur.h"

namespace tctv {
namespace {

struct Shearing : Stack {
  explicit Shearing(const Spec& spec)
      : Stack(spec),
        channels(spec.integer("channels", 1, slices)),
        frames(slices / channels),
        height(spec.integer("height", rows, 3 * rows)),
        width(spec.integer("width", columns, 3 * columns)),
        aligned(height * width),
        shifts_(spec.array<double>("shifts", 2 * frames)) {}

  // Calls visit(at, to, count) on the runs of a frame that land in the aligned plane.
  template <class Visit>
  void forRuns(Index frame, const Visit& visit) const {
    constexpr Index kFarthest = Index{1} << 30;
    const Index down =
        (height - rows) / 2 - checkedIndex(shifts_[2 * frame], -kFarthest, kFarthest);
    const Index across =
        (width - columns) / 2 - checkedIndex(shifts_[2 * frame + 1], -kFarthest, kFarthest);
    const Index first = std::max<Index>(0, -across);
    const Index run = std::min(columns, width - across) - first;
    for (Index i = std::max<Index>(0, -down); run > 0 && i < std::min(rows, height - down); ++i)
      visit(i * columns + first, (i + down) * width + first + across, run);
  }

  Index channels;
  Index frames;
  Index height;
  Index width;
  Index aligned;

 private:
  const double* shifts_;
};

// target ← x, aligned, with NaN where no entry lands.
template <class T>
class Shear {
 public:
  explicit Shear(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        target_(spec.array<T>("target", product({stack_.slices, stack_.aligned}))) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      T* target = target_ + slice * stack_.aligned;
      std::fill_n(target, stack_.aligned, NAN);
      stack_.forRuns(slice % stack_.frames, [&](Index at, Index to, Index count) {
        std::copy_n(x_ + slice * stack_.plane + at, count, target + to);
      });
    });
  }

 private:
  Shearing stack_;
  const T* x_;
  T* target_;
};

// Moves x toward an aligned stack, as a running mean whose weights so far are in `cover`.
template <class T>
class Unshear {
 public:
  explicit Unshear(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        source_(spec.array<T>("source", product({stack_.slices, stack_.aligned}))),
        weights_(spec.array<T>("weights", stack_.aligned)),
        cover_(spec.array<T>("cover", stack_.frames * stack_.plane)) {}

  void operator()() const {
    parallelItems(stack_.frames, stack_.channels * stack_.plane, [&](Index frame) {
      stack_.forRuns(frame, [&](Index at, Index to, Index count) {
        T* cover = cover_ + frame * stack_.plane + at;
        const T* weights = weights_ + to;
        forEntries(count, [=](Index i) { cover[i] += weights[i]; });
        for (Index slice = frame; slice < stack_.channels * stack_.frames; slice += stack_.frames) {
          forEntries(count, [=, x = x_ + slice * stack_.plane + at,
                             source = source_ + slice * stack_.aligned + to](Index i) {
            x[i] += weights[i] / (cover[i] + T{1e-30}) * (source[i] - x[i]);
          });
        }
      });
    });
  }

 private:
  Shearing stack_;
  T* x_;
  const T* source_;
  const T* weights_;
  T* cover_;
};

// The variance across the aligned frames of the observed entries near each place.
template <class T>
class Misalignment {
  // The square of the reach over which it is averaged.
  static constexpr T kAperture = 2;

 public:
  explicit Misalignment(const Spec& spec)
      : stack_(spec),
        data_(spec.array<T>("data", stack_.count)),
        costs_(spec.array<T>("costs", stack_.aligned)) {}

  void operator()() const {
    const Index n = stack_.aligned;
    const Scratch<T> memory(3 * n);
    T* freedom = memory.data();
    T* sums = freedom + n;
    T* counts = sums + n;
    T* costs = costs_;
    std::fill_n(costs, n, 0);
    std::fill_n(freedom, n, 0);
    for (Index channel = 0; channel < stack_.channels; ++channel) {
      std::fill_n(sums, 2 * n, 0);
      for (Index frame = 0; frame < stack_.frames; ++frame) {
        const T* data = data_ + (channel * stack_.frames + frame) * stack_.plane;
        stack_.forRuns(frame, [&](Index at, Index to, Index count) {
          forEntries(count, [=](Index i) {
            const T value = isObserved(data[at + i]) ? data[at + i] : 0;
            sums[to + i] += value;
            costs[to + i] += value * value;
            counts[to + i] += isObserved(data[at + i]) ? 1 : 0;
          });
        });
      }
      forEntries(n, [=](Index i) {
        costs[i] -= sums[i] * sums[i] / greater<T>(counts[i], 1);
        freedom[i] += greater<T>(counts[i] - 1, 0);
      });
    }
    const T usual = sumEntries(n, [=](Index i) { return costs[i]; }) /
                    (sumEntries(n, [=](Index i) { return freedom[i]; }) + 1);
    const FlushSubnormals flush;
    for (T* plane : {costs, freedom}) smooth(plane, stack_.height, stack_.width, kAperture);
    // Where frames hardly overlap, it is the usual one.
    forEntries(n, [=](Index i) {
      costs[i] = (greater<T>(costs[i], 0) + T{0.01} * usual) / (freedom[i] + T{0.01});
    });
  }

 private:
  Shearing stack_;
  const T* data_;
  T* costs_;
};

// Reads each frame a fraction of an entry further on, by Lanczos's filter, with the edges repeated.
template <class T>
class Nudge {
  static constexpr Index kReach = 4;
  using Taps = std::array<T, 2 * kReach + 1>;

 public:
  explicit Nudge(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        frames_(stack_.slices / spec.integer("channels", 1, stack_.slices)),
        fractions_(spec.array<double>("fractions", 2 * frames_)),
        way_(spec.flag("back") ? -1 : 1) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Taps down = tapsOf(way_ * fractions_[slice % frames_ * 2]);
      const Taps across = tapsOf(way_ * fractions_[slice % frames_ * 2 + 1]);
      const Index n = stack_.columns;
      T* x = x_ + slice * stack_.plane;
      const Scratch<T> given(stack_.plane + n + 2 * kReach);
      std::copy_n(x, stack_.plane, given.data());
      T* line = &given[stack_.plane + kReach];
      vectorised([=, from = given.data(), rows = stack_.rows] {
        for (Index i = 0; i < rows; ++i) {
          std::fill_n(line, n, 0);
          for (Index k = -kReach; k <= kReach; ++k) {
            const T* row = from + clamped<Index>(i + k, 0, rows - 1) * n;
            TCTV_SIMD
            for (Index j = 0; j < n; ++j) line[j] += down[kReach + k] * row[j];
          }
          std::fill_n(line - kReach, kReach, line[0]);
          std::fill_n(line + n, kReach, line[n - 1]);
          TCTV_SIMD
          for (Index j = 0; j < n; ++j) {
            T sum = 0;
            TCTV_UNROLL
            for (Index k = -kReach; k <= kReach; ++k) sum += across[kReach + k] * line[j + k];
            x[i * n + j] = sum;
          }
        }
      });
    });
  }

 private:
  static Taps tapsOf(double fraction) {
    const auto sinc = [](double t) {
      return t == 0 ? 1 : std::sin(std::numbers::pi * t) / (std::numbers::pi * t);
    };
    Taps taps{};
    for (Index k = -kReach; k <= kReach; ++k)
      taps[kReach + k] = sinc(k - fraction) * sinc((k - fraction) / (kReach + 0.5));
    const T total = std::reduce(taps.begin(), taps.end());
    for (T& tap : taps) tap /= total;
    return taps;
  }

  Stack stack_;
  T* x_;
  Index frames_;
  const double* fractions_;
  double way_;
};

const auto kNudge = Registration::of<Nudge>("nudge");
const auto kShear = Registration::of<Shear>("shear");
const auto kUnshear = Registration::of<Unshear>("unshear");
const auto kMisalignment = Registration::of<Misalignment>("misalignment");

}  // namespace
}  // namespace tctv
