/** The options of the algebra, and their checks. */
import { checkDirections, checkOptionNames, checkSignal } from '../core/checks.js';
import { expected } from '../core/errors.js';
import { checkTransform, type Transform, type TransformOption } from './transform.js';

/** What every call takes. */
export interface SignalOptions {
  /** Stops the call, which rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The options of a call that depends on the transform. */
export interface AlgebraOptions extends SignalOptions {
  /**
   * The transform along the trailing axes: `dft` (not normalised), `dct` (orthonormal), or one
   * orthogonal matrix for each.
   * @defaultValue `dft`
   */
  transform?: TransformOption;
}

/** The options of a call that finds a t-SVD rank. */
export interface RankOptions extends AlgebraOptions {
  /**
   * Singular values up to this share of the largest count as zero.
   * @defaultValue rounding error: 4 ε · max(rows, columns)
   */
  tolerance?: number;
}

/** The options of a call that takes gradients. */
export interface DirectionOptions extends SignalOptions {
  /**
   * The axes to differentiate along, Γ in the paper, counted from 0.
   * @defaultValue `[0, 1]`
   */
  directions?: readonly number[];
}

/** Checked options. */
export interface Context {
  transform: Transform;
  signal?: AbortSignal;
}

/** Checks the names of a call's options, which are `signal` and some others. */
export function checkCall(
  call: string,
  options: SignalOptions,
  others: readonly string[],
): AbortSignal | undefined {
  checkOptionNames(options, [...others, 'signal'], call);
  const signal = checkSignal(options.signal);
  signal?.throwIfAborted();
  return signal;
}

/** Likewise, for a call that takes `transform` too. */
export async function checkContext(
  call: string,
  options: AlgebraOptions,
  shape: readonly number[],
  others: readonly string[] = [],
): Promise<Context> {
  const signal = checkCall(call, options, ['transform', ...others]);
  return { signal, transform: await checkTransform(options.transform ?? 'dft', shape.slice(2)) };
}

export function directionsOf(options: DirectionOptions, shape: readonly number[]): number[] {
  return checkDirections(options.directions ?? [0, 1], shape.length);
}

export function checkShare(value: unknown, name: string): number {
  if (typeof value === 'number' && value >= 0 && value <= 1) return value;
  throw expected('a number from 0 to 1', name, value);
}

export function checkFlag(value: unknown, name: string): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? false;
  throw expected('true or false', name, value);
}

/** For a positional argument that counts something. */
export function checkCount(value: unknown, name: string, least: number, most = Infinity): number {
  if (Number.isSafeInteger(value) && Number(value) >= least && Number(value) <= most) {
    return Number(value);
  }
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw expected(`an integer ${range}`, name, value, 'INVALID_ARGUMENT');
}
