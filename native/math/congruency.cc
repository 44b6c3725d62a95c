// Phase congruency, for FSIM.
#include "math/congruency.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/pool.h"

namespace tctv {
namespace {

using std::numbers::pi;

constexpr double kFinestWavelength = 6;  // pixels; each scale doubles it
constexpr double kBandwidth = 0.55;      // a band's σ as a ratio of frequencies
constexpr double kFanSpacing = 1.2;      // the angle between fans, over their σ
constexpr double kCutoff = 0.45;         // of the Butterworth filter that rounds off the corners
constexpr double kCutoffPower = 30;
constexpr double kNoiseDeviations = 2;  // energy counts from this far above the noise's mean
constexpr double kNoiseExcess = 1.7;    // by which that overrates the noise in this form of energy
constexpr double kNegligible = 1e-4;

// From −0.5 to 0.5, both of which an odd axis reaches.
double frequency(Index index, Index length) {
  const Index cycles = 2 * index < length ? index : index - length;
  return static_cast<double>(cycles) / static_cast<double>(std::max<Index>(1, length / 2 * 2));
}

double bell(double deviations) { return std::exp(-0.5 * deviations * deviations); }

double median(double* values, Index count) {
  double* middle = values + count / 2;
  std::nth_element(values, middle, values + count);
  return count % 2 == 1 ? *middle : (*middle + *std::max_element(values, middle)) / 2;
}

}  // namespace

PhaseCongruency::PhaseCongruency(Index rows, Index columns)
    : rows_(rows),
      columns_(columns),
      count_(rows * columns),
      plan_(FourierPlan<double>::Kind::kComplex, {rows, columns}, 1) {
  for (Index at = 0; at < count_; ++at) {
    const double down = frequency(at / columns, rows);
    const double across = frequency(at % columns, columns);
    const double radius = std::sqrt(down * down + across * across);
    const double lowPass = 1 / (1 + std::pow(radius / kCutoff, kCutoffPower));
    for (int scale = 0; scale < kScales; ++scale) {
      const double ratio = radius * std::ldexp(kFinestWavelength, scale);
      bands_[scale].push_back(at == 0 ? 0 : lowPass * bell(std::log(ratio) / std::log(kBandwidth)));
    }
    const double angle = std::atan2(-down, across);
    const double spacing = pi / kOrientations;
    for (int orientation = 0; orientation < kOrientations; ++orientation) {
      const double away = std::remainder(angle - orientation * spacing, 2 * pi);
      fans_[orientation].push_back(bell(away / spacing * kFanSpacing));
    }
  }
  for (int orientation = 0; orientation < kOrientations; ++orientation) {
    noiseGains_[orientation] = noiseGain(fans_[orientation]);
  }
}

void PhaseCongruency::transform(Complex* values) const {
  auto* parts = reinterpret_cast<double*>(values);
  plan_(parts, parts);
}

// The power of white noise through the even part of all scales together, over that through the
// finest scale.
double PhaseCongruency::noiseGain(const std::vector<double>& fan) const {
  double finest = 0;
  double together = 0;
  for (Index at = 0; at < count_; ++at) {
    const Index opposite =
        (rows_ - at / columns_) % rows_ * columns_ + (columns_ - at % columns_) % columns_;
    double even = 0;
    for (const auto& band : bands_)
      even += (band[at] * fan[at] + band[opposite] * fan[opposite]) / 2;
    together += even * even;
    finest += std::pow(bands_[0][at] * fan[at], 2);
  }
  return finest > 0 ? together / finest : 0;
}

// The finest scale is mostly noise, and the energy of noise has a Rayleigh distribution.
double PhaseCongruency::noiseThreshold(const Complex* finest, int orientation) const {
  const Scratch<double> powers(count_);
  for (Index i = 0; i < count_; ++i) powers[i] = std::norm(finest[i]);
  const double meanPower = median(powers.data(), count_) / std::numbers::ln2;
  const double mode = std::sqrt(meanPower * noiseGains_[orientation]);
  return mode * (std::sqrt(pi / 2) + kNoiseDeviations * std::sqrt(2 - pi / 2)) / kNoiseExcess;
}

void PhaseCongruency::operator()(const double* picture, double* congruency) const {
  const Index stride = roundUp(count_, 8);  // keeps each response aligned, as the plan needs
  const Scratch<Complex> spectrum(count_);
  const Scratch<Complex> responses(kScales * stride);
  const Scratch<double> amplitudes(count_);
  std::copy_n(picture, count_, spectrum.data());
  transform(spectrum.data());
  // The forward transform of the conjugate is the conjugate of the inverse, which serves as well.
  for (Index i = 0; i < count_; ++i) {
    spectrum[i] = std::conj(spectrum[i]) / static_cast<double>(count_);
  }
  std::fill_n(congruency, count_, 0);
  std::fill_n(amplitudes.data(), count_, 0);

  for (int orientation = 0; orientation < kOrientations; ++orientation) {
    checkpoint();
    for (int scale = 0; scale < kScales; ++scale) {
      Complex* response = &responses[scale * stride];
      for (Index i = 0; i < count_; ++i) {
        response[i] = spectrum[i] * (bands_[scale][i] * fans_[orientation][i]);
      }
      transform(response);
    }
    const double threshold = noiseThreshold(responses.data(), orientation);
    for (Index i = 0; i < count_; ++i) {
      Complex phase = 0;
      for (int scale = 0; scale < kScales; ++scale) phase += responses[scale * stride + i];
      phase /= std::sqrt(std::norm(phase)) + kNegligible;
      double energy = 0;
      for (int scale = 0; scale < kScales; ++scale) {
        const Complex response = responses[scale * stride + i];
        const Complex relative = response * std::conj(phase);
        energy += relative.real() - std::abs(relative.imag());
        amplitudes[i] += std::sqrt(std::norm(response));
      }
      congruency[i] += std::max(energy - threshold, 0.0);
    }
  }
  for (Index i = 0; i < count_; ++i) {
    if (amplitudes[i] > 0) congruency[i] /= amplitudes[i];
  }
}

}  // namespace tctv
