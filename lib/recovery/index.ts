/** The public `complete` and `denoise`. The work behind them loads on first use. */
import { checkOptionNames } from '../core/checks.js';
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import type { Task } from '../models/problem.js';
import type { Recovered } from './in-memory.js';
import type { Report } from './report.js';
import { OPTION_NAMES, type CompleteOptions, type DenoiseOptions } from './request/options.js';

export type {
  CompleteOptions,
  DenoiseOptions,
  Flags,
  Mask,
  RecoveryOptions,
} from './request/options.js';
export type {
  Effort,
  Fault,
  Model,
  Progress,
  Scale,
  Schedule,
  Status,
  Task,
} from '../models/problem.js';
export type { Report } from './report.js';

/** A result is a `Float32Array` for `Float32Array` input, and a `Float64Array` for any other. */
export type ResultData<Input> = Input extends Float32Array ? Float32Array : Float64Array;

/** What `complete` gives. */
export interface Completion<Data = Float64Array> {
  /** In the input's units, with the observed entries exactly as they were. */
  tensor: Tensor<Data>;
  /** With the option of that name: the error to expect of each entry, and zero where observed. */
  uncertainty?: Tensor<Data>;
  report: Report;
}

/** What `denoise` gives. */
export interface Denoising<Data = Float64Array> {
  /** In the input's units, with any gaps filled. */
  tensor: Tensor<Data>;
  /** What was taken off each outlier; zero where none was found. */
  outliers: Tensor<Data>;
  report: Report;
}

async function start(task: Task, tensor: unknown, options: object): Promise<Recovered> {
  checkTensor(tensor, 'the tensor');
  checkOptionNames(options, OPTION_NAMES, task);
  // Copied before the first pause, so that the caller may reuse both objects at once.
  const input = { data: tensor.data, shape: [...tensor.shape] };
  const given = { ...options };
  const { recover } = await import('./in-memory.js');
  return recover(task, input, given);
}

/**
 * Fills the missing entries of a tensor: those that are NaN, equal to `nodata`, or so marked by a
 * mask. The input is never written to, and must not change until the promise settles.
 *
 * @throws TctvError for bad input, or the signal's reason after an abort
 */
export async function complete<Input extends NumericArray>(
  tensor: Tensor<Input>,
  options: CompleteOptions = {},
): Promise<Completion<ResultData<Input>>> {
  return (await start('complete', tensor, options)) as Completion<ResultData<Input>>;
}

/**
 * Removes outliers from a tensor and fills any gaps; the adaptive model removes dense noise and
 * stripes too. The input is never written to, and must not change until the promise settles.
 *
 * @throws TctvError for bad input, or the signal's reason after an abort
 */
export async function denoise<Input extends NumericArray>(
  tensor: Tensor<Input>,
  options: DenoiseOptions = {},
): Promise<Denoising<ResultData<Input>>> {
  return (await start('denoise', tensor, options)) as Denoising<ResultData<Input>>;
}
