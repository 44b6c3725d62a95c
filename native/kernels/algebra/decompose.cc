// The SVD of each face of a transformed stack: the t-SVD, and the tensors of lower rank it gives.
#include "kernels/algebra/faces.h"
#include "math/lapack.h"

namespace tctv {
namespace {

template <class T>
class Decompose {
 public:
  explicit Decompose(const Spec& spec)
      : stack_(spec),
        count_(std::min(stack_.rows, stack_.columns)),
        paired_(spec.flag("paired")),
        x_(spec.array<T>("x", stack_.count)),
        values_(spec.array<T>("values", stack_.slices * count_)) {
    if (!spec.buffers.contains("u")) return;
    leftWidth_ = spec.integer("leftWidth", 1, stack_.rows);
    rightWidth_ = spec.integer("rightWidth", 1, stack_.columns);
    u_ = spec.array<T>("u", product({stack_.slices, stack_.rows, leftWidth_}));
    v_ = spec.array<T>("v", product({stack_.slices, stack_.columns, rightWidth_}));
    floor_ = spec.number("floor");
    vectors_ = std::max(leftWidth_, rightWidth_) > count_ ? Vectors::kFull : Vectors::kSkinny;
  }

  void operator()() const {
    forFaces<T>(stack_, paired_, [&]<class Scalar>(Face<T, Scalar> face) {
      const Scratch<Scalar> matrix(stack_.plane);
      face.read(matrix.data(), x_, stack_.plane);
      const Svd<Scalar> svd(matrix.data(), stack_.rows, stack_.columns, vectors_);
      face.write(values_, count_, [&](Index i) { return svd.values[i]; });
      const auto kept = [&](Index j) { return j >= count_ || svd.values[j] > floor_; };
      face.write(u_, stack_.rows * leftWidth_, [&](Index at) {
        const Index j = at % leftWidth_;
        return kept(j) ? svd.u[at / leftWidth_ * svd.leftCount + j] : 0;
      });
      face.write(v_, stack_.columns * rightWidth_, [&](Index at) {
        const Index j = at % rightWidth_;
        return kept(j) ? face.conjugate(svd.vh[j * stack_.columns + at / rightWidth_]) : 0;
      });
    });
  }

 private:
  Stack stack_;
  Index count_;  // of singular values in a face
  bool paired_;
  const T* x_;
  T* values_;
  Vectors vectors_ = Vectors::kNone;
  Index leftWidth_ = 0;
  Index rightWidth_ = 0;
  T* u_ = nullptr;
  T* v_ = nullptr;
  double floor_ = 0;
};

// Rebuilds each face from its leading singular values, each less a threshold.
template <class T>
class Rebuild {
 public:
  explicit Rebuild(const Spec& spec)
      : stack_(spec),
        paired_(spec.flag("paired")),
        x_(spec.array<T>("x", stack_.count)),
        rank_(spec.integer("rank", 0, std::min(stack_.rows, stack_.columns))),
        threshold_(spec.number("threshold")) {}

  void operator()() const {
    const Index rows = stack_.rows;
    const Index columns = stack_.columns;
    forFaces<T>(stack_, paired_, [&]<class Scalar>(Face<T, Scalar> face) {
      const Scratch<Scalar> matrix(paddedForBlas(rows, columns));
      face.read(matrix.data(), x_, stack_.plane);
      const Svd<Scalar> svd(matrix.data(), rows, columns, Vectors::kSkinny);
      Index rank = 0;
      for (; rank < rank_ && svd.values[rank] > threshold_; ++rank) {
        const auto value = static_cast<T>(svd.values[rank] - threshold_);
        for (Index j = 0; j < columns; ++j) svd.vh[rank * columns + j] *= value;
      }
      if (rank > 0) {
        gemm<Scalar>(rows, columns, rank, 1, {svd.u.data(), svd.count}, {svd.vh.data(), columns}, 0,
                     matrix.data(), columns);
      }
      face.write(x_, stack_.plane, [&](Index i) { return rank > 0 ? matrix[i] : 0; });
    });
  }

 private:
  Stack stack_;
  bool paired_;
  T* x_;
  Index rank_;
  double threshold_;
};

const auto kDecompose = Registration::of<Decompose>("decompose");
const auto kRebuild = Registration::of<Rebuild>("rebuild");

}  // namespace
}  // namespace tctv
