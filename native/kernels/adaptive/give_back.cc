// What a filter removes must be white. This gives back its local mean where that is more than
// chance, as a faint flash leaves it, and everywhere its mean over a wide area.
#include <cmath>

#include "kernels/adaptive/noise.h"
#include "kernels/blur.h"

namespace tctv {
namespace {

template <class T>
class GiveBack {
  // The means are kept on a grid of square cells.
  static constexpr Index kCell = 4;
  // In standard errors. A false alarm only gives back some blurred noise.
  static constexpr T kErrors = 3.5;

 public:
  explicit GiveBack(const Spec& spec)
      : noise_(spec),
        stack_(noise_.stack),
        down_(divideUp(stack_.rows, kCell)),
        across_(divideUp(stack_.columns, kCell)),
        wide_(spec.number("wide")) {}

  void operator()() const {
    stack_.forSlices([&](Index slice) {
      const Index at = slice * stack_.plane;
      const Scratch<T> cells(down_ * across_);
      sumCells(cells.data(), [&](T* to, Index row) {
        noise_.losses(to, at + row * stack_.columns, stack_.columns);
      });
      if (findEvents(cells.data())) giveEvents(at, cells.data());
      if (wide_ > 0) giveWideMean(at, cells.data());
    });
  }

 private:
  // Of the rows that fill(to, row) makes.
  template <class Fill>
  void sumCells(T* cells, const Fill& fill) const {
    const Scratch<T> memory(2 * kCell * across_);
    T* row = memory.data();
    T* sums = row + kCell * across_;
    for (Index i = 0; i < down_; ++i) {
      std::fill_n(row, 2 * kCell * across_, 0);
      for (Index k = i * kCell; k < std::min(stack_.rows, (i + 1) * kCell); ++k) {
        fill(row, k);
        forEntries(stack_.columns, [=](Index j) { sums[j] += row[j]; });
      }
      forEntries(across_, [=, to = cells + i * across_](Index j) {
        to[j] = sums[kCell * j] + sums[kCell * j + 1] + (sums[kCell * j + 2] + sums[kCell * j + 3]);
      });
    }
  }

  // Turns the sums into each cell's share in an event. Returns whether there is any.
  bool findEvents(T* cells) const {
    const Index count = down_ * across_;
    blur(cells, down_, across_);
    // The blur's weights have a norm of 1.5. Noise that is not quite white has larger means.
    T error = 1.5 * kCell;
    for (int round = 0; round < 3; ++round) {
      const auto clipped = [=](Index i) { return lesser<T>(std::abs(cells[i]), 2.5 * error); };
      error = greater<T>(1.5 * kCell, 1.27 * sumEntries(count, clipped) / count);
    }
    if (!(sumEntries(count, [=](Index i) {
            return cells[i] = significance(cells[i] / error, kErrors);
          }) > 0))
      return false;
    blur(cells, down_, across_);
    forEntries(count, [=](Index i) { cells[i] = lesser<T>(cells[i], 1); });
    return true;
  }

  void lossesOf(T* to, Index at, Index count) const {
    forEntries(count, [=, x = noise_.x + at, data = noise_.data + at, states = noise_.states + at](
                          Index i) { to[i] = states[i] == T{kNoisy} ? data[i] - x[i] : 0; });
  }

  void giveEvents(Index at, const T* shares) const {
    const Scratch<T> losses(stack_.plane);
    lossesOf(losses.data(), at, stack_.plane);
    // Each blur has a gain of 4.
    for (int pass = 0; pass < 2; ++pass) blur(losses.data(), stack_.rows, stack_.columns);
    forRows(shares, [&](Index first, const T* share) {
      forEntries(stack_.columns, [=, x = noise_.x + at + first, loss = &losses[first]](Index j) {
        x[j] += share[j] * loss[j] / 16;
      });
    });
  }

  void giveWideMean(Index at, T* cells) const {
    sumCells(cells,
             [&](T* to, Index row) { lossesOf(to, at + row * stack_.columns, stack_.columns); });
    const FlushSubnormals flush;
    smooth<T>(cells, down_, across_, wide_ / (kCell * kCell));
    const T unit = static_cast<T>(down_ * across_) / stack_.plane;
    forRows(cells, [&](Index first, const T* sums) {
      forEntries(stack_.columns,
                 [=, x = noise_.x + at + first](Index j) { x[j] += unit * sums[j]; });
    });
  }

  // Calls visit(offset, values) for each row, with the cells enlarged bilinearly.
  template <class Visit>
  void forRows(const T* cells, const Visit& visit) const {
    const Scratch<T> memory((kCell + 1) * across_ + 2);
    T* line = &memory[1];
    T* values = line + across_ + 1;
    for (Index row = 0; row < stack_.rows; ++row) {
      const T offset = (row % kCell + T{0.5}) / kCell - T{0.5};
      const Index other = clamped<Index>(row / kCell + (offset < 0 ? -1 : 1), 0, down_ - 1);
      forEntries(across_,
                 [=, own = cells + row / kCell * across_, next = cells + other * across_](Index j) {
                   line[j] = own[j] + std::abs(offset) * (next[j] - own[j]);
                 });
      line[-1] = line[0];
      line[across_] = line[across_ - 1];
      forEntries(across_, [=](Index j) {
        values[kCell * j] = (5 * line[j] + 3 * line[j - 1]) / 8;
        values[kCell * j + 1] = (7 * line[j] + line[j - 1]) / 8;
        values[kCell * j + 2] = (7 * line[j] + line[j + 1]) / 8;
        values[kCell * j + 3] = (5 * line[j] + 3 * line[j + 1]) / 8;
      });
      visit(row * stack_.columns, values);
    }
  }

  Noise<T> noise_;
  const Bands& stack_;
  Index down_;
  Index across_;
  T wide_;
};

const auto kGiveBack = Registration::of<GiveBack>("giveBack");

}  // namespace
}  // namespace tctv
