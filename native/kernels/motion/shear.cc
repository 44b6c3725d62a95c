// Aligning frames by whole pixels: each is moved by its own shift into a plane with margins, in
// which a point of one disparity or velocity lies at the same place in all of them.
#include "kernels/blur.h"
#include "kernels/motion/frames.h"

namespace tctv {
namespace {

struct Shearing : Frames {
  explicit Shearing(const Spec& spec)
      : Frames(spec),
        height(spec.integer("height", rows, 3 * rows)),
        width(spec.integer("width", columns, 3 * columns)),
        aligned(height * width),
        shifts_(spec.array<double>("shifts", 2 * frames)) {}

  // Calls visit(at, to, count) on the runs of a frame. What leaves the plane wraps round, so that a
  // long pan needs no more room than a short one.
  template <class Visit>
  void forRuns(Index frame, const Visit& visit) const {
    constexpr Index kFarthest = Index{1} << 30;
    const auto placeOf = [&](Index axis, Index length, Index padded) {
      const Index shift = checkedIndex(shifts_[2 * frame + axis], -kFarthest, kFarthest);
      return (((padded - length) / 2 - shift) % padded + padded) % padded;
    };
    const Index down = placeOf(0, rows, height);
    const Index across = placeOf(1, columns, width);
    const Index run = std::min(columns, width - across);
    for (Index i = 0; i < rows; ++i) {
      const Index line = (i + down) % height * width;
      visit(i * columns, line + across, run);
      if (run < columns) visit(i * columns + run, line, columns - run);
    }
  }

  Index height;
  Index width;
  Index aligned;

 private:
  const double* shifts_;
};

// aligned ← x, with NaN where no entry lands, or the way back.
template <class T>
class Shear {
 public:
  explicit Shear(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        aligned_(spec.array<T>("aligned", product({stack_.slices, stack_.aligned}))),
        back_(spec.flag("back")) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      T* x = x_ + slice * stack_.plane;
      T* aligned = aligned_ + slice * stack_.aligned;
      // The two may be one stack.
      const Scratch<T> given(stack_.aligned);
      std::copy_n(back_ ? aligned : x, back_ ? stack_.aligned : stack_.plane, given.data());
      if (!back_) std::fill_n(aligned, stack_.aligned, NAN);
      stack_.forRuns(slice % stack_.frames, [&](Index at, Index to, Index count) {
        std::copy_n(&given[back_ ? to : at], count, back_ ? x + at : aligned + to);
      });
    });
  }

 private:
  Shearing stack_;
  T* x_;
  T* aligned_;
  bool back_;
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
        const T* data = data_ + stack_.startOf(frame, channel);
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

const auto kShear = Registration::of<Shear>("shear");
const auto kMisalignment = Registration::of<Misalignment>("misalignment");

}  // namespace
}  // namespace tctv
