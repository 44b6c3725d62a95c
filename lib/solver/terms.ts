/** The parts of a model: regularisers, and the ADMM variables that each of them needs. */
import type { Difference, TermBuffers } from '../../binding.js';
import { frequencyOf } from '../algebra/transform.js';
import type { Session } from '../core/session.js';
import { entryCount, sliceCount } from '../core/tensor.js';

/** A norm of the tensor, or of its difference along one axis. */
export interface Regulariser {
  /** The nuclear norms of the slices, in the transform's unitary form, or the ℓ₁ norm. */
  norm: 'nuclear' | 'entries';
  axis?: number;
  /** One weight, or one for each slice. */
  weight: number | Float64Array;
}

/** The factor by which a difference along a trailing axis scales each slice of the DFT. */
export function differenceGains(shape: readonly number[], axis: number): Float64Array {
  return new Float64Array(sliceCount(shape)).map(
    (_, slice) => 2 * Math.abs(Math.sin((Math.PI * frequencyOf(slice, shape, axis)) / shape[axis])),
  );
}

export function planeDifference(axis: number | undefined, reflect: boolean): Difference {
  return { along: axis === 0 ? 'rows' : axis === 1 ? 'columns' : 'none', reflect };
}

export function createTerm(
  session: Session,
  shape: readonly number[],
  difference: Difference,
  weight: number | Float64Array,
  controls: Float64Array,
): TermBuffers {
  const slices = sliceCount(shape);
  const weights = session.doubles(slices);
  if (typeof weight === 'number') weights.fill(weight);
  else weights.set(weight);
  return {
    ...difference,
    split: session.floats(entryCount(shape)),
    multiplier: session.floats(entryCount(shape)),
    weights,
    penalties: session.doubles(slices).fill(1),
    controls,
    sums: session.doubles(4),
  };
}
