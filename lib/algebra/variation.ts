/** The norms of smoothness. */
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import { extremesOf, forRuns, unitOf } from './entries.js';
import { gradient } from './gradient.js';
import { checkCall, checkContext, checkFlag, directionsOf } from './options.js';
import type { AlgebraOptions, DirectionOptions } from './options.js';
import { nuclearNorm } from './spectrum.js';

/** The options of `tvNorm`. */
export interface TvOptions extends DirectionOptions {
  /**
   * The paper's TV-2, the sum of the gradients' Frobenius norms. That is not the isotropic TV of
   * image processing, which takes a root at every pixel.
   * @defaultValue `false`: TV-1, the sum of their absolute values
   */
  isotropic?: boolean;
}

/** The options of `tctvNorm`. */
export interface TctvOptions extends DirectionOptions, AlgebraOptions {}

async function entrywiseNorm(a: Tensor, squared: boolean, signal?: AbortSignal): Promise<number> {
  const unit = unitOf((await extremesOf(a, 'the gradient', { signal })).magnitude);
  let total = 0;
  const add = (values: Float64Array): void => {
    let sum = 0;
    for (const value of values) sum += squared ? (value / unit) ** 2 : Math.abs(value / unit);
    total += sum;
  };
  await forRuns(a, add, signal);
  return (squared ? Math.sqrt(total) : total) * unit;
}

/** Total variation: the sum of a norm of the gradient tensors. */
export async function tvNorm(a: Tensor<NumericArray>, options: TvOptions = {}): Promise<number> {
  checkTensor(a, 'the tensor');
  const signal = checkCall('tvNorm', options, ['directions', 'isotropic']);
  const directions = directionsOf(options, a.shape);
  const isotropic = checkFlag(options.isotropic, 'isotropic');
  await extremesOf(a, 'the tensor', { signal });
  let sum = 0;
  for (const axis of directions) {
    sum += await entrywiseNorm(await gradient(a, axis, { signal }), isotropic, signal);
  }
  return sum;
}

/** The t-CTV norm (equation 13): the mean tensor nuclear norm of the gradient tensors. */
export async function tctvNorm(
  a: Tensor<NumericArray>,
  options: TctvOptions = {},
): Promise<number> {
  checkTensor(a, 'the tensor');
  const context = await checkContext('tctvNorm', options, a.shape, ['directions']);
  const { signal } = context;
  const directions = directionsOf(options, a.shape);
  await extremesOf(a, 'the tensor', { signal });
  let mean = 0;
  for (const axis of directions) {
    mean += (await nuclearNorm(await gradient(a, axis, { signal }), context)) / directions.length;
  }
  return mean;
}
