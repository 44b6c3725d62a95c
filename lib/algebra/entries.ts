/** Light passes over a user's tensor, in its own order, that leave the event loop free. */
import { TctvError } from '../core/errors.js';
import { CHUNK, nextTurn } from '../core/async/pacing.js';
import { checkAttached } from '../core/source.js';
import { entryCount, formatShape, type NumericArray, type Tensor } from '../core/tensor.js';

export function zeros(shape: readonly number[]): Tensor {
  try {
    return { data: new Float64Array(entryCount(shape)), shape: [...shape] };
  } catch (cause) {
    throw new TctvError(
      'OUT_OF_MEMORY',
      `There is no room for a tensor of ${formatShape(shape)} in double precision. Work on a part of the data.`,
      { cause },
    );
  }
}

/** Some entries as doubles. It may be a view: only read it. */
export function doublesOf(tensor: Tensor<NumericArray>, begin: number, end: number): Float64Array {
  checkAttached(tensor);
  const part = tensor.data.subarray(begin, end);
  if (part instanceof Float64Array) return part;
  if (typeof part[0] === 'bigint') return Float64Array.from(part as ArrayLike<bigint>, Number);
  return new Float64Array(part as ArrayLike<number>);
}

/** Visits the entries in runs of `length`, with a turn of the event loop before each. */
export async function forRuns(
  tensor: Tensor<NumericArray>,
  visit: (values: Float64Array, begin: number) => void,
  signal?: AbortSignal,
  length = CHUNK,
): Promise<void> {
  const count = entryCount(tensor.shape);
  for (let begin = 0; begin < count; begin += length) {
    await nextTurn(signal);
    visit(doublesOf(tensor, begin, Math.min(count, begin + length)), begin);
  }
}

/** The least and greatest of zero and the values. */
export interface Extremes {
  least: number;
  greatest: number;
  /** The largest absolute value. */
  magnitude: number;
}

/** Refuses infinity, and NaN unless gaps are allowed. */
export async function extremesOf(
  tensor: Tensor<NumericArray>,
  name: string,
  { signal, gaps = false }: { signal?: AbortSignal; gaps?: boolean },
): Promise<Extremes> {
  const found = { least: 0, greatest: 0, gap: false };
  const visit = (values: Float64Array): void => {
    for (const value of values) {
      if (value > found.greatest) found.greatest = value;
      else if (value < found.least) found.least = value;
      else if (Number.isNaN(value)) found.gap = true;
    }
  };
  await forRuns(tensor, visit, signal);
  const { least, greatest, gap } = found;
  const magnitude = Math.max(-least, greatest);
  if (magnitude === Infinity) {
    throw new TctvError('NOT_FINITE', `There is an infinite value in ${name}. Replace it first.`);
  }
  if (gap && !gaps) {
    throw new TctvError(
      'NOT_FINITE',
      `There are missing entries (NaN) in ${name}. Fill them first, with complete.`,
    );
  }
  return { least, greatest, magnitude };
}

/** A power of two near a magnitude. Dividing by it is exact, and keeps squares within range. */
export function unitOf(magnitude: number): number {
  return magnitude === 0 ? 1 : 2 ** Math.min(Math.floor(Math.log2(magnitude)), 1023);
}
