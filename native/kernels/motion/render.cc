// Views of a light field from the nearest known ones, between those or beyond them. Each source's
// disparities are carried into the new view, where the nearer hide the farther, and its colours
// follow.
#include "kernels/motion/disparity.h"
#include "kernels/motion/tracks.h"

namespace tctv {
namespace {

template <class T>
class Render {
  static constexpr Index kSources = 4;
  // A source counts by this power of its nearness, and by how well it matched, above this cost.
  static constexpr T kNearness = 2;
  static constexpr T kCheapest = 0.1;
  // In disparity: a surface this far before the farthest has half its say in what no source shows.
  static constexpr T kBehind = 0.3;

 public:
  explicit Render(const Spec& spec)
      : views_(spec),
        x_(spec.array<T>("x", views_.count)),
        wanted_(spec.array<double>("wanted", views_.frames)),
        maps_(spec.array<T>("maps", views_.frames * views_.plane)),
        costs_(spec.array<T>("costs", views_.frames * views_.plane)),
        disagreements_(spec.array<double>("disagreements", views_.frames)),
        least_(clamped(spec.number("least"), -1e3, 1e3)),
        most_(clamped(spec.number("most"), -1e3, 1e3)) {}

  void operator()() const {
    std::vector<Index> sources;
    for (Index view = 0; view < views_.frames; ++view) {
      if (wanted_[view] > 0)
        std::ranges::copy(views_.nearest(view, kSources), back_inserter(sources));
    }
    std::ranges::sort(sources);
    sources.erase(std::unique(sources.begin(), sources.end()), sources.end());
    parallelFor(std::ssize(sources), [&](Index i) {
      const Index at = sources[i] * views_.plane;
      Disparity<T>(views_, sources[i]).measure(maps_ + at, costs_ + at, least_, most_);
    });
    const T nearer = whichIsNearer(sources);
    parallelFor(views_.frames, [&](Index view) {
      if (wanted_[view] > 0) render(view, nearer);
    });
  }

 private:
  // For each pixel of a view: the pixel of a source that is seen there, or −1. `nearer` is the sign
  // of the disparities that hide others.
  void carry(int* origins, Index source, Index view, T nearer) const {
    const Index n = views_.columns;
    const T* map = maps_ + source * views_.plane;
    const auto [down, across] = views_.between(source, view);
    const Plane<T> plane{map, views_.rows, n};
    std::fill_n(origins, views_.plane, -1);
    for (Index i = 0, at = 0; i < views_.rows; ++i) {
      for (Index j = 0; j < n; ++j, ++at) {
        const T row = i + map[at] * down;
        const T column = j + map[at] * across;
        if (!plane.holds(row, column)) continue;
        int& origin = origins[plane.nearest(row, column)];
        if (origin < 0 || nearer * map[at] > nearer * map[origin]) origin = static_cast<int>(at);
      }
    }
    // A surface that stretches leaves cracks, through which nothing or a farther one shows.
    const T gap = 1.5 / views_.distance(source, view);
    for (const Index step : {Index{1}, n}) {
      for (Index at = step; at < views_.plane - step; ++at) {
        const std::array sides{origins[at - step], origins[at + step]};
        if (sides[0] < 0 || sides[1] < 0 || std::abs(map[sides[0]] - map[sides[1]]) > gap) continue;
        if (origins[at] < 0 || nearer * (map[sides[0]] - map[origins[at]]) > 2 * gap)
          origins[at] = sides[0];
      }
    }
  }

  // The sign under which the sources' disparities agree best with each other.
  [[nodiscard]] T whichIsNearer(const std::vector<Index>& sources) const {
    const Scratch<int> origins(views_.plane);
    double vote = 0;
    for (Index i = 1; i < std::min<Index>(4, std::ssize(sources)); ++i) {
      const T* from = maps_ + sources[0] * views_.plane;
      const T* to = maps_ + sources[std::ssize(sources) - i] * views_.plane;
      for (const T nearer : {-1, 1}) {
        carry(origins.data(), sources[0], sources[std::ssize(sources) - i], nearer);
        for (Index at = 0; at < views_.plane; ++at)
          vote -= origins[at] < 0 ? 0 : nearer * lesser<T>(std::abs(from[origins[at]] - to[at]), 1);
      }
    }
    return vote < 0 ? -1 : 1;
  }

  void render(Index view, T nearer) const {
    const Index plane = views_.plane;
    const Index n = views_.columns;
    const std::vector<Index> sources = views_.nearest(view, kSources);
    const Index count = std::ssize(sources);
    const Scratch<int> origins(count * plane + 1);
    for (Index k = 0; k < count; ++k) carry(&origins[k * plane], sources[k], view, nearer);
    // For each pixel, how near its surface is, or NaN if no source shows it.
    const Scratch<T> depths(plane);
    const Scratch<T> sums(2 * views_.channels);
    double variance = 0;
    std::vector<T> nearness(count);
    for (Index k = 0; k < count; ++k)
      nearness[k] = std::pow(views_.distance(sources[k], view), -kNearness);
    checkpoint();
    vectorised([&] {
      for (Index at = 0; at < plane; ++at) {
        std::fill_n(sums.data(), 2 * views_.channels, 0);
        const Index row = at / n;
        T total = 0;
        T depth = 0;
        for (Index k = 0; k < count; ++k) {
          const Index origin = origins[k * plane + at];
          if (origin < 0 || !isObserved(views_.data[views_.startOf(sources[k], 0) + origin]))
            continue;
          const T disparity = maps_[sources[k] * plane + origin];
          const T doubt = kCheapest + costs_[sources[k] * plane + origin];
          const T weight = nearness[k] / (doubt * doubt);
          const auto [down, across] = views_.between(view, sources[k]);
          for (Index channel = 0; channel < views_.channels; ++channel) {
            const Plane<T> from{views_.source + views_.startOf(sources[k], channel), views_.rows,
                                n};
            const T value = from.at(row + disparity * down, at % n + disparity * across);
            sums[2 * channel] += weight * value;
            sums[2 * channel + 1] += weight * value * value;
          }
          total += weight;
          depth += weight * nearer * disparity;
        }
        depths[at] = total > 0 ? depth / total : NAN;
        for (Index channel = 0; total > 0 && channel < views_.channels; ++channel) {
          const T mean = x_[views_.startOf(view, channel) + at] = sums[2 * channel] / total;
          variance += sums[2 * channel + 1] / total - mean * mean;
        }
      }
    });
    variance += fillUnseen(view, depths.data());
    disagreements_[view] = std::max(0.0, variance) / static_cast<double>(plane * views_.channels);
  }

  // What no source shows lay behind something, so it takes after the farthest surface beside it.
  // Gives the sum of the squared changes.
  double fillUnseen(Index view, const T* depths) const {
    constexpr Index kReach = 24;
    const Index n = views_.columns;
    double squares = 0;
    const Scratch<T> sums(views_.channels);
    for (Index at = 0; at < views_.plane; ++at) {
      if (isObserved(depths[at])) continue;
      std::vector<std::array<Index, 2>> found;  // the pixel, and its distance
      T farthest = INFINITY;
      for (Index way = 0; way < 9; ++way) {
        for (Index apart = 1; way != 4 && apart <= kReach; ++apart) {
          const Index i = at / n + (way / 3 - 1) * apart;
          const Index j = at % n + (way % 3 - 1) * apart;
          if (i < 0 || i >= views_.rows || j < 0 || j >= n) break;
          if (!isObserved(depths[i * n + j])) continue;
          found.push_back({i * n + j, apart});
          farthest = lesser(farthest, depths[i * n + j]);
          break;
        }
      }
      std::fill_n(sums.data(), views_.channels, 0);
      T total = 0;
      for (const auto [pixel, apart] : found) {
        const T weight = 1 / (apart * (1 + std::pow((depths[pixel] - farthest) / kBehind, T{2})));
        for (Index channel = 0; channel < views_.channels; ++channel)
          sums[channel] += weight * x_[views_.startOf(view, channel) + pixel];
        total += weight;
      }
      for (Index channel = 0; total > 0 && channel < views_.channels; ++channel) {
        T& own = x_[views_.startOf(view, channel) + at];
        squares += std::pow(sums[channel] / total - own, 2) / 2;
        own = sums[channel] / total;
      }
    }
    return squares;
  }

  Views<T> views_;
  T* x_;
  const double* wanted_;
  T* maps_;
  T* costs_;
  double* disagreements_;
  T least_;
  T most_;
};

// The disparities of the wanted views alone.
template <class T>
class Sweep {
 public:
  explicit Sweep(const Spec& spec)
      : views_(spec),
        wanted_(spec.array<double>("wanted", views_.frames)),
        maps_(spec, "maps", views_, views_.frames),
        least_(clamped(spec.number("least"), -1e3, 1e3)),
        most_(clamped(spec.number("most"), -1e3, 1e3)) {}

  void operator()() const {
    parallelFor(views_.frames, [&](Index view) {
      if (!(wanted_[view] > 0)) return;
      const Scratch<T> map(2 * views_.plane);
      Disparity<T>(views_, view).measure(map.data(), &map[views_.plane], least_, most_);
      maps_.set(view, map.data(), 1);
    });
  }

 private:
  Views<T> views_;
  const double* wanted_;
  CellMaps<T> maps_;
  T least_;
  T most_;
};

const auto kSweep = Registration::of<Sweep>("sweep");
const auto kRender = Registration::of<Render>("render");

}  // namespace
}  // namespace tctv
