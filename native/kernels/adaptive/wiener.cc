// Local filtering. Each block of the plane is turned into the principal components of its own
// slices. Each component is thresholded in the DCT, and that is the pilot of a Wiener filter.
#include "kernels/adaptive/sliding_dct.h"
#include "kernels/bands.h"
#include "math/lapack.h"
#include "math/matrix.h"

namespace tctv {
namespace {

// An even share of a length.
struct Part {
  Part(Index index, Index parts, Index length)
      : begin(index * length / parts), count((index + 1) * length / parts - begin) {}
  Index begin;
  Index count;
};

// A block's rows or columns: the part that it writes, within a halo that is mirrored at the edges.
struct Reach : Part {
  static constexpr Index kHalo = 4;
  static Index partsOf(Index length, Index most) { return divideUp(length, most - 2 * kHalo); }

  Reach(Index index, Index length, Index most)
      : Part(index, partsOf(length, most), length),
        padded(roundUp(count, 2) + 2 * kHalo),
        length_(length) {}

  [[nodiscard]] Index source(Index i) const {
    const Index at = begin + i - kHalo;
    return clamped<Index>(at < 0 ? -1 - at : lesser(at, 2 * length_ - 1 - at), 0, length_ - 1);
  }

  Index padded;

 private:
  Index length_;
};

template <class T>
class Wiener {
  using Dct = SlidingDct<T>;
  // Every so many rows tell the principal components.
  static constexpr Index kSampleStep = 2;

 public:
  explicit Wiener(const Spec& spec)
      : stack_(spec),
        bands_(spec.integer("bands", 1, stack_.bands)),
        sets_(divideUp(bands_, spec.integer("together", 1, 64))),
        runs_(divideUp(stack_.frames, spec.integer("frames", 1, 64))),
        threshold_(spec.number("threshold")),
        strength_(spec.number("strength")),
        x_(spec.array<T>("x", stack_.count)),
        variances_(spec.optionalArray<T>("variances", stack_.count)),
        levels_(spec.optionalArray<double>("levels", stack_.frames)),
        result_(spec.array<T>("result", stack_.count)) {}

  void operator()() const {
    const Index down = Reach::partsOf(stack_.rows, Dct::kRows);
    const Index across = Reach::partsOf(stack_.columns, Dct::kColumns);
    parallelFor(sets_ * runs_ * down * across, [&](Index index) {
      const FlushSubnormals flush;
      const Part bands(index / (down * across) / runs_, sets_, bands_);
      const Part frames(index / (down * across) % runs_, runs_, stack_.frames);
      std::vector<Index> slices;
      for (Index band = bands.begin; band < bands.begin + bands.count; ++band) {
        for (Index frame = frames.begin; frame < frames.begin + frames.count; ++frame)
          slices.push_back(band * stack_.bandStep + frame * stack_.frameStep);
      }
      filterBlock(slices, Reach(index / across % down, stack_.rows, Dct::kRows),
                  Reach(index % across, stack_.columns, Dct::kColumns));
    });
  }

 private:
  void filterBlock(const std::vector<Index>& slices, const Reach& rows,
                   const Reach& columns) const {
    const Index n = std::ssize(slices);
    const Index entries = rows.padded * Dct::kColumns;
    const ScratchMatrix<T> given(n, entries);
    const ScratchMatrix<T> components(n, entries);
    const ScratchMatrix<T> basis(n, n);
    const Scratch<T> means(n);
    for (Index k = 0; k < n; ++k) {
      means[k] = x_[slices[k] + rows.begin * stack_.columns + columns.begin];
      gather(given.row(k), x_ + slices[k], rows, columns, means[k]);
      means[k] += centre(given.row(k), rows, columns);
      rescale(given.row(k), entries, slices[k], -1);
    }
    findBasis(basis, given, rows);
    multiply<T>(components, basis, given);

    const ScratchMatrix<T> variances(variances_ == nullptr ? 1 : n, entries);
    if (variances_ != nullptr) {
      const ScratchMatrix<T> squares(n, n);
      for (Index i = 0; i < basis.extent(); ++i) squares.data[i] = basis.data[i] * basis.data[i];
      for (Index k = 0; k < n; ++k) {
        gather(given.row(k), variances_ + slices[k], rows, columns, 0);
        rescale(given.row(k), entries, slices[k], -2);
      }
      multiply<T>(variances, squares, given);
    }
    const Dct dct;
    for (Index k = 0; k < n; ++k) {
      checkpoint();
      const T* noise = variances_ == nullptr ? nullptr : variances.row(k);
      T* pilot = given.row(k);
      dct.filter(pilot, components.row(k), nullptr, noise, threshold_ * threshold_, rows.padded,
                 columns.padded);
      dct.filter(pilot, components.row(k), pilot, noise, strength_, rows.padded, columns.padded);
    }
    multiply<T>(components, basis, given, {.transposeLeft = true});
    for (Index k = 0; k < n; ++k) {
      rescale(components.row(k), entries, slices[k], 1);
      scatter(result_ + slices[k], components.row(k), rows, columns, means[k]);
    }
  }

  // By a power of its frame's level, so that the components are those of equal noise.
  void rescale(T* block, Index entries, Index slice, int power) const {
    if (levels_ == nullptr) return;
    const double level = greater(levels_[slice / stack_.frameStep % stack_.frames], 1e-6);
    forEntries(entries, [=, factor = T(std::pow(level, power))](Index i) { block[i] *= factor; });
  }

  // Less a level. The columns that are not in use are zero.
  void gather(T* block, const T* slice, const Reach& rows, const Reach& columns, T level) const {
    constexpr Index kSkipped = Reach::kHalo / 2;
    vectorised([=, step = stack_.columns] {
      std::fill_n(block, rows.padded * Dct::kColumns, 0);
      for (Index i = 0; i < rows.padded; ++i) {
        const T* from = slice + rows.source(i) * step;
        T* to = block + i * Dct::kColumns;
        const Index pairs = columns.count / 2;
        TCTV_SIMD
        for (Index j = 0; j < pairs; ++j) {
          to[kSkipped + j] = from[columns.begin + 2 * j] - level;
          to[Dct::kHalf + kSkipped + j] = from[columns.begin + 2 * j + 1] - level;
        }
        for (Index j = 0; j < Reach::kHalo; ++j)
          to[Dct::placeOf(j)] = from[columns.source(j)] - level;
        for (Index j = Reach::kHalo + 2 * pairs; j < columns.padded; ++j)
          to[Dct::placeOf(j)] = from[columns.source(j)] - level;
      }
    });
  }

  // Returns the mean that it took away.
  static T centre(T* block, const Reach& rows, const Reach& columns) {
    const Index entries = rows.padded * Dct::kColumns;
    const T mean =
        sumEntries(entries, [=](Index i) { return block[i]; }) / (rows.padded * columns.padded);
    forEntries(entries, [=, used = static_cast<int>(columns.padded / 2)](Index i) {
      block[i] -= (static_cast<int>(i) & static_cast<int>(Dct::kHalf - 1)) < used ? mean : 0;
    });
    return mean;
  }

  // The eigenvectors of the block's covariance, one a row.
  static void findBasis(const Matrix<T>& basis, const Matrix<T>& block, const Reach& rows) {
    const Index n = basis.rows;
    const ScratchMatrix<T> turned(Dct::kColumns, n);
    std::fill_n(basis.data, basis.extent(), n == 1 ? 1 : 0);
    if (n == 1) return;
    for (Index i = 0; i < rows.padded; i += kSampleStep) {
      const Matrix<T> row{block.data + i * Dct::kColumns, n, Dct::kColumns, block.stride};
      transpose<T>(turned, row);
      multiply<T>(basis, row, turned, {.plus = basis.data});
    }
    const Scratch<T> vectors(n * n + n);
    basis.store(vectors.data(), n);
    symmetricEigen(vectors.data(), n, &vectors[n * n]);
    basis.load(vectors.data(), n);
  }

  void scatter(T* slice, const T* block, const Reach& rows, const Reach& columns, T mean) const {
    vectorised([=, step = stack_.columns] {
      for (Index i = 0; i < rows.count; ++i) {
        const T* from = block + (i + Reach::kHalo) * Dct::kColumns + Reach::kHalo / 2;
        T* to = slice + (rows.begin + i) * step + columns.begin;
        TCTV_SIMD
        for (Index j = 0; j < columns.count / 2; ++j) {
          to[2 * j] = from[j] + mean;
          to[2 * j + 1] = from[Dct::kHalf + j] + mean;
        }
        if (columns.count % 2 == 1) to[columns.count - 1] = from[columns.count / 2] + mean;
      }
    });
  }

  Bands stack_;
  Index bands_;
  Index sets_;
  Index runs_;
  T threshold_;
  T strength_;
  const T* x_;
  const T* variances_;
  const double* levels_;
  T* result_;
};

const auto kWiener = Registration::of<Wiener>("wiener");

}  // namespace
}  // namespace tctv
