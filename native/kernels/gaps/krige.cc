// The best linear prediction of the gaps, under a Gaussian Markov field. With X as slices by
// pixels, and V and G the covariances of the slices' values and gradients, it minimises
//
//     slope ‖∇X‖²_G + curvature ‖ΔX‖²_G + level ‖X − mean‖²_V
//
// by conjugate gradients over the pixels that have a gap, preconditioned by each pixel's own block.
#include <array>
#include <numeric>

#include "kernels/gaps/patterns.h"

namespace tctv {
namespace {

struct Box {
  std::array<Index, 2> begin;
  std::array<Index, 2> end;
};

// The pixels of a box that have gaps, then the two rings of pixels round them.
struct Region {
  Region(const Stack& stack, const Box& box, std::vector<Index> gapPixels)
      : pixels(std::move(gapPixels)), inner(std::ssize(pixels)) {
    const Index width = box.end[1] - box.begin[1] + 4;
    std::vector<int> numbers((box.end[0] - box.begin[0] + 4) * width, -1);
    const auto numberOf = [&](Index row, Index column) -> int& {
      return numbers[(row - box.begin[0] + 2) * width + column - box.begin[1] + 2];
    };
    for (int i = 0; i < inner; ++i)
      numberOf(pixels[i] / stack.columns, pixels[i] % stack.columns) = i;
    for (Index i = 0, ring = 0; ring < 2; ++ring) {
      for (near = std::ssize(pixels); i < near; ++i) {
        const Index row = pixels[i] / stack.columns;
        const Index column = pixels[i] % stack.columns;
        for (int side = 0; side < 4; ++side) {
          // At an edge a pixel is its own neighbour, so nothing wraps round.
          const Index r = clamped<Index>(row + (side < 2 ? 2 * side - 1 : 0), 0, stack.rows - 1);
          const Index c =
              clamped<Index>(column + (side < 2 ? 0 : 2 * side - 5), 0, stack.columns - 1);
          if (numberOf(r, c) < 0) {
            numberOf(r, c) = static_cast<int>(pixels.size());
            pixels.push_back(r * stack.columns + c);
          }
          neighbours[side].push_back(numberOf(r, c));
        }
      }
    }
  }

  template <class T>
  void laplacian(T* to, const T* from, Index count) const {
    forEntries(count, [=, up = neighbours[0].data(), down = neighbours[1].data(),
                       left = neighbours[2].data(), right = neighbours[3].data()](Index i) {
      to[i] = 4 * from[i] - from[up[i]] - from[down[i]] - from[left[i]] - from[right[i]];
    });
  }

  std::vector<Index> pixels;
  Index inner;
  Index near = 0;  // with the first ring
  std::array<std::vector<int>, 4> neighbours;
};

template <class T>
class Krige {
  // A box that needs more numbers for a vector, or for its blocks, is solved in overlapping halves.
  static constexpr Index kMostEntries = 700000;
  static constexpr Index kMostBlocks = 3000000;
  static constexpr Index kOverlap = 6;
  // Iterations end at this share of the first residual's square, or after so many updated entries.
  static constexpr double kTolerance = 1e-6;
  // Lone gaps converge in a few. Those go further, or data of low rank would be 20 dB short.
  static constexpr Index kFew = 12;
  static constexpr double kEarlyTolerance = 1e-9;
  static constexpr Index kMostWork = 15000000;
  static constexpr std::array<Index, 2> kIterations{25, 400};
  // Pixels in one product.
  static constexpr Index kRun = 256;

 public:
  explicit Krige(const Spec& spec)
      : stack_(spec),
        class_(stack_, spec),
        starts_(sliceStarts(stack_, spec)),
        n_(std::ssize(starts_)),
        data_(spec.array<T>("data", stack_.count)),
        x_(spec.array<T>("x", stack_.count)),
        means_(spec.array<double>("moments", n_ + 2 * n_ * n_)),
        slope_(spec.number("slope")),
        curvature_(spec.number("curvature")),
        level_(spec.number("level")) {}

  void operator()() const { solve({{0, 0}, {stack_.rows, stack_.columns}}); }

 private:
  // Each pixel's gaps, and the inverse of their own block of the system.
  struct Preconditioner {
    Patterns patterns;
    std::vector<int> ofPixels;
    std::vector<Index> firsts;
    T* inverses = nullptr;
  };

  void solve(const Box& box) const {
    const int longer = box.end[1] - box.begin[1] > box.end[0] - box.begin[0] ? 1 : 0;
    if (trySolving(box, box.end[longer] - box.begin[longer] <= 3 * kOverlap)) return;
    Box first = box;
    Box second = box;
    first.end[longer] = (box.begin[longer] + box.end[longer]) / 2 + kOverlap;
    second.begin[longer] = first.end[longer] - 2 * kOverlap;
    solve(first);
    solve(second);
  }

  [[nodiscard]] bool trySolving(const Box& box, bool anyway) const {
    Preconditioner blocks;
    std::vector<Index> pixels;
    std::vector<char> hasGap(box.end[1] - box.begin[1]);
    for (Index row = box.begin[0]; row < box.end[0]; ++row) {
      checkpoint();
      const Index first = row * stack_.columns + box.begin[1];
      std::fill(hasGap.begin(), hasGap.end(), 0);
      for (const Index start : starts_) {
        forEntries(std::ssize(hasGap), [to = hasGap.data(), from = data_ + start + first](Index j) {
          to[j] = isObserved(from[j]) ? to[j] : 1;
        });
      }
      for (Index at = first; at < first + std::ssize(hasGap); ++at) {
        if (hasGap[at - first] == 0 || !class_.has(at)) continue;
        pixels.push_back(at);
        blocks.ofPixels.push_back(
            blocks.patterns.add(n_, [&](Index k) { return !isObserved(data_[starts_[k] + at]); }));
      }
      // A pixel's neighbours and number cost as much as a few slices.
      if (!anyway &&
          (std::ssize(pixels) * (n_ + 2) > kMostEntries || blocks.patterns.squares > kMostBlocks))
        return false;
    }
    if (pixels.empty()) return true;
    const Memory inverses(blocks.patterns.squares * sizeof(T));
    blocks.inverses = reinterpret_cast<T*>(inverses.data());
    invertBlocks(blocks);
    iterate(Region(stack_, box, std::move(pixels)), blocks);
    return true;
  }

  void invertBlocks(Preconditioner& blocks) const {
    const double* values = means_ + n_;
    std::vector<double> own(n_ * n_);
    for (Index i = 0; i < n_ * n_; ++i)
      own[i] = (4 * slope_ + 20 * curvature_) * values[n_ * n_ + i] + level_ * values[i];
    const auto& lost = blocks.patterns.lost;
    blocks.firsts.resize(lost.size());
    std::transform_exclusive_scan(lost.begin(), lost.end(), blocks.firsts.begin(), Index{0},
                                  std::plus{},
                                  [](const auto& set) { return set.size() * set.size(); });
    parallelItems(std::ssize(lost), n_ * n_, [&](Index pattern) {
      const FlushSubnormals flush;
      const Index m = std::ssize(lost[pattern]);
      const ScratchMatrix<double> block(m, m);
      invertBlock(block, own.data(), n_, lost[pattern]);
      for (Index i = 0; i < m; ++i)
        std::copy_n(block.row(i), m, &blocks.inverses[blocks.firsts[pattern] + i * m]);
    });
  }

  // Sums body(first, count) over runs of the pixels, in an order that no number of threads changes.
  template <class Body>
  double sumRuns(Index pixels, const Body& body) const {
    const Index run = kRun * std::max<Index>(1, 16 / n_);
    std::vector<double> sums(divideUp(pixels, run));
    parallelItems(std::ssize(sums), run * n_, [&](Index i) {
      const FlushSubnormals flush;
      sums[i] = body(i * run, std::min(run, pixels - i * run));
    });
    return std::accumulate(sums.begin(), sums.end(), 0.0);
  }

  // image ← A p on the inner pixels. Returns pᵀ A p. Every slice has `length` numbers in both.
  double apply(T* image, const T* p, const Region& region, const Matrix<T>& precisions) const {
    const Index length = std::ssize(region.pixels);
    parallelItems(n_, 4 * length, [&](Index k) {
      const Scratch<T> once(region.near);
      region.laplacian(once.data(), p + k * length, curvature_ > 0 ? region.near : region.inner);
      T* to = image + k * length;
      if (curvature_ > 0) region.laplacian(to, once.data(), region.inner);
      forEntries(region.inner,
                 [=, from = once.data(), slope = slope_, curvature = curvature_](Index i) {
                   to[i] = slope * from[i] + (curvature > 0 ? curvature * to[i] : 0);
                 });
    });
    return sumRuns(region.inner, [&](Index first, Index count) {
      const ScratchMatrix<T> both(2 * n_, count);
      const ScratchMatrix<T> product(n_, count);
      for (Index k = 0; k < n_; ++k) {
        std::copy_n(p + k * length + first, count, both.row(k));
        std::copy_n(image + k * length + first, count, both.row(n_ + k));
      }
      multiply<T>(product, precisions, both);
      product.store(image + first, length);
      double total = 0;
      for (Index k = 0; k < n_; ++k)
        total += sumEntries(count,
                            [a = both.row(k), b = product.row(k)](Index i) { return a[i] * b[i]; });
      return total;
    });
  }

  // z ← M⁻¹ r at the gaps. Returns rᵀ z.
  double precondition(T* z, const T* r, const Region& region, const Preconditioner& blocks) const {
    return sumRuns(region.inner, [&, length = std::ssize(region.pixels)](Index first, Index count) {
      double total = 0;
      const Scratch<T> memory(n_);
      vectorised([&, own = memory.data()] {
        for (Index i = first; i < first + count; ++i) {
          const std::vector<int>& lost = blocks.patterns.lost[blocks.ofPixels[i]];
          const Index m = std::ssize(lost);
          const T* inverse = &blocks.inverses[blocks.firsts[blocks.ofPixels[i]]];
          for (Index j = 0; j < m; ++j) own[j] = r[lost[j] * length + i];
          for (Index k = 0; k < m; ++k) {
            T sum = 0;
            TCTV_SIMD_SUM(sum)
            for (Index j = 0; j < m; ++j) sum += inverse[k * m + j] * own[j];
            z[lost[k] * length + i] = sum;
            total += sum * own[k];
          }
        }
      });
      return total;
    });
  }

  void iterate(const Region& region, const Preconditioner& blocks) const {
    const Index length = std::ssize(region.pixels);
    const Index count = n_ * length;
    const ScratchMatrix<T> precisions(n_, 2 * n_);
    for (Index i = 0; i < 2 * n_ * n_; ++i)
      precisions.row(i / n_ % n_)[i / (n_ * n_) * n_ + i % n_] =
          means_[n_ + i] * (i < n_ * n_ ? level_ : 1);
    // As scratch it would stay with the thread, and the heap would not give it back either.
    const Memory memory(5 * count * sizeof(T));
    T* x = reinterpret_cast<T*>(memory.data());
    T* r = x + count;
    T* z = r + count;
    T* p = z + count;
    T* image = p + count;
    const auto each = [&](const auto& entry) {
      parallelRanges(count, 4 * kGrain, [&](Index begin, Index end) {
        forEntries(end - begin, [=](Index i) { entry(begin + i); });
      });
    };
    for (Index k = 0; k < n_; ++k) {
      for (Index i = 0; i < length; ++i)
        x[k * length + i] = x_[starts_[k] + region.pixels[i]] - means_[k];
    }
    // r is the gradient, and so the residual's negative. It means nothing at the observed entries.
    apply(r, x, region, precisions);
    const double first = precondition(z, r, region, blocks);
    double size = first;
    double last = first;
    const Index most = clamped(kMostWork / (n_ * region.inner), kIterations[0], kIterations[1]);
    for (Index iteration = 0; iteration < most; ++iteration) {
      if (!(size > (iteration < kFew ? kEarlyTolerance : kTolerance) * first)) break;
      checkpoint();
      each([=, keep = static_cast<T>(size / last)](Index i) { p[i] = keep * p[i] - z[i]; });
      const double bend = apply(image, p, region, precisions);
      if (!(bend > 0)) break;
      each([=, step = static_cast<T>(size / bend)](Index i) {
        x[i] += step * p[i];
        r[i] += step * image[i];
      });
      last = size;
      size = precondition(z, r, region, blocks);
    }
    for (Index i = 0; i < region.inner; ++i) {
      for (const int k : blocks.patterns.lost[blocks.ofPixels[i]])
        x_[starts_[k] + region.pixels[i]] = x[k * length + i] + means_[k];
    }
  }

  Stack stack_;
  PixelClass<T> class_;
  std::vector<Index> starts_;
  Index n_;
  const T* data_;
  T* x_;
  const double* means_;
  T slope_;
  T curvature_;
  T level_;
};

const auto kKrige = Registration::of<Krige>("krige");

}  // namespace
}  // namespace tctv
