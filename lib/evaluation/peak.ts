/** The value that counts as white. */
import { types } from 'node:util';
import { extremesOf } from '../algebra/entries.js';
import { checkPositive } from '../core/checks.js';
import type { NumericArray, Tensor } from '../core/tensor.js';

/** Data whose magnitude lies from here to 1 is taken for fractions of 1, and dimmer data for units of its own. */
const DIMMEST_FRACTION = 0.01;

/** The peak that was given, or else the value of white in data of this type and magnitude. */
export function choosePeak(given: unknown, data: NumericArray, magnitude: number): number {
  if (given !== undefined) return checkPositive(given, 'peak');
  if (types.isUint8Array(data) || types.isUint8ClampedArray(data)) return 255;
  return magnitude > 1 || (magnitude > 0 && magnitude < DIMMEST_FRACTION) ? magnitude : 1;
}

/** 255 for bytes, 1 for fractions, and otherwise the largest absolute value. */
export async function defaultPeak(truth: Tensor<NumericArray>): Promise<number> {
  const { magnitude } = await extremesOf(truth, 'the truth', { gaps: true });
  return choosePeak(undefined, truth.data, magnitude);
}
