// The optical flow between two planes, measured at a share of the way from one to the other. It is
// Lucas and Kanade's, coarse to fine. As in DIS (Kroeger et al., 2016), each level first lets a
// place take a neighbour's flow where that matches better, which keeps the edges of moving things.
#pragma once

#include "kernels/blur.h"
#include "kernels/motion/plane.h"

namespace tctv {

template <class T>
class OpticalFlow {
  static constexpr Index kCoarsest = 16;
  static constexpr int kWarps = 3;
  // The pull toward the last flow, as a share of the mean gradient's.
  static constexpr T kDamping = 0.01;
  // Neighbours this far away offer their flow, once it varies by more than this many entries.
  static constexpr Index kOffer = 4;
  static constexpr T kStill = 0.6;
  // The search: at the level whose side is one or two times this, and so far each way.
  static constexpr Index kSearchedSide = 24;
  static constexpr Index kSearch = 6;
  // A move's cost rises by this share for each entry of its length.
  static constexpr T kPrice = 0.02;
  // Where it searches, a place has half its say if its squared miss is the usual one over this.
  static constexpr T kMiss = 3;

 public:
  // `aperture` is the square of the window's width. One that `searches` also tries far moves at a
  // coarse level, for fast things that are too small to show at the coarsest.
  OpticalFlow(T share, T aperture, bool searches)
      : share_(share), aperture_(aperture), searches_(searches) {}

  // `pair` holds two planes, and `flow` receives two: the shift down and across.
  void measure(T* flow, const T* pair, Index rows, Index columns) const {
    const Index plane = rows * columns;
    const Ends ends{{{pair, rows, columns}, {pair + plane, rows, columns}}};
    std::fill_n(flow, 2 * plane, 0);
    if (std::min(rows, columns) >= kCoarsest) {
      const Index height = rows / 2;
      const Index width = columns / 2;
      const Scratch<T> coarse(4 * height * width);
      for (Index line = 0; line < 2 * height; ++line) {
        forEntries(width,
                   [=, to = &coarse[line * width],
                    from = pair + line / height * plane + line % height * 2 * columns](Index j) {
                     to[j] = (from[2 * j] + from[2 * j + 1] + from[columns + 2 * j] +
                              from[columns + 2 * j + 1]) /
                             4;
                   });
      }
      measure(&coarse[2 * height * width], coarse.data(), height, width);
      for (Index line = 0; line < 2 * rows; ++line) {
        const T* from =
            &coarse[((2 + line / rows) * height + std::min(line % rows / 2, height - 1)) * width];
        for (Index j = 0; j < columns; ++j)
          flow[line * columns + j] = 2 * from[std::min(j / 2, width - 1)];
      }
    }
    for (int round = 0; round < kWarps; ++round) {
      if (round == 1 && searches_ && std::min(rows, columns) / kSearchedSide == 1)
        search(flow, ends);
      if (round == 1 && varies(flow, plane)) propagate(flow, ends);
      refine(flow, ends);
    }
  }

 private:
  using Ends = std::array<Plane<T>, 2>;

  static bool varies(const T* flow, Index plane) {
    T variance = 0;
    for (const T* part : {flow, flow + plane}) {
      const T mean = sumEntries(plane, [=](Index i) { return part[i]; }) / plane;
      variance += sumOfSquares(part, plane) / plane - mean * mean;
    }
    return variance > kStill * kStill;
  }

  // The flow of the place that lies `apart`, changed by `more`.
  struct Offer {
    std::array<Index, 2> apart;
    std::array<T, 2> more;
  };

  template <bool kCubic, class Visit>
  void forWarped(const T* flow, const Ends& ends, const Offer& offer, const Visit& visit) const {
    const Index rows = ends[0].rows;
    const Index columns = ends[0].columns;
    checkpoint();
    vectorised([=, share = share_] {
      for (Index i = 0; i < rows; ++i) {
        const T* line = flow + clamped<Index>(i + offer.apart[0], 0, rows - 1) * columns;
        for (Index j = 0; j < columns; ++j) {
          const T* own = line + clamped<Index>(j + offer.apart[1], 0, columns - 1);
          const std::array<T, 2> move{own[0] + offer.more[0], own[rows * columns] + offer.more[1]};
          const auto read = [&](Index side) {
            const T row = i + (side - share) * move[0];
            const T column = j + (side - share) * move[1];
            return kCubic ? ends[side].at(row, column) : ends[side].linearAt(row, column);
          };
          visit(i * columns + j, move, read(0), read(1));
        }
      }
    });
  }

  void propagate(T* flow, const Ends& ends) const {
    takeBest(flow, ends,
             {{}, {{-kOffer, 0}, {}}, {{kOffer, 0}, {}}, {{0, -kOffer}, {}}, {{0, kOffer}, {}}});
  }

  void search(T* flow, const Ends& ends) const {
    std::vector<Offer> offers{{}};
    for (Index down = -kSearch; down <= kSearch; ++down) {
      for (Index across = -kSearch + down % 2; across <= kSearch; across += 2)
        offers.push_back({{}, {T(down), T(across)}});
    }
    takeBest(flow, ends, offers);
  }

  void takeBest(T* flow, const Ends& ends, const std::vector<Offer>& offers) const {
    const Index plane = ends[0].rows * ends[0].columns;
    const Scratch<T> memory(6 * plane);
    T* least = memory.data();
    T* costs = least + plane;
    T* offered = costs + plane;
    T* given = offered + 2 * plane;
    std::copy_n(flow, 2 * plane, given);
    std::fill_n(least, plane, INFINITY);
    for (const Offer& offer : offers) {
      const T price = 1 + kPrice * lengthOf(offer.more);
      forWarped<false>(given, ends, offer, [&](Index at, std::array<T, 2> move, T first, T second) {
        costs[at] = price * std::abs(second - first);
        offered[at] = move[0];
        offered[plane + at] = move[1];
      });
      smooth(costs, ends[0].rows, ends[0].columns, aperture_);
      forEntries(plane, [=](Index i) {
        flow[i] = costs[i] < least[i] ? offered[i] : flow[i];
        flow[plane + i] = costs[i] < least[i] ? offered[plane + i] : flow[plane + i];
        least[i] = lesser(costs[i], least[i]);
      });
    }
  }

  void refine(T* flow, const Ends& ends) const {
    const Index rows = ends[0].rows;
    const Index columns = ends[0].columns;
    const Index plane = rows * columns;
    const Scratch<T> memory(6 * plane);
    T* mean = memory.data();
    T* sums = mean + plane;  // dd, da, aa, then the two right sides
    forWarped<true>(flow, ends, {}, [&](Index at, std::array<T, 2> /*move*/, T before, T after) {
      mean[at] = (before + after) / 2;
      sums[at] = after - before;
    });
    const T usual = 1e-12 + sumOfSquares(sums, plane) / plane;
    const Scratch<T> line(columns + 2);
    for (Index i = 0; i < rows; ++i) {
      const T* own = mean + i * columns;
      std::copy_n(own, columns, &line[1]);
      line[0] = own[0];
      line[columns + 1] = own[columns - 1];
      forEntries(columns, [=, above = own - (i > 0 ? columns : 0),
                           below = own + (i < rows - 1 ? columns : 0), beside = line.data(),
                           to = sums + i * columns, move = flow + i * columns,
                           robust = searches_ ? kMiss : 0](Index j) {
        const T down = (below[j] - above[j]) / 2;
        const T across = (beside[j + 2] - beside[j]) / 2;
        // What is hidden in one plane must not outvote its window.
        const T weight = 1 / (usual + robust * to[j] * to[j]);
        // The whole flow is solved for, so that the window smooths it and not just its change.
        const T change = down * move[j] + across * move[plane + j] - to[j];
        to[j] = weight * down * down;
        to[plane + j] = weight * down * across;
        to[2 * plane + j] = weight * across * across;
        to[3 * plane + j] = weight * down * change;
        to[4 * plane + j] = weight * across * change;
      });
    }
    for (Index k = 0; k < 5; ++k) smooth(sums + k * plane, rows, columns, aperture_);
    for (const Index k : {0, 1}) smooth(flow + k * plane, rows, columns, aperture_);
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

  T share_;
  T aperture_;
  bool searches_;
};

}  // namespace tctv
