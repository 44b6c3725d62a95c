// A frame or view between two others, along the optical flow from one to the other; and that flow
// itself.
#include "kernels/motion/frames.h"
#include "kernels/motion/optical_flow.h"
#include "kernels/motion/tracks.h"

namespace tctv {
namespace {

// The square of the width of the flow's window.
constexpr double kAperture = 4;

template <class T>
struct Film : Frames {
  Film(const Spec& spec, const char* name) : Frames(spec), source(spec.array<T>(name, count)) {}

  [[nodiscard]] Index checkedStart(double frame, Index channel) const {
    return startOf(checkedIndex(frame, 0, frames - 1), channel);
  }

  // Between the sums of two frames' channels.
  void measure(T* flow, double from, double to, const OpticalFlow<T>& method) const {
    const Scratch<T> pair(2 * plane);
    std::fill_n(pair.data(), 2 * plane, 0);
    for (Index channel = 0; channel < channels; ++channel) {
      for (const Index side : {0, 1}) {
        forEntries(plane, [sum = &pair[side * plane],
                           own = source + checkedStart(side == 0 ? from : to, channel)](Index i) {
          sum[i] += own[i];
        });
      }
    }
    const FlushSubnormals flush;
    method.measure(flow, pair.data(), rows, columns);
  }

  const T* source;
};

template <class T>
class Flow {
  // The weight of a source where it is a gap or lies outside the plane.
  static constexpr T kUnseen = 0.05;
  // While the ends differ by this share of the variance, the flow may have locked on a wrong match.
  // Others are then searched for, and each counts where its ends agree, within a floor.
  static constexpr T kDoubtful = 0.04;
  static constexpr T kNarrow = 3;
  static constexpr T kFloor = 0.3;

 public:
  explicit Flow(const Spec& spec)
      : film_(spec, "source"),
        x_(spec.array<T>("x", film_.count)),
        data_(spec.array<T>("data", film_.count)),
        count_(spec.integer("count", 1, 2 * film_.frames)),
        triples_(spec.array<double>("triples", 4 * count_)),
        disagreements_(spec.array<double>("disagreements", film_.frames)),
        searches_(spec.flag("searches")) {}

  void operator()() const {
    parallelFor(count_, [&](Index i) { interpolate(triples_ + 4 * i); });
  }

 private:
  void interpolate(const double* triple) const {
    const Index plane = film_.plane;
    const Index length = film_.channels * plane;
    const auto share = static_cast<T>(triple[3]);
    const Scratch<T> memory(length + 6 * plane);
    T* warped = memory.data();
    T* flow = warped + length;
    T* measured = flow + 2 * plane;
    T* misses = measured + 2 * plane;
    T* cover = misses + plane;
    std::fill_n(cover, plane, 0);
    double least = INFINITY;
    int turn = 0;
    for (const auto [anchor, aperture] :
         {std::array<T, 2>{share, T(kAperture)}, {0, kNarrow}, {1, kNarrow}, {share, kNarrow}}) {
      film_.measure(measured, triple[1], triple[2], {anchor, aperture, turn++ > 0});
      moveFlow(flow, measured, share - anchor);
      const T miss = warp(warped, misses, flow, triple) / plane;
      least = std::min<double>(least, miss);
      smooth<T>(misses, film_.rows, film_.columns, kNarrow);
      forEntries(plane, [=, unit = T(kFloor * least + 1e-12)](Index i) {
        misses[i] = 1 / (misses[i] + unit);
        cover[i] += misses[i];
      });
      for (Index channel = 0; channel < film_.channels; ++channel) {
        forEntries(plane, [=, to = x_ + film_.checkedStart(triple[0], channel),
                           own = warped + channel * plane](Index i) {
          to[i] += misses[i] / cover[i] * (own[i] - to[i]);
        });
      }
      if (!searches_ || miss < kDoubtful * varianceOf(warped) * film_.channels) break;
    }
    // Of the two about their mean.
    disagreements_[checkedIndex(triple[0], 0, film_.frames - 1)] = least / 4 / film_.channels;
  }

  [[nodiscard]] double varianceOf(const T* x) const {
    const double mean = sumEntries(film_.plane, [=](Index i) { return x[i]; }) / film_.plane;
    return sumOfSquares(x, film_.plane) / film_.plane - mean * mean;
  }

  // From where it was measured to the new frame, which lies a share of the flow further on.
  void moveFlow(T* flow, const T* measured, T share) const {
    const Index plane = film_.plane;
    std::copy_n(measured, 2 * plane, flow);
    for (Index at = 0; share != 0 && at < 2 * plane; ++at) {
      const Index pixel = at % plane;
      const Index row = pixel / film_.columns;
      flow[at] = Plane<T>{measured + at - pixel, film_.rows, film_.columns}.linearAt(
          row - share * measured[pixel], pixel % film_.columns - share * measured[plane + pixel]);
    }
  }

  // Sets each pixel's channels, and the square by which the two ends differ there. Gives the sum of
  // those.
  double warp(T* warped, T* misses, const T* flow, const double* triple) const {
    const Index plane = film_.plane;
    const Index columns = film_.columns;
    const auto share = static_cast<T>(triple[3]);
    const std::array starts{film_.checkedStart(triple[1], 0), film_.checkedStart(triple[2], 0)};
    checkpoint();
    vectorised([=, rows = film_.rows, channels = film_.channels, step = film_.frames * plane,
                source = film_.source, data = data_] {
      const Plane<T> grid{source, rows, columns};
      for (Index i = 0, at = 0; i < rows; ++i) {
        for (Index j = 0; j < columns; ++j, ++at) {
          std::array<typename Plane<T>::Taps, 2> taps;
          std::array<Index, 2> nearest{};
          TCTV_UNROLL
          for (Index side = 0; side < 2; ++side) {
            const T row = i + (side - share) * flow[at];
            const T column = j + (side - share) * flow[plane + at];
            taps[side] = grid.tapsAt(row, column);
            nearest[side] = grid.holds(row, column) ? grid.nearest(row, column) : -1;
          }
          T miss = 0;
          for (Index channel = 0; channel < channels; ++channel) {
            std::array<T, 2> values{};
            std::array<T, 2> weights{1 - share, share};
            TCTV_UNROLL
            for (Index side = 0; side < 2; ++side) {
              const Index start = starts[side] + channel * step;
              values[side] = Plane<T>{source + start, rows, columns}.at(taps[side]);
              weights[side] *=
                  nearest[side] >= 0 && isObserved(data[start + nearest[side]]) ? 1 : kUnseen;
            }
            const T change = values[1] - values[0];
            warped[channel * plane + at] =
                values[0] + weights[1] / (weights[0] + weights[1]) * change;
            miss += change * change;
          }
          misses[at] = miss;
        }
      }
    });
    return sumEntries(plane, [=](Index i) { return misses[i]; });
  }

  Film<T> film_;
  T* x_;
  const T* data_;
  Index count_;
  const double* triples_;
  double* disagreements_;
  bool searches_;
};

// The flow from the first frame to each of the others, where the first lies.
template <class T>
class Motion {
 public:
  explicit Motion(const Spec& spec)
      : film_(spec, "x"), flows_(spec.array<T>("flows", 2 * film_.frames * film_.plane)) {}

  void operator()() const {
    std::fill_n(flows_, 2 * film_.plane, 0);
    parallelFor(film_.frames - 1, [&](Index i) {
      film_.measure(flows_ + 2 * (i + 1) * film_.plane, 0, i + 1, {0, T(1.5 * kAperture), false});
    });
  }

 private:
  Film<T> film_;
  T* flows_;
};

// The velocity of the wanted frames, from the flow between the frames on either side.
template <class T>
class Velocity {
 public:
  explicit Velocity(const Spec& spec)
      : film_(spec, "x"),
        apart_(spec.size("apart")),
        wanted_(spec.array<double>("wanted", film_.frames)),
        moves_{{{spec, "down", film_, film_.frames}, {spec, "across", film_, film_.frames}}} {}

  void operator()() const {
    parallelFor(film_.frames, [&](Index frame) {
      const Index from = std::max<Index>(0, frame - apart_);
      const Index to = std::min(film_.frames - 1, frame + apart_);
      if (!(wanted_[frame] > 0) || from == to) return;
      const Scratch<T> flow(2 * film_.plane);
      const T unit = T{1} / (to - from);
      film_.measure(flow.data(), from, to, {unit * (frame - from), T(3 * kAperture), false});
      for (const Index axis : {0, 1}) moves_[axis].set(frame, &flow[axis * film_.plane], unit);
    });
  }

 private:
  Film<T> film_;
  Index apart_;
  const double* wanted_;
  std::array<CellMaps<T>, 2> moves_;
};

const auto kVelocity = Registration::of<Velocity>("velocity");
const auto kFlow = Registration::of<Flow>("flow");
const auto kMotion = Registration::of<Motion>("motion");

}  // namespace
}  // namespace tctv
