// Sorts the pixels into classes by k-means on their values in all slices.
#include "kernels/gaps/patterns.h"

namespace tctv {
namespace {

template <class T>
class Cluster {
  static constexpr Index kSamples = 1024;
  static constexpr int kRounds = 6;
  static constexpr Index kRun = 1024;

 public:
  explicit Cluster(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        labels_(spec.array<T>("labels", stack_.plane)),
        count_(spec.integer("count", 1, 64)),
        sizes_(spec.array<double>("sizes", count_)) {}

  void operator()() const {
    const Index n = stack_.slices;
    const Index taken = std::min(kSamples, stack_.plane);
    const Index step = goldenStep(stack_.plane);
    std::vector<T> samples(n * taken);
    for (Index i = 0; i < n * taken; ++i)
      samples[i] = x_[i / taken * stack_.plane + i % taken * step % stack_.plane];
    std::vector<T> centres(n * count_);
    std::vector<T> labels(taken);
    for (Index i = 0; i < n * count_; ++i)
      centres[i] = samples[i / count_ * taken + i % count_ % taken];
    for (int round = 0; round < kRounds; ++round) {
      checkpoint();
      assign(labels.data(), samples.data(), taken, taken, centres.data());
      std::fill_n(sizes_, count_, 0);
      std::fill(centres.begin(), centres.end(), 0);
      for (const T label : labels) sizes_[static_cast<Index>(label)] += 1;
      for (Index k = 0; k < n; ++k) {
        for (Index i = 0; i < taken; ++i) {
          const auto label = static_cast<Index>(labels[i]);
          centres[k * count_ + label] += samples[k * taken + i] / sizes_[label];
        }
      }
    }
    for (Index label = 0; label < count_; ++label)
      sizes_[label] *= static_cast<double>(stack_.plane) / taken;
    parallelRanges(stack_.plane, kRun, [&](Index begin, Index end) {
      assign(labels_ + begin, x_ + begin, end - begin, stack_.plane, centres.data());
    });
  }

 private:
  // The nearest centre to each of some pixels, whose slices lie a step apart.
  void assign(T* labels, const T* values, Index pixels, Index step, const T* centres) const {
    const Scratch<T> memory(2 * pixels);
    T* distances = memory.data();
    T* least = distances + pixels;
    for (Index label = 0; label < count_; ++label) {
      std::fill_n(distances, pixels, 0);
      for (Index k = 0; k < stack_.slices; ++k) {
        forEntries(pixels, [=, own = values + k * step, centre = centres[k * count_ + label]](
                               Index i) { distances[i] += (own[i] - centre) * (own[i] - centre); });
      }
      forEntries(pixels, [=](Index i) {
        const bool nearer = (label == 0) | (distances[i] < least[i]);
        labels[i] = nearer ? static_cast<T>(label) : labels[i];
        least[i] = nearer ? distances[i] : least[i];
      });
    }
  }

  Stack stack_;
  const T* x_;
  T* labels_;
  Index count_;
  double* sizes_;
};

const auto kCluster = Registration::of<Cluster>("cluster");

}  // namespace
}  // namespace tctv
