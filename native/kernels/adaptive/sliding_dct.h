// Denoising by the DCT of every 8 × 8 patch of a block, two pixels apart (Yu and Sapiro, 2011).
// A vector holds one coefficient of neighbouring patches, so a block's rows are stored with the
// even columns first and the odd ones after.
#pragma once

#include <algorithm>
#include <array>

#include "math/simd.h"

namespace tctv {

// The orthonormal DCT-II of eight, by its even and odd halves.
template <class T>
struct Dct8 {
  static constexpr T kC1 = 0.49039264020161522;  // cos(kπ / 16) / 2
  static constexpr T kC2 = 0.46193976625564337;
  static constexpr T kC3 = 0.41573480615127262;
  static constexpr T kC4 = 0.35355339059327376;
  static constexpr T kC5 = 0.27778511650980111;
  static constexpr T kC6 = 0.19134171618254489;
  static constexpr T kC7 = 0.09754516100806413;

  // This matrix is symmetric, so it serves both ways.
  template <class V>
  static std::array<V, 4> odd(const V& a, const V& b, const V& c, const V& d) {
    return {kC1 * a + kC3 * b + kC5 * c + kC7 * d, kC3 * a - kC7 * b - kC1 * c - kC5 * d,
            kC5 * a - kC1 * b + kC7 * c + kC3 * d, kC7 * a - kC5 * b + kC3 * c - kC1 * d};
  }

  template <class V>
  static void forward(std::array<V, 8>& x) {
    const std::array<V, 4> o = odd<V>(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]);
    const std::array<V, 4> s{x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]};
    const std::array<V, 4> e{s[0] + s[3], s[1] + s[2], s[0] - s[3], s[1] - s[2]};
    x = {kC4 * (e[0] + e[1]), o[0], kC2 * e[2] + kC6 * e[3], o[1],
         kC4 * (e[0] - e[1]), o[2], kC6 * e[2] - kC2 * e[3], o[3]};
  }

  template <class V>
  static void inverse(std::array<V, 8>& x) {
    const std::array<V, 4> o = odd<V>(x[1], x[3], x[5], x[7]);
    const std::array<V, 4> e{kC4 * (x[0] + x[4]), kC4 * (x[0] - x[4]), kC2 * x[2] + kC6 * x[6],
                             kC6 * x[2] - kC2 * x[6]};
    const std::array<V, 4> s{e[0] + e[2], e[1] + e[3], e[1] - e[3], e[0] - e[2]};
    x = {s[0] + o[0], s[1] + o[1], s[2] + o[2], s[3] + o[3],
         s[3] - o[3], s[2] - o[2], s[1] - o[1], s[0] - o[0]};
  }
};

template <class T>
class SlidingDct {
  static constexpr Index kSide = 8;
  // Before and after each line of numbers, for the reads that are shifted along it.
  static constexpr Index kMargin = 16;

 public:
  static constexpr Index kRows = 64;
  static constexpr Index kColumns = 128;
  static constexpr Index kHalf = kColumns / 2;
  static constexpr Index kEntries = kRows * kColumns;

  static Index placeOf(Index column) { return column % 2 * kHalf + column / 2; }

  SlidingDct() : memory_(1) { *memory_.data() = {}; }

  // Without a pilot, it drops the coefficients whose square is under `strength` variances of the
  // noise. With one, it is the Wiener filter for `strength` times that variance. Only so many
  // `rows` and `columns` are filtered. The variances are 1 if null. The result may take the pilot's
  // place.
  void filter(T* result, const T* x, const T* pilot, const T* variances, T strength, Index rows,
              Index columns) const {
    vectorised([=, &lines = *memory_.data()](auto bytes) {
      const Pass<bytes> pass{lines, std::min<Index>(kHalf, roundUp(columns / 2, kMargin))};
      std::fill_n(lines.sums.data(), rows * kColumns, 0);
      std::fill_n(lines.cover.data(), rows * kColumns, 0);
      for (Index first = 0; first <= (rows - kSide) * kColumns; first += 2 * kColumns) {
        pass.transformColumns(lines.noisy, x + first);
        pass.averageVariances(variances == nullptr ? nullptr : variances + first, strength);
        if (pilot != nullptr) {
          pass.transformColumns(lines.pilot, pilot + first);
          pass.template shrinkRows<true>();
        } else {
          pass.template shrinkRows<false>();
        }
        pass.aggregate(first, (columns - kSide) / 2 + 1);
      }
      TCTV_SIMD
      for (Index i = 0; i < rows * kColumns; ++i)
        result[i] = lines.sums[i] / greater<T>(lines.cover[i], 1e-30);
    });
  }

 private:
  template <Index kLength>
  struct alignas(kAlignment) Line {
    std::array<T, kMargin + kLength + kMargin> numbers;
    T& operator[](Index i) { return numbers[kMargin + i]; }
  };
  using Strip = std::array<Line<kColumns>, kSide>;

  // All but the last two serve one row of patches.
  struct Lines {
    Strip noisy;
    Strip pilot;
    Line<kColumns> variances;
    Line<kHalf> levels;
    Line<kHalf> weights;
    std::array<std::array<Line<kHalf>, kSide>, kSide> shrunk;
    std::array<T, kEntries> sums;
    std::array<T, kEntries> cover;
  };

  template <int kBytes>
  struct Pass {
    using Vector = typename VectorOf<T, kBytes>::Value;
    static constexpr Index kLanes = sizeof(Vector) / sizeof(T);
    // A patch's rim is estimated worst.
    static constexpr std::array<T, kSide> kTaper{0.35, 0.68, 0.9, 1, 1, 0.9, 0.68, 0.35};
    using Eight = std::array<Vector, kSide>;

    Lines& lines;
    Index width;  // of the part of each half that is in use

    static void load(Vector& to, const T& from) { __builtin_memcpy(&to, &from, sizeof to); }
    static void store(T& to, const Vector& from) { __builtin_memcpy(&to, &from, sizeof from); }
    static void add(T& to, const Vector& term) {
      Vector sum;
      load(sum, to);
      store(to, sum + term);
    }

    static void loadRow(Eight& to, Line<kColumns>& line, Index patch) {
      TCTV_UNROLL
      for (Index j = 0; j < kSide; ++j) load(to[j], line[patch + placeOf(j)]);
    }

    template <class Visit>
    void forColumns(const Visit& visit) const {
      for (const Index half : {Index{0}, kHalf}) {
        for (Index at = half; at < half + width; at += kLanes) visit(at);
      }
    }

    void transformColumns(Strip& strip, const T* block) const {
      forColumns([&](Index at) {
        Eight column;
        TCTV_UNROLL
        for (Index i = 0; i < kSide; ++i) load(column[i], block[i * kColumns + at]);
        Dct8<T>::forward(column);
        TCTV_UNROLL
        for (Index u = 0; u < kSide; ++u) store(strip[u][at], column[u]);
      });
    }

    void averageVariances(const T* block, T strength) const {
      if (block == nullptr) return void(std::fill_n(&lines.levels[0], kHalf, strength));
      forColumns([&](Index at) {
        Eight v;
        TCTV_UNROLL
        for (Index i = 0; i < kSide; ++i) load(v[i], block[i * kColumns + at]);
        store(lines.variances[at], (v[0] + v[1] + (v[2] + v[3])) + (v[4] + v[5] + (v[6] + v[7])));
      });
      for (Index patch = 0; patch < width; patch += kLanes) {
        Eight v;
        loadRow(v, lines.variances, patch);
        const Vector sum = (v[0] + v[1] + (v[2] + v[3])) + (v[4] + v[5] + (v[6] + v[7]));
        store(lines.levels[patch], sum * (strength / (kSide * kSide)) + T{1e-20});
      }
    }

    // A patch's weight falls with the noise that it lets through.
    template <bool kWiener>
    void shrinkRows() const {
      for (Index patch = 0; patch < width; patch += kLanes) {
        Vector level;
        load(level, lines.levels[patch]);
        const Vector one = Vector{} + 1;
        Vector passed = one;
        for (Index u = 0; u < kSide; ++u) {
          Eight row;
          loadRow(row, lines.noisy[u], patch);
          Dct8<T>::forward(row);
          Eight guide = row;
          if constexpr (kWiener) {
            loadRow(guide, lines.pilot[u], patch);
            Dct8<T>::forward(guide);
          }
          TCTV_UNROLL
          for (Index v = 0; v < kSide; ++v) {
            const Vector power = guide[v] * guide[v];
            const Vector gain = kWiener ? power / (power + level) : power > level ? one : Vector{};
            row[v] *= gain;
            passed += gain * gain;
          }
          Dct8<T>::inverse(row);
          TCTV_UNROLL
          for (Index j = 0; j < kSide; ++j) store(lines.shrunk[u][j][patch], row[j]);
        }
        store(lines.weights[patch], 1 / passed);
      }
    }

    // Each column gathers from the four patches that cover it. The inverse down the columns is
    // linear, so it is taken once, of their sum.
    void aggregate(Index first, Index patches) const {
      std::fill(&lines.weights[patches], &lines.weights[kHalf], 0);
      forColumns([&](Index at) {
        Eight column{};
        Vector cover{};
        TCTV_UNROLL
        for (Index back = 0; back < kSide / 2; ++back) {
          const Index j = 2 * back + at / kHalf;
          Vector weight;
          load(weight, lines.weights[at % kHalf - back]);
          weight *= kTaper[j];
          cover += weight;
          TCTV_UNROLL
          for (Index u = 0; u < kSide; ++u) {
            Vector value;
            load(value, lines.shrunk[u][j][at % kHalf - back]);
            column[u] += weight * value;
          }
        }
        Dct8<T>::inverse(column);
        TCTV_UNROLL
        for (Index i = 0; i < kSide; ++i) {
          add(lines.sums[first + i * kColumns + at], kTaper[i] * column[i]);
          add(lines.cover[first + i * kColumns + at], kTaper[i] * cover);
        }
      });
    }
  };

  Scratch<Lines> memory_;
};

}  // namespace tctv
