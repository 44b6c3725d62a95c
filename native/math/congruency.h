// Phase congruency (Kovesi, 1999): how nearly the waves that make up a picture are in phase at each
// pixel, from 0 to 1. It marks edges and lines whatever their contrast. The parameters are FSIM's.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "math/fftw.h"

namespace tctv {

// A bank of log-Gabor filters for pictures of one size, each a band times a fan of directions.
class PhaseCongruency {
 public:
  PhaseCongruency(Index rows, Index columns);

  // The picture's values run from 0 to 255.
  void operator()(const double* picture, double* congruency) const;

 private:
  using Complex = std::complex<double>;

  static constexpr int kScales = 4;
  static constexpr int kOrientations = 4;

  void transform(Complex* values) const;
  [[nodiscard]] double noiseGain(const std::vector<double>& fan) const;
  [[nodiscard]] double noiseThreshold(const Complex* finest, int orientation) const;

  Index rows_;
  Index columns_;
  Index count_;
  FourierPlan<double> plan_;
  std::array<std::vector<double>, kScales> bands_;
  std::array<std::vector<double>, kOrientations> fans_;
  std::array<double, kOrientations> noiseGains_{};
};

}  // namespace tctv
