/** The spectral angle between two tensors. */
import { sliceCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { checkComparison, forPixelRuns, type MetricOptions } from './comparison.js';

function lengthOf(values: Float64Array, begin: number, end: number, unit: number): number {
  let sum = 0;
  for (let i = begin; i < end; i++) sum += (values[i] / unit) ** 2;
  return Math.sqrt(sum) * unit;
}

/**
 * The spectral angle mapper: the mean angle, in degrees, between the two spectra of a pixel. A
 * spectrum is the pixel's entries in all slices. Pixels where either is zero are left out.
 */
export async function sam(
  result: Tensor<NumericArray>,
  truth: Tensor<NumericArray>,
  options: MetricOptions = {},
): Promise<number> {
  const comparison = await checkComparison('sam', result, truth, options);
  const slices = sliceCount(truth.shape);
  let [angles, pixels] = [0, 0];
  await forPixelRuns(comparison, (found, wanted) => {
    for (let begin = 0; begin < wanted.length; begin += slices) {
      const foundLength = lengthOf(found, begin, begin + slices, comparison.unit);
      const wantedLength = lengthOf(wanted, begin, begin + slices, comparison.unit);
      if (foundLength === 0 || wantedLength === 0) continue;
      // Kahan's formula. The arccosine would lose half the digits of a small angle.
      let [apart, together] = [0, 0];
      for (let i = begin; i < begin + slices; i++) {
        const a = found[i] / foundLength;
        const b = wanted[i] / wantedLength;
        apart += (a - b) ** 2;
        together += (a + b) ** 2;
      }
      angles += 2 * Math.atan(Math.sqrt(apart / together));
      pixels++;
    }
  });
  return pixels === 0 ? 0 : ((angles / pixels) * 180) / Math.PI;
}
