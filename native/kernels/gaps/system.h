// The steps of kriging's conjugate gradients. The vectors hold the gaps alone, so that a pixel
// costs its gaps times its slices, and not the square of those.
#pragma once

#include <numeric>

#include "kernels/gaps/patterns.h"
#include "kernels/gaps/region.h"

namespace tctv {

// The weights, and the two precisions with rows of `width`, a whole number of vectors.
template <class T>
struct Field {
  Index n;
  Index width;
  T slope;
  T curvature;
  const T* values;  // times the level
  const T* gradients;
};

template <class T>
class System {
  // Pixels in one task, times their slices.
  static constexpr Index kRun = 16384;
  // A vector may be read from the last entry on.
  static constexpr Index kSlack = kAlignment / sizeof(T);
  template <class Vector>
  static constexpr Index kLanes = sizeof(Vector) / sizeof(T);  // NOLINT(bugprone-sizeof-expression)

 public:
  System(const Field<T>& field, Region region, Patterns patterns, std::vector<int> ofPixels)
      : field_(field),
        region_(std::move(region)),
        patterns_(std::move(patterns)),
        ofPixels_(std::move(ofPixels)),
        firsts_(region_.inner + 1),
        dense_(roundUp(std::ssize(region_.pixels) * field.width, kSlack)),
        memory_(sizeof(T) * (2 * dense_ + 5 * layOut() + patterns_.squares + kSlack)),
        pulls_(reinterpret_cast<T*>(memory_.data())),
        bends_(pulls_ + dense_),
        moves_(bends_ + dense_),
        r_(moves_ + firsts_.back()),
        z_(r_ + firsts_.back()),
        p_(z_ + firsts_.back()),
        image_(p_ + firsts_.back()),
        inverses_(image_ + firsts_.back()) {}

  [[nodiscard]] Index size() const { return region_.inner; }

  // `own` is the n × n block that joins a pixel to itself.
  void invertBlocks(const double* own) {
    const auto& lost = patterns_.lost;
    blocks_.resize(lost.size());
    std::transform_exclusive_scan(lost.begin(), lost.end(), blocks_.begin(), Index{0}, std::plus{},
                                  [](const auto& set) { return set.size() * set.size(); });
    parallelItems(std::ssize(lost), field_.n * field_.n, [&](Index pattern) {
      const FlushSubnormals flush;
      const Index m = std::ssize(lost[pattern]);
      const ScratchMatrix<double> block(m, m);
      invertBlock(block, own, field_.n, lost[pattern]);
      for (Index i = 0; i < m; ++i)
        std::copy_n(block.row(i), m, inverses_ + blocks_[pattern] + i * m);
    });
  }

  // Sets r to the gradient at x, which is the residual's negative. Returns rᵀ M⁻¹ r.
  double start(const T* x, const std::vector<Index>& starts, const double* means) {
    forRuns(std::ssize(region_.pixels), [&](Index begin, Index end) {
      constexpr Index kBlock = 32;  // pixels whose rows stay in the nearest cache
      for (Index first = begin; first < end; first += kBlock) {
        for (Index k = 0; k < field_.n; ++k) {
          const T* slice = x + starts[k];
          const auto mean = static_cast<T>(means[k]);
          for (Index i = first; i < std::min(end, first + kBlock); ++i)
            pulls_[i * field_.width + k] = slice[region_.pixels[i]] - mean;
        }
      }
    });
    bend();
    sumPixels([&]<class Vector>(Index i, T* spare) {
      const Index vectors = field_.width / kLanes<Vector>;
      const auto* own = reinterpret_cast<const Vector*>(pulls_) + i * vectors;
      auto* smooth = reinterpret_cast<Vector*>(spare);
      for (Index j = 0; j < vectors; ++j) smoothness<Vector>(smooth[j], j, vectors, i);
      T* r = r_ + firsts_[i];
      for (const int k : lostOf(i)) {
        const auto* values = reinterpret_cast<const Vector*>(field_.values) + k * vectors;
        const auto* gradients = reinterpret_cast<const Vector*>(field_.gradients) + k * vectors;
        Vector sum{};
        for (Index j = 0; j < vectors; ++j) sum += values[j] * own[j] + gradients[j] * smooth[j];
        std::array<T, kLanes<Vector>> lanes;
        __builtin_memcpy(lanes.data(), &sum, sizeof sum);
        *r++ = std::reduce(lanes.begin(), lanes.end());
      }
      return T{0};
    });
    std::fill(pulls_ + region_.inner * field_.width, pulls_ + dense_, 0);
    return advance(0);
  }

  // p ← keep · p − z, and image ← A p. Returns pᵀ A p.
  double turn(T keep) {
    if (field_.n == 1) return turnAlone(keep);
    sumPixels([&]<class Vector>(Index i, T* spare) {
      const Index vectors = field_.width / kLanes<Vector>;
      const std::vector<int>& lost = lostOf(i);
      const Index m = std::ssize(lost);
      T* p = p_ + firsts_[i];
      for (Index l = 0; l < m; ++l) p[l] = keep * p[l] - z_[firsts_[i] + l];
      for (Index j = 0; j < vectors; ++j) {
        Vector level{};
        Vector pull{};
        for (Index l = 0; l < m; ++l) {
          level += p[l] * reinterpret_cast<const Vector*>(field_.values)[lost[l] * vectors + j];
          pull += p[l] * reinterpret_cast<const Vector*>(field_.gradients)[lost[l] * vectors + j];
        }
        reinterpret_cast<Vector*>(spare)[j] = level;
        reinterpret_cast<Vector*>(pulls_)[i * vectors + j] = pull;
      }
      for (Index l = 0; l < m; ++l) image_[firsts_[i] + l] = spare[lost[l]];
      return T{0};
    });
    bend();
    return sumPixels([&]<class Vector>(Index i, T* /*spare*/) {
      T total = 0;
      Index at = firsts_[i];
      for (const int k : lostOf(i)) {
        T smooth;
        smoothness<T>(smooth, k, field_.width, i);
        image_[at] += smooth;
        total += p_[at] * image_[at];
        ++at;
      }
      return total;
    });
  }

  // Moves along p, and sets z ← M⁻¹ r. Returns rᵀ z.
  double advance(T step) {
    if (field_.n == 1) {
      return sumGaps([step, moves = moves_, p = p_, r = r_, z = z_, image = image_,
                      inverse = *inverses_](Index i) {
        moves[i] += step * p[i];
        r[i] += step * image[i];
        z[i] = inverse * r[i];
        return r[i] * z[i];
      });
    }
    return sumPixels([&]<class Vector>(Index i, T* spare) {
      const Index first = firsts_[i];
      const Index m = firsts_[i + 1] - first;
      for (Index at = first; at < first + m; ++at) {
        moves_[at] += step * p_[at];
        r_[at] += step * image_[at];
      }
      const T* inverse = inverses_ + blocks_[ofPixels_[i]];
      for (Index j = 0; j < m; j += kLanes<Vector>) {
        Vector sum{};
        for (Index l = 0; l < m; ++l) {
          Vector row;
          __builtin_memcpy(&row, inverse + l * m + j, sizeof row);
          sum += r_[first + l] * row;
        }
        *reinterpret_cast<Vector*>(spare + j) = sum;
      }
      T total = 0;
      for (Index l = 0; l < m; ++l) total += r_[first + l] * (z_[first + l] = spare[l]);
      return total;
    });
  }

  void finish(T* x, const std::vector<Index>& starts) const {
    forRuns(region_.inner, [&](Index begin, Index end) {
      for (Index i = begin, at = firsts_[begin]; i < end; ++i) {
        for (const int k : lostOf(i)) x[starts[k] + region_.pixels[i]] += moves_[at++];
      }
    });
  }

 private:
  [[nodiscard]] const std::vector<int>& lostOf(Index i) const {
    return patterns_.lost[ofPixels_[i]];
  }

  // With one slice, a pixel is a gap, and neighbouring ones fill a vector.
  double turnAlone(T keep) {
    sumGaps([keep, p = p_, z = z_, pulls = pulls_, gradient = *field_.gradients](Index i) {
      p[i] = keep * p[i] - z[i];
      pulls[i] = gradient * p[i];
      return T{0};
    });
    // The slope's term is the Laplacian of the pulls, which the bends hold.
    forRuns(region_.near, [&](Index begin, Index end) { laplacians(bends_, pulls_, begin, end); });
    if (field_.curvature != 0)
      forRuns(region_.inner,
              [&](Index begin, Index end) { laplacians(image_, bends_, begin, end); });
    return sumGaps([p = p_, image = image_, bends = bends_, value = *field_.values,
                    slope = field_.slope, curvature = field_.curvature](Index i) {
      image[i] = value * p[i] + slope * bends[i] + curvature * image[i];
      return p[i] * image[i];
    });
  }

  void laplacians(T* __restrict to, const T* __restrict from, Index begin, Index end) const {
    const FlushSubnormals flush;
    for (Index i = begin; i < end; ++i) region_.laplacian(to[i], from, 1, i);
  }

  template <class Entry>
  double sumGaps(const Entry& entry) const {
    return sumRuns([&](Index begin, Index end) {
      const FlushSubnormals flush;
      return sumEntries(end - begin, [=](Index i) { return entry(begin + i); });
    });
  }

  // Returns the count of the gaps.
  Index layOut() {
    for (Index i = 0; i < region_.inner; ++i) firsts_[i + 1] = firsts_[i] + std::ssize(lostOf(i));
    return firsts_.back();
  }

  // (slope Δ + curvature Δ²) of the pulls, at place j of pixel i.
  template <class Value>
  void smoothness(Value& to, Index j, Index step, Index i) const {
    to = Value{};
    if (region_.near == 0) return;
    region_.laplacian(to, reinterpret_cast<const Value*>(pulls_) + j, step, i);
    to *= field_.slope;
    if (field_.curvature == 0) return;
    Value twice;
    region_.laplacian(twice, reinterpret_cast<const Value*>(bends_) + j, step, i);
    to += field_.curvature * twice;
  }

  // bends ← Δ pulls, where the curvature needs that.
  void bend() {
    if (field_.curvature == 0) return;
    forRuns(region_.near, [&](Index begin, Index end) {
      withVector([&]<class Vector>() {
        const Index vectors = field_.width / kLanes<Vector>;
        for (Index i = begin; i < end; ++i) {
          for (Index j = 0; j < vectors; ++j) {
            region_.laplacian(reinterpret_cast<Vector*>(bends_)[i * vectors + j],
                              reinterpret_cast<const Vector*>(pulls_) + j, vectors, i);
          }
        }
      });
    });
  }

  // With the widest vector that a pixel's slices fill.
  template <class Body>
  void withVector(const Body& body) const {
    const FlushSubnormals flush;
    vectorised([&](auto bytes) {
      if (field_.width == 1) return body.template operator()<T>();
      if (field_.width == 4) return body.template operator()<typename VectorOf<T, 16>::Value>();
      body.template operator()<typename VectorOf<T, bytes>::Value>();
    });
  }

  [[nodiscard]] Index runLength() const { return divideUp(kRun, field_.n + 3); }

  template <class Body>
  void forRuns(Index pixels, const Body& body) const {
    parallelRanges(pixels, runLength(), body);
  }

  // Over the pixels with gaps, in an order that no number of threads changes.
  template <class Body>
  double sumRuns(const Body& body) const {
    std::vector<double> sums(divideUp(region_.inner, runLength()));
    forRuns(region_.inner,
            [&](Index begin, Index end) { sums[begin / runLength()] = body(begin, end); });
    return std::accumulate(sums.begin(), sums.end(), 0.0);
  }

  // Sums body(i, spare).
  template <class Body>
  double sumPixels(const Body& body) const {
    return sumRuns([&](Index begin, Index end) {
      const Scratch<T> spare(field_.width);
      double total = 0;
      withVector([&]<class Vector>() {
        for (Index i = begin; i < end; ++i)
          total += body.template operator()<Vector>(i, spare.data());
      });
      return total;
    });
  }

  const Field<T> field_;
  const Region region_;
  const Patterns patterns_;
  const std::vector<int> ofPixels_;
  std::vector<Index> firsts_;  // where each pixel's gaps start in a vector
  std::vector<Index> blocks_;  // and each pattern's inverse
  const Index dense_;
  // As scratch it would stay with the thread, and the heap would not give it back either.
  const Memory memory_;
  T* const pulls_;  // G p, with a row for every pixel
  T* const bends_;
  T* const moves_;
  T* const r_;
  T* const z_;
  T* const p_;
  T* const image_;
  T* const inverses_;
};

}  // namespace tctv
