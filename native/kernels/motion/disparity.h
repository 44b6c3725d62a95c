// A view's disparity by a plane sweep over its nearest other views. The costs are averaged within
// the view's own edges by a recursive filter (Gastal and Oliveira, 2011), so that near objects do
// not fatten, and the view that matches best counts most, since the others may be occluded.
#pragma once

#include <algorithm>

#include "kernels/motion/frames.h"
#include "kernels/motion/plane.h"

namespace tctv {

// A point of disparity d lies d × place further on in each view.
template <class T>
struct Views : Frames {
  explicit Views(const Spec& spec)
      : Frames(spec),
        data(spec.array<T>("data", count)),
        source(spec.array<T>("source", count)),
        places_(spec.array<double>("places", 2 * frames)),
        known_(spec.array<double>("known", frames)) {}

  [[nodiscard]] std::array<T, 2> between(Index from, Index to) const {
    constexpr double kFarthest = 1e4;
    return {T(clamped(places_[2 * to] - places_[2 * from], -kFarthest, kFarthest)),
            T(clamped(places_[2 * to + 1] - places_[2 * from + 1], -kFarthest, kFarthest))};
  }

  [[nodiscard]] T distance(Index from, Index to) const { return lengthOf(between(from, to)); }

  // At most so many of the other known views, the nearest first.
  [[nodiscard]] std::vector<Index> nearest(Index view, Index most) const {
    std::vector<Index> others;
    for (Index other = 0; other < frames; ++other) {
      if (known_[other] > 0 && distance(view, other) > 0) others.push_back(other);
    }
    std::ranges::stable_sort(others, {}, [&](Index other) { return distance(view, other); });
    others.resize(std::min(most, std::ssize(others)));
    return others;
  }

  const T* data;    // NaN at the gaps
  const T* source;  // with an estimate there

 private:
  const double* places_;
  const double* known_;
};

template <class T>
class Disparity {
  static constexpr Index kOthers = 4;
  static constexpr Index kChannels = 3;
  // Disparities that are filtered side by side, the most of them, and the shift between two.
  static constexpr Index kLanes = 16;
  static constexpr Index kMostPlanes = 128;
  static constexpr T kStep = 0.3;
  // In units of the view's mean step between pixels: the largest miss that counts, and the step
  // that cuts the filter's reach by e. Then that reach, in pixels.
  static constexpr T kWorst = 1;
  static constexpr T kEdge = 3;
  static constexpr T kReach = 8;
  // The cost lies this share of the way from the best view's miss to the mean one.
  static constexpr T kMean = 0.5;

 public:
  Disparity(const Views<T>& views, Index view)
      : views_(views),
        view_(view),
        channels_(std::min(kChannels, views.channels)),
        others_(views.nearest(view, kOthers)),
        links_(2 * views.plane) {
    measureLinks();
  }

  // Sets each pixel's disparity, from `least` to `most`, and its cost.
  void measure(T* map, T* costs, T least, T most) const {
    const Index plane = views_.plane;
    std::fill_n(map, plane, 0);
    std::fill_n(costs, plane, others_.empty() ? 1 : INFINITY);
    if (others_.empty()) return;
    const T wanted = (most - least) * views_.distance(view_, others_.back()) / kStep;
    const Index planes = roundUp(static_cast<Index>(clamped<T>(wanted, 1, kMostPlanes)), kLanes);
    const T step = (most - least) / (planes - 1);
    const Scratch<T> volume(kLanes * plane);
    for (Index first = 0; first < planes; first += kLanes) {
      checkpoint();
      for (Index row = 0; row < views_.rows; ++row)
        matchRow(&volume[kLanes * row * views_.columns], row, least + first * step, step);
      average(volume.data());
      vectorised([=, lanes = volume.data(), unit = 1 / unit_] {
        for (Index at = 0; at < plane; ++at) {
          const T* own = lanes + kLanes * at;
          const Index best = std::min_element(own, own + kLanes) - own;
          if (!(unit * own[best] < costs[at])) continue;
          costs[at] = unit * own[best];
          map[at] = least + (first + best) * step;
        }
      });
    }
  }

 private:
  // How strongly each pixel is tied to the one on its left, and to the one above.
  void measureLinks() {
    const Index plane = views_.plane;
    std::fill_n(links_.data(), 2 * plane, 0);
    for (Index channel = 0; channel < channels_; ++channel) {
      for (const Index axis : {0, 1}) {
        const Index step = axis == 0 ? 1 : views_.columns;
        forEntries(plane - step, [=, to = &links_[axis * plane + step],
                                  x = views_.source + views_.startOf(view_, channel)](Index i) {
          to[i] += std::abs(x[i + step] - x[i]);
        });
      }
    }
    T* links = links_.data();
    unit_ = 1e-9 + sumEntries(2 * plane, [=](Index i) { return links[i]; }) / (2 * plane);
    for (Index i = 0; i < 2 * plane; ++i)
      links[i] = std::exp(-1 / kReach - links[i] / (kEdge * unit_));
  }

  // Adds the misses of a row in another view. They become NaN where that has nothing to compare.
  void addMisses(T* misses, Index row, Index other, Index channel, T disparity) const {
    const Index n = views_.columns;
    const auto [down, across] = views_.between(view_, other);
    const T top = clamped<T>(std::floor(row + disparity * down), -1, views_.rows);
    const T left = clamped<T>(std::floor(disparity * across), -n, n);
    const auto i = static_cast<Index>(top);
    const auto shift = static_cast<Index>(left);
    const T below = row + disparity * down - top;
    const bool isInside = i >= 0 && i + (below > 0 ? 1 : 0) < views_.rows;
    const Index begin = isInside ? clamped<Index>(-shift, 0, n) : 0;
    const Index end = isInside ? clamped<Index>(n - 1 - shift, begin, n) : 0;
    std::fill(misses, misses + begin, NAN);
    std::fill(misses + end, misses + n, NAN);
    if (end == begin) return;
    forEntries(end - begin,
               [=, to = misses + begin, right = disparity * across - left, next = below > 0 ? n : 0,
                own = views_.data + views_.startOf(view_, channel) + row * n + begin,
                x = views_.data + views_.startOf(other, channel) + i * n + begin + shift](Index j) {
                 const T upper = x[j] + right * (x[j + 1] - x[j]);
                 const T lower = x[next + j] + right * (x[next + j + 1] - x[next + j]);
                 to[j] += std::abs(upper + below * (lower - upper) - own[j]);
               });
  }

  void matchRow(T* lanes, Index row, T first, T step) const {
    const Index n = views_.columns;
    const Scratch<T> memory(4 * n);
    T* misses = memory.data();
    T* best = misses + n;
    T* sums = best + n;
    T* counts = sums + n;
    const T worst = kWorst * unit_;
    for (Index lane = 0; lane < kLanes; ++lane) {
      std::fill_n(best, n, worst);
      std::fill_n(sums, 2 * n, 0);
      for (const Index other : others_) {
        std::fill_n(misses, n, 0);
        for (Index channel = 0; channel < channels_; ++channel)
          addMisses(misses, row, other, channel, first + lane * step);
        forEntries(n, [=](Index j) {
          const T miss = lesser(misses[j], worst);
          best[j] = lesser(miss, best[j]);
          sums[j] += isObserved(misses[j]) ? miss : 0;
          counts[j] += isObserved(misses[j]) ? 1 : 0;
        });
      }
      forEntries(n, [=, share = kMean](Index j) {
        lanes[kLanes * j + lane] =
            counts[j] > 0 ? best[j] + share * (sums[j] / counts[j] - best[j]) : worst / 2;
      });
    }
  }

  void average(T* volume) const {
    const FlushSubnormals flush;
    vectorised([=, links = links_.data(), rows = views_.rows, n = views_.columns] {
      const auto pull = [=](Index at, Index from, T link) {
        TCTV_SIMD
        for (Index lane = 0; lane < kLanes; ++lane)
          volume[kLanes * at + lane] +=
              link * (volume[kLanes * from + lane] - volume[kLanes * at + lane]);
      };
      const Index plane = rows * n;
      for (Index first = 0; first < plane; first += n) {
        for (Index at = first + 1; at < first + n; ++at) pull(at, at - 1, links[at]);
        for (Index at = first + n - 1; at > first; --at) pull(at - 1, at, links[at]);
      }
      for (Index at = n; at < plane; ++at) pull(at, at - n, links[plane + at]);
      for (Index at = plane - 1; at >= n; --at) pull(at - n, at, links[plane + at]);
    });
  }

  const Views<T>& views_;
  Index view_;
  Index channels_;
  std::vector<Index> others_;
  Scratch<T> links_;
  T unit_ = 0;
};

}  // namespace tctv
