// Smoothness along edges. A quadratic form at each pixel, shared by all slices, lets the gradient
// be large only in the direction in which the slices together have an edge there.
#include <cmath>
#include <limits>

#include "kernels/admm/term.h"
#include "kernels/blur.h"

namespace tctv {
namespace {

// The structure tensor's blur, in passes: more bridges wider gaps, but rounds corners.
constexpr Index kBlurs = 3;

// Its floor, where its mean trace is 1: in flatter places smoothing has no direction.
constexpr float kFloor = 0.012F;

// Beyond this, rounding in single precision would swamp the stiffness across an edge.
constexpr float kMostAnisotropy = 1e4;

// Sets the form from the blurred structure tensor of the weighted slices. With eigenvalues
// high ≥ low, the stiffness across an edge is 1 / √high, as in total variation, and (high / low)²
// times that along it.
template <class T>
class Orient {
 public:
  explicit Orient(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        weights_(spec.array<double>("weights", stack_.slices)),
        form_(spec.array<T>("form", 3 * stack_.plane)) {}

  void operator()() const {
    const Index plane = stack_.plane;
    T* aa = form_;
    T* ab = form_ + plane;
    T* bb = form_ + 2 * plane;
    const Scratch<T> first(plane);
    const Scratch<T> second(plane);
    std::fill_n(form_, 3 * plane, 0);
    for (Index slice = 0; slice < stack_.slices; ++slice) {
      Difference(stack_, Difference::kFalling, true).apply(first.data(), x_ + slice * plane);
      Difference(stack_, Difference::kRising, true).apply(second.data(), x_ + slice * plane);
      forEntries(plane, [=, a = first.data(), b = second.data(),
                         weight = static_cast<T>(weights_[slice])](Index i) {
        aa[i] += weight * a[i] * a[i];
        ab[i] += weight * a[i] * b[i];
        bb[i] += weight * b[i] * b[i];
      });
    }
    // Near the edges the blur takes in zeros, which dividing by a blurred plane of ones undoes.
    T* cover = first.data();
    std::fill_n(cover, plane, 1);
    for (Index pass = 0; pass < kBlurs; ++pass) {
      for (T* part : {aa, ab, bb, cover}) blur(part, stack_.rows, stack_.columns);
    }
    forEntries(plane, [=, floor = T{kFloor}](Index i) {
      const T middle = (aa[i] + bb[i]) / (2 * cover[i]) + floor;
      const T skew = (aa[i] - bb[i]) / (2 * cover[i]);
      const T mixed = ab[i] / cover[i];
      const T gap = std::sqrt(skew * skew + mixed * mixed) + std::numeric_limits<T>::min();
      const T ratio = (middle + gap) / greater(middle - gap, floor);
      const T across = 1 / std::sqrt(middle + gap);
      const T along = across * lesser<T>(ratio * ratio, kMostAnisotropy);
      aa[i] = (across + along) / 2 + (across - along) / 2 * (skew / gap);
      bb[i] = (across + along) / 2 - (across - along) / 2 * (skew / gap);
      ab[i] = (across - along) / 2 * (mixed / gap);
    });
  }

 private:
  Stack stack_;
  const T* x_;
  const double* weights_;
  T* form_;
};

// The proximal step of weight · gᵀ form g / 2, on the pair g of diagonal differences. The first
// term's sums are those of both.
template <class T>
class Steer {
 public:
  explicit Steer(const Spec& spec)
      : stack_(spec),
        x_(spec.array<T>("x", stack_.count)),
        terms_(Term<T>::all(stack_, spec)),
        form_(spec.array<T>("form", 3 * stack_.plane)) {
    require(terms_.size() == 2, "two terms to steer");
  }

  void operator()() {
    const Index plane = stack_.plane;
    stack_.forSlices([&](Index slice) {
      if (terms_[0].penalty(slice) == 0) return;
      const Scratch<T> room(2 * plane);
      const T* falling = terms_[0].image(slice, x_, room.data());
      const T* rising = terms_[1].image(slice, x_, &room[plane]);
      const auto stiffness = static_cast<T>(terms_[0].weight(slice) / terms_[0].penalty(slice));
      terms_[0].update(slice, [=, form = form_, first = terms_[0].variables(slice),
                               second = terms_[1].variables(slice)](Index i) {
        const T u = first.point(i, falling[i]);
        const T v = second.point(i, rising[i]);
        const T a = 1 + stiffness * form[i];
        const T b = stiffness * form[plane + i];
        const T c = 1 + stiffness * form[2 * plane + i];
        const T inverse = 1 / (a * c - b * b);
        return first.settle(i, falling[i], u, u - (c * u - b * v) * inverse) +
               second.settle(i, rising[i], v, v - (a * v - b * u) * inverse);
      });
    });
    for (auto& term : terms_) term.publish();
  }

 private:
  Stack stack_;
  const T* x_;
  std::vector<Term<T>> terms_;
  const T* form_;
};

const auto kOrient = Registration::of<Orient>("orient");
const auto kSteer = Registration::of<Steer>("steer");

}  // namespace
}  // namespace tctv
