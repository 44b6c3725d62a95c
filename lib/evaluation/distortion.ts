/** The metrics that are made of squared errors. */
import { sliceCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { checkComparison, forPixelRuns, mean } from './comparison.js';
import type { Comparison, MetricOptions } from './comparison.js';

/** Means over each slice, in the comparison's unit. */
interface Moments {
  squaredErrors: Float64Array;
  /** Of the truth, like `squares`. */
  levels: Float64Array;
  squares: Float64Array;
}

async function momentsOf(comparison: Comparison): Promise<Moments> {
  const { truth, unit } = comparison;
  const slices = sliceCount(truth.shape);
  const weight = slices / truth.data.length;
  const [squaredErrors, levels, squares] = [0, 1, 2].map(() => new Float64Array(slices));
  await forPixelRuns(comparison, (found, wanted) => {
    for (let pixel = 0; pixel < wanted.length; pixel += slices) {
      for (let slice = 0; slice < slices; slice++) {
        const level = wanted[pixel + slice] / unit;
        const error = found[pixel + slice] / unit - level;
        squaredErrors[slice] += weight * error * error;
        levels[slice] += weight * level;
        squares[slice] += weight * level * level;
      }
    }
  });
  return { squaredErrors, levels, squares };
}

/** No error is no error, even against nothing. */
function ratio(error: number, size: number): number {
  return error === 0 ? 0 : error / size;
}

/** The peak signal-to-noise ratio in dB, averaged over the slices: infinite if any one is exact. */
export async function psnr(
  result: Tensor<NumericArray>,
  truth: Tensor<NumericArray>,
  options: MetricOptions = {},
): Promise<number> {
  const comparison = await checkComparison('psnr', result, truth, options);
  const { squaredErrors } = await momentsOf(comparison);
  return (
    20 * Math.log10(comparison.peak / comparison.unit) - 10 * mean(squaredErrors.map(Math.log10))
  );
}

/** ERGAS, 100 √(mean over the slices of MSE / mean²): 0 at best. */
export async function ergas(
  result: Tensor<NumericArray>,
  truth: Tensor<NumericArray>,
  options: MetricOptions = {},
): Promise<number> {
  const comparison = await checkComparison('ergas', result, truth, options);
  const { squaredErrors, levels } = await momentsOf(comparison);
  return (
    100 * Math.sqrt(mean(squaredErrors.map((error, slice) => ratio(error, levels[slice] ** 2))))
  );
}

/** ‖result − truth‖ / ‖truth‖, in the Frobenius norm. */
export async function relativeError(
  result: Tensor<NumericArray>,
  truth: Tensor<NumericArray>,
  options: MetricOptions = {},
): Promise<number> {
  const comparison = await checkComparison('relativeError', result, truth, options);
  const { squaredErrors, squares } = await momentsOf(comparison);
  return Math.sqrt(ratio(mean(squaredErrors), mean(squares)));
}
