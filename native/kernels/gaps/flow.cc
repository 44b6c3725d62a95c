// A frame or view between two others, along the optical flow from one to the other. The flow is
// Lucas and Kanade's, coarse to fine, measured where the new frame lies.
#include <array>
#include <cmath>

#include "kernels/blur.h"

namespace tctv {
namespace {

template <class T>
struct Plane {
  const T* data;
  Index rows;
  Index columns;

  // Catmull and Rom's cubic, with the edges repeated.
  [[nodiscard]] T at(T row, T column) const {
    const auto taps = [](T place, Index length, std::array<Index, 4>& indices) {
      place = lesser<T>(greater<T>(place, 0), length - 1);
      const auto whole = static_cast<Index>(place);
      for (Index k = 0; k < 4; ++k) indices[k] = clamped<Index>(whole + k - 1, 0, length - 1);
      const T t = place - whole;
      const T s = 1 - t;
      return std::array<T, 4>{-t * s * s / 2, s * (1 + t - 3 * t * t / 2),
                              t * (1 + s - 3 * s * s / 2), -s * t * t / 2};
    };
    std::array<Index, 4> i{};
    std::array<Index, 4> j{};
    const std::array<T, 4> down = taps(row, rows, i);
    const std::array<T, 4> across = taps(column, columns, j);
    T sum = 0;
    for (Index k = 0; k < 4; ++k) {
      const T* line = data + i[k] * columns;
      sum += down[k] * (across[0] * line[j[0]] + across[1] * line[j[1]] + across[2] * line[j[2]] +
                        across[3] * line[j[3]]);
    }
    return sum;
  }
};

template <class T>
class Flow {
  static constexpr Index kCoarsest = 24;
  static constexpr int kWarps = 3;
  // The window's width, squared; and the pull toward the last flow, as a share of the mean
  // gradient's.
  static constexpr T kAperture = 4;
  static constexpr T kDamping = 0.01;

 public:
  explicit Flow(const Spec& spec)
      : stack_(spec),
        source_(spec.array<T>("source", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        channels_(spec.integer("channels", 1, stack_.slices)),
        frames_(stack_.slices / channels_),
        count_(spec.integer("count", 1, 2 * frames_)),
        triples_(spec.array<double>("triples", 4 * count_)) {}

  void operator()() const {
    parallelFor(count_, [&](Index i) { interpolate(triples_ + 4 * i); });
  }

 private:
  void interpolate(const double* triple) const {
    const Index plane = stack_.plane;
    const auto start = [&](Index which, Index channel) {
      return (channel * frames_ + checkedIndex(triple[which], 0, frames_ - 1)) * plane;
    };
    const auto share = static_cast<T>(triple[3]);
    const Scratch<T> memory(4 * plane);
    std::fill_n(memory.data(), 2 * plane, 0);
    for (Index channel = 0; channel < channels_; ++channel) {
      for (const Index side : {0, 1})
        forEntries(plane, [to = &memory[side * plane], from = source_ + start(1 + side, channel)](
                              Index i) { to[i] += from[i]; });
    }
    T* flow = &memory[2 * plane];
    measure(flow, memory.data(), stack_.rows, stack_.columns, share);
    for (Index channel = 0; channel < channels_; ++channel) {
      const std::array<Plane<T>, 2> ends{
          {{source_ + start(1, channel), stack_.rows, stack_.columns},
           {source_ + start(2, channel), stack_.rows, stack_.columns}}};
      T* to = x_ + start(0, channel);
      warp(ends, flow, share,
           [&](Index at, T before, T after) { to[at] = before + share * (after - before); });
    }
  }

  template <class Visit>
  static void warp(const std::array<Plane<T>, 2>& ends, const T* flow, T share,
                   const Visit& visit) {
    const Index rows = ends[0].rows;
    const Index columns = ends[0].columns;
    for (Index i = 0; i < rows; ++i) {
      checkpoint();
      vectorised([&] {
        for (Index j = 0, at = i * columns; j < columns; ++j, ++at) {
          const T down = flow[at];
          const T across = flow[rows * columns + at];
          visit(at, ends[0].at(i - share * down, j - share * across),
                ends[1].at(i + (1 - share) * down, j + (1 - share) * across));
        }
      });
    }
  }

  // `pair` holds two planes, and `flow` receives two: the shift down and across.
  static void measure(T* flow, const T* pair, Index rows, Index columns, T share) {
    const Index plane = rows * columns;
    std::fill_n(flow, 2 * plane, 0);
    if (std::min(rows, columns) >= kCoarsest) {
      const Index height = rows / 2;
      const Index width = columns / 2;
      const Scratch<T> coarse(4 * height * width);
      for (Index at = 0; at < 2 * height * width; ++at) {
        const T* from = pair + at / (height * width) * plane + at / width % height * 2 * columns +
                        at % width * 2;
        coarse[at] = (from[0] + from[1] + from[columns] + from[columns + 1]) / 4;
      }
      measure(&coarse[2 * height * width], coarse.data(), height, width, share);
      for (Index line = 0; line < 2 * rows; ++line) {
        const T* from =
            &coarse[((2 + line / rows) * height + std::min(line % rows / 2, height - 1)) * width];
        for (Index j = 0; j < columns; ++j)
          flow[line * columns + j] = 2 * from[std::min(j / 2, width - 1)];
      }
    }
    for (int round = 0; round < kWarps; ++round)
      refine(flow, {{{pair, rows, columns}, {pair + plane, rows, columns}}}, share);
  }

  static void refine(T* flow, const std::array<Plane<T>, 2>& ends, T share) {
    const Index rows = ends[0].rows;
    const Index columns = ends[0].columns;
    const Index plane = rows * columns;
    const Scratch<T> memory(6 * plane);
    T* mean = memory.data();
    T* sums = mean + plane;  // dd, da, aa, then the two right sides
    warp(ends, flow, share, [&](Index at, T before, T after) {
      mean[at] = (before + after) / 2;
      sums[at] = after - before;
    });
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0, at = i * columns; j < columns; ++j, ++at) {
        const T down =
            (mean[i < rows - 1 ? at + columns : at] - mean[i > 0 ? at - columns : at]) / 2;
        const T across = (mean[j < columns - 1 ? at + 1 : at] - mean[j > 0 ? at - 1 : at]) / 2;
        // The whole flow is solved for, so that the window smooths it and not just its change.
        const T change = down * flow[at] + across * flow[plane + at] - sums[at];
        const std::array terms{down * down, down * across, across * across, down * change,
                               across * change};
        for (Index k = 0; k < 5; ++k) sums[k * plane + at] = terms[k];
      }
    }
    for (Index k = 0; k < 5; ++k) smooth(sums + k * plane, rows, columns, kAperture);
    for (const Index k : {0, 1}) smooth(flow + k * plane, rows, columns, kAperture);
    const T damping = 1e-12 + kDamping * sumEntries(plane, [=](Index i) {
                                return sums[i] + sums[2 * plane + i];
                              }) / plane;
    forEntries(plane, [=](Index i) {
      const T dd = sums[i] + damping;
      const T da = sums[plane + i];
      const T aa = sums[2 * plane + i] + damping;
      const T down = sums[3 * plane + i] + damping * flow[i];
      const T across = sums[4 * plane + i] + damping * flow[plane + i];
      flow[i] = (aa * down - da * across) / (dd * aa - da * da);
      flow[plane + i] = (dd * across - da * down) / (dd * aa - da * da);
    });
  }

  Stack stack_;
  const T* source_;
  T* x_;
  Index channels_;
  Index frames_;
  Index count_;
  const double* triples_;
};

const auto kFlow = Registration::of<Flow>("flow");

}  // namespace
}  // namespace tctv
