/** The one-line kernels, for stacks of one shape. binding.d.ts gives their formulas. */
import type { Entrywise } from '../../binding.js';
import type { FloatArray } from './tensor.js';

export function entrywise(
  shape: readonly number[],
): (
  operation: Entrywise['operation'],
  target: FloatArray,
  source?: FloatArray,
  amount?: number,
) => Entrywise {
  return (operation, target, source, amount) => {
    return { kernel: 'entrywise', operation, shape, target, source, amount };
  };
}
