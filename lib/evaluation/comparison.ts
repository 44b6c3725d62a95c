/** What all the metrics begin with. */
import { doublesOf, extremesOf, forRuns, unitOf } from '../algebra/entries.js';
import { checkCall, type SignalOptions } from '../algebra/options.js';
import { TctvError } from '../core/errors.js';
import { CHUNK } from '../core/async/pacing.js';
import { checkTensor, formatShape, sameShape, sliceCount } from '../core/tensor.js';
import type { NumericArray, Tensor } from '../core/tensor.js';
import { choosePeak } from './peak.js';

/** The options of every metric. */
export interface MetricOptions extends SignalOptions {
  /**
   * The value of white. Only PSNR, SSIM and FSIM depend on it.
   * @defaultValue from the truth: 255 for bytes, 1 for fractions, and otherwise the largest absolute value
   */
  peak?: number;
}

/** Two finite tensors of one shape. */
export interface Comparison extends SignalOptions {
  result: Tensor<NumericArray>;
  truth: Tensor<NumericArray>;
  peak: number;
  /** Values over this can be squared. */
  unit: number;
}

export async function checkComparison(
  call: string,
  result: unknown,
  truth: unknown,
  options: MetricOptions,
): Promise<Comparison> {
  checkTensor(result, 'the result');
  checkTensor(truth, 'the truth');
  const signal = checkCall(call, options, ['peak']);
  if (!sameShape(result.shape, truth.shape)) {
    throw new TctvError(
      'SHAPE_MISMATCH',
      `The result is ${formatShape(result.shape)} but the truth is ${formatShape(truth.shape)}. Compare tensors of one shape.`,
    );
  }
  const ofResult = await extremesOf(result, 'the result', { signal });
  const { magnitude } = await extremesOf(truth, 'the truth', { signal });
  const peak = choosePeak(options.peak, truth.data, magnitude);
  return { result, truth, peak, signal, unit: unitOf(magnitude || ofResult.magnitude) };
}

/** Visits both tensors side by side, in runs of whole pixels. */
export function forPixelRuns(
  { result, truth, signal }: Comparison,
  visit: (found: Float64Array, wanted: Float64Array) => void,
): Promise<void> {
  const slices = sliceCount(truth.shape);
  return forRuns(
    truth,
    (wanted, begin) => visit(doublesOf(result, begin, begin + wanted.length), wanted),
    signal,
    Math.ceil(CHUNK / slices) * slices,
  );
}

export function mean(values: Float64Array): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
