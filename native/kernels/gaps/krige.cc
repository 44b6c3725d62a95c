// The best linear prediction of the gaps, under a Gaussian Markov field. With X as slices by
// pixels, and V and G the covariances of the slices' values and gradients, it minimises
//
//     slope ‖∇X‖²_G + curvature ‖ΔX‖²_G + level ‖X − mean‖²_V
//
// by conjugate gradients over the gaps, preconditioned by each pixel's own block.
#include "kernels/gaps/system.h"

namespace tctv {
namespace {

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
        level_(spec.number("level")),
        tolerance_(spec.numbers.contains("tolerance") ? spec.number("tolerance") : 0) {}

  void operator()() const {
    const Index width = n_ == 1 ? 1 : roundUp(n_, n_ <= 4 ? 4 : Matrix<T>::kPad);
    const Scratch<T> precisions(2 * n_ * width);
    std::fill_n(precisions.data(), 2 * n_ * width, 0);
    std::vector<double> own(n_ * n_);
    const double* values = means_ + n_;
    const double* gradients = values + n_ * n_;
    for (Index i = 0; i < n_ * n_; ++i) {
      precisions[i / n_ * width + i % n_] = level_ * values[i];
      precisions[(n_ + i / n_) * width + i % n_] = gradients[i];
      own[i] = (4 * slope_ + 20 * curvature_) * gradients[i] + level_ * values[i];
    }
    const Field<T> field{n_, width, slope_, curvature_, precisions.data(), &precisions[n_ * width]};
    solve({field, own.data(), GapBits(data_, starts_, stack_.plane, class_)},
          {{0, 0}, {stack_.rows, stack_.columns}});
  }

 private:
  struct Problem {
    Field<T> field;
    const double* own;
    GapBits bits;
  };

  void solve(const Problem& problem, const Box& box) const {
    const int longer = box.end[1] - box.begin[1] > box.end[0] - box.begin[0] ? 1 : 0;
    if (trySolving(problem, box, box.end[longer] - box.begin[longer] <= 3 * kOverlap)) return;
    Box first = box;
    Box second = box;
    first.end[longer] = (box.begin[longer] + box.end[longer]) / 2 + kOverlap;
    second.begin[longer] = first.end[longer] - 2 * kOverlap;
    solve(problem, first);
    solve(problem, second);
  }

  [[nodiscard]] bool trySolving(const Problem& problem, const Box& box, bool anyway) const {
    std::vector<Index> pixels;
    for (Index row = box.begin[0]; row < box.end[0]; ++row) {
      const Index first = row * stack_.columns;
      for (Index at = first + box.begin[1]; at < first + box.end[1]; ++at) {
        if (problem.bits.hasGap(at)) pixels.push_back(at);
      }
      // A pixel's neighbours and number cost as much as a few slices.
      if (!anyway && std::ssize(pixels) * (n_ + 2) > kMostEntries) return false;
    }
    if (pixels.empty()) return true;
    checkpoint();
    Patterns patterns;
    std::vector<int> ofPixels;
    for (const Index pixel : pixels) {
      ofPixels.push_back(patterns.add(problem.bits.of(pixel)));
      if (!anyway && patterns.squares > kMostBlocks) return false;
    }
    const Index rings = curvature_ > 0 ? 2 : slope_ > 0 ? 1 : 0;
    System<T> system(problem.field, Region(stack_, box, std::move(pixels), rings),
                     std::move(patterns), std::move(ofPixels));
    system.invertBlocks(problem.own);
    iterate(system);
    return true;
  }

  void iterate(System<T>& system) const {
    const double first = system.start(x_, starts_, means_);
    double size = first;
    double last = first;
    const Index most = clamped(kMostWork / (n_ * system.size()), kIterations[0], kIterations[1]);
    for (Index iteration = 0; iteration < most; ++iteration) {
      const double tolerance = iteration < kFew ? kEarlyTolerance : kTolerance;
      if (!(size > std::max(tolerance, tolerance_) * first)) break;
      const double bend = system.turn(size / last);
      if (!(bend > 0)) break;
      last = size;
      size = system.advance(size / bend);
    }
    system.finish(x_, starts_);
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
  double tolerance_;
};

const auto kKrige = Registration::of<Krige>("krige");

}  // namespace
}  // namespace tctv
