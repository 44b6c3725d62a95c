// How slices vary together, in their values and in their gradients, by expectation-maximisation on
// a sample of pixels. The gaps' own variance is added back, or a smooth fill would teach itself.
#include <array>
#include <cmath>

#include "kernels/gaps/patterns.h"
#include "math/lapack.h"

namespace tctv {
namespace {

class Gaussian {
  // The more is missing, the slower it converges. It has when a round changes no variance that
  // the other slices leave by more than this share.
  static constexpr std::array<int, 2> kRounds{6, 24};
  static constexpr double kSettled = 0.02;
  // With this many whole samples for each variable, it starts from those alone.
  static constexpr Index kWhole = 4;
  // Added to each variance, as a share of it: for rounding, and for each variable per sample.
  static constexpr double kRidge = 2e-5;
  static constexpr double kSmallSample = 0.01;
  // Operations in the inverses of one round, beyond which fewer samples must do.
  static constexpr double kMostWork = 2e8;

 public:
  Gaussian(Index n, bool centred) : mean(n), n_(n), centred_(centred) {}

  // A sample has NaN for what it lacks. Returns whether there is room for more.
  template <class Value>
  bool add(const Value& valueOf) {
    const std::size_t first = samples_.size();
    samples_.resize(first + n_);
    float* own = &samples_[first];
    for (Index k = 0; k < n_; ++k) own[k] = valueOf(k);
    if (std::none_of(own, own + n_, isObserved<float>)) {
      samples_.resize(first);
      return true;
    }
    std::vector<Word> bits(divideUp(n_, kWordBits));
    for (Index k = 0; k < n_; ++k) {
      if (!isObserved(own[k])) bits[k / kWordBits] |= Word{1} << k % kWordBits;
    }
    const int pattern = patterns_.add(bits);
    if (pattern == std::ssize(members_)) {
      members_.emplace_back();
      work_ += std::pow(patterns_.lost.back().size(), 3);
    }
    members_[pattern].push_back(count_++);
    return work_ < kMostWork || count_ < 4 * n_;
  }

  void learn(double* precision) {
    const ScratchMatrix<double> z(std::max<Index>(count_, 1), n_);
    const ScratchMatrix<double> covariance(n_, n_);
    if (!startFromWhole(z, covariance)) startFromPairs(z, covariance);
    invert(precision, covariance);
    // Cheap rounds may be many.
    const double work = work_ + static_cast<double>(count_ * n_ * n_);
    const int rounds = clamped<double>(kRounds[0] * kMostWork / work, kRounds[0], kRounds[1]);
    std::vector<double> last(n_);
    for (int round = 0; round < rounds && patterns_.squares > 0; ++round) {
      for (Index k = 0; k < n_; ++k) last[k] = precision[k * n_ + k];
      maximise(z, covariance, precision);
      invert(precision, covariance);
      double change = 0;
      for (Index k = 0; k < n_; ++k)
        change = std::max(change, std::abs(precision[k * n_ + k] / last[k] - 1));
      if (change < kSettled) break;
    }
  }

  [[nodiscard]] Index count() const { return count_; }

  std::vector<double> mean;

 private:
  void centre(const Matrix<double>& z) const {
    for (Index i = 0; i < count_; ++i) {
      for (Index k = 0; k < n_; ++k)
        z.row(i)[k] = isObserved(samples_[i * n_ + k]) ? samples_[i * n_ + k] - mean[k] : 0;
    }
  }

  bool startFromWhole(const Matrix<double>& z, const Matrix<double>& covariance) {
    const auto& lost = patterns_.lost;
    const auto none = std::find_if(lost.begin(), lost.end(), [](auto& set) { return set.empty(); });
    if (none == lost.end()) return false;
    const std::vector<Index>& whole = members_[none - lost.begin()];
    const Index count = std::ssize(whole);
    if (count < kWhole * n_) return false;
    for (Index i = 0; centred_ && i < count * n_; ++i)
      mean[i % n_] += samples_[whole[i / n_] * n_ + i % n_] / static_cast<double>(count);
    const Matrix<double> rows = Matrix<double>::over(z.data, count, n_);
    for (Index i = 0; i < count; ++i) {
      for (Index k = 0; k < n_; ++k) rows.row(i)[k] = samples_[whole[i] * n_ + k] - mean[k];
    }
    multiply<double>(covariance, rows, rows, {.transposeLeft = true, .scale = 1.0 / count});
    return true;
  }

  // From each pair's own samples. That need not be definite, so its eigenvalues are raised.
  void startFromPairs(const Matrix<double>& z, const Matrix<double>& covariance) {
    std::fill_n(z.data, z.extent(), 0);
    const ScratchMatrix<double> pairs(n_, n_);
    for (Index i = 0; i < count_ * n_; ++i) {
      z.row(i / n_)[i % n_] = isObserved(samples_[i]) ? 1 : 0;
      if (centred_ && isObserved(samples_[i])) mean[i % n_] += samples_[i];
    }
    multiply<double>(pairs, z, z, {.transposeLeft = true});
    for (Index k = 0; k < n_; ++k) mean[k] /= std::max(1.0, pairs.row(k)[k]);
    centre(z);
    multiply<double>(covariance, z, z, {.transposeLeft = true});
    std::vector<double> vectors(n_ * n_ + n_);
    for (Index i = 0; i < n_ * n_; ++i)
      vectors[i] = covariance.row(i / n_)[i % n_] / std::max(1.0, pairs.row(i / n_)[i % n_]);
    double* values = &vectors[n_ * n_];
    symmetricEigen(vectors.data(), n_, values);
    const double least = std::max(-values[0], 1e-6 * values[n_ - 1]) + 1e-12;
    for (Index i = 0; i < n_ * n_; ++i)
      pairs.row(i / n_)[i % n_] = vectors[i] * std::sqrt(std::max(values[i / n_], least));
    multiply<double>(covariance, pairs, pairs, {.transposeLeft = true});
  }

  void invert(double* precision, const Matrix<double>& covariance) const {
    const double ridge = kRidge + kSmallSample * std::pow(n_ / (count_ + 1.0), 2);
    for (Index k = 0; k < n_; ++k) covariance.row(k)[k] += ridge * covariance.row(k)[k] + 1e-10;
    invertDefinite(covariance);
    covariance.store(precision, n_);
  }

  void maximise(const Matrix<double>& z, const Matrix<double>& covariance,
                const double* precision) {
    centre(z);
    const ScratchMatrix<double> pulls(z.rows, n_);
    multiply<double>(pulls, z, covariance);
    std::vector<double> doubt(n_ * n_);
    for (Index pattern = 0; pattern < std::ssize(members_); ++pattern) {
      if (!patterns_.lost[pattern].empty()) expect(z, pulls, precision, pattern, doubt.data());
    }
    std::vector<double> shift(n_);
    for (Index i = 0; centred_ && i < count_; ++i) {
      for (Index k = 0; k < n_; ++k) shift[k] += z.row(i)[k] / count_;
    }
    multiply<double>(covariance, z, z, {.transposeLeft = true});
    for (Index i = 0; i < n_; ++i) {
      mean[i] += shift[i];
      for (Index j = 0; j < n_; ++j)
        covariance.row(i)[j] =
            (covariance.row(i)[j] + doubt[i * n_ + j]) / count_ - shift[i] * shift[j];
    }
  }

  void expect(const Matrix<double>& z, const Matrix<double>& pulls, const double* precision,
              Index pattern, double* doubt) const {
    checkpoint();
    const std::vector<int>& lost = patterns_.lost[pattern];
    const Index m = std::ssize(lost);
    const ScratchMatrix<double> posterior(m, m);
    invertBlock(posterior, precision, n_, lost);
    for (Index i = 0; i < m; ++i) {
      for (const Index sample : members_[pattern]) {
        double value = 0;
        for (Index j = 0; j < m; ++j) value -= posterior.row(i)[j] * pulls.row(sample)[lost[j]];
        z.row(sample)[lost[i]] = value;
      }
      for (Index j = 0; j < m; ++j)
        doubt[lost[i] * n_ + lost[j]] += std::ssize(members_[pattern]) * posterior.row(i)[j];
    }
  }

  Index n_;
  bool centred_;
  Index count_ = 0;
  double work_ = 0;
  std::vector<float> samples_;
  Patterns patterns_;
  std::vector<std::vector<Index>> members_;
};

template <class T>
class Moments {
  // Samples: so many for each slice, within these bounds.
  static constexpr Index kPerSlice = 100;
  static constexpr Index kFewest = 3000;
  static constexpr Index kMostEntries = 600000;
  // Samples that are read together.
  static constexpr Index kBatch = 1024;

 public:
  explicit Moments(const Spec& spec)
      : stack_(spec),
        class_(stack_, spec),
        starts_(sliceStarts(stack_, spec)),
        n_(std::ssize(starts_)),
        data_(spec.array<T>("data", stack_.count)),
        moments_(spec.array<double>("moments", n_ + 2 * n_ * n_)) {}

  void operator()() const {
    parallelFor(2, [&](Index ofGradients) {
      const FlushSubnormals flush;
      Gaussian gaussian(n_, ofGradients == 0);
      sample(gaussian, ofGradients == 1);
      gaussian.learn(moments_ + n_ + ofGradients * n_ * n_);
      if (ofGradients == 0) std::copy(gaussian.mean.begin(), gaussian.mean.end(), moments_);
    });
  }

 private:
  void sample(Gaussian& gaussian, bool ofGradients) const {
    const Index places = (ofGradients ? 2 : 1) * stack_.plane;
    const Index step = goldenStep(places);
    const Index wanted = std::min({places, std::max(kFewest, kPerSlice * n_), kMostEntries / n_});
    // Each pixel, and the next one that a gradient reaches.
    std::vector<std::array<Index, 2>> batch;
    for (Index turn = 0, place = 0; turn < places && gaussian.count() < wanted; batch.clear()) {
      const Index room = std::min(kBatch, wanted - gaussian.count());
      for (; turn < places && std::ssize(batch) < room; ++turn, place = (place + step) % places) {
        const Index at = place % stack_.plane;
        if (!class_.has(at)) continue;
        const Index next = at + (place < stack_.plane ? 1 : stack_.columns);
        if (ofGradients && (next >= stack_.plane || (next % stack_.columns == 0 && place == at)))
          continue;
        batch.push_back({at, next});
      }
      if (!addBatch(gaussian, batch, ofGradients)) return;
    }
  }

  // Reads slice after slice, since a pixel's own entries lie too far apart for any cache.
  bool addBatch(Gaussian& gaussian, const std::vector<std::array<Index, 2>>& batch,
                bool ofGradients) const {
    const Index count = std::ssize(batch);
    const Index stride = count | 1;
    const Scratch<float> values(n_ * (kBatch + 1));
    for (Index k = 0; k < n_; ++k) {
      const T* slice = data_ + starts_[k];
      for (Index i = 0; i < count; ++i) {
        const auto [at, next] = batch[i];
        const T value = ofGradients ? slice[next] - slice[at] : slice[at];
        values[k * stride + i] = std::abs(value) < 1e6 ? static_cast<float>(value) : NAN;
      }
    }
    for (Index i = 0; i < count; ++i) {
      if (!gaussian.add([&](Index k) { return values[k * stride + i]; })) return false;
    }
    return true;
  }

  Stack stack_;
  PixelClass<T> class_;
  std::vector<Index> starts_;
  Index n_;
  const T* data_;
  double* moments_;
};

const auto kMoments = Registration::of<Moments>("moments");

}  // namespace
}  // namespace tctv
