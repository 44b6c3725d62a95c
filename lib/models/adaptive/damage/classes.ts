/** Labels and other data of a few values, between which nothing lies that a filter could find. */
import { mean } from '../../../core/statistics.js';
import type { FloatArray, Tensor } from '../../../core/tensor.js';
import { CLASSES_OF_LABELS } from '../tuning.js';
import { areCounts, neighboursIn } from './noise/quantisation.js';

/** The values that the data takes, if they are labels, and else none. */
export function classesOf(tensor: Tensor<FloatArray>): number[] {
  const { most, few, kappa, unseen } = CLASSES_OF_LABELS;
  const pairs = neighboursIn(tensor);
  const counts = new Map<number, number>();
  for (const [value] of pairs) {
    if (counts.set(value, (counts.get(value) ?? 0) + 1).size > most) return [];
  }
  const values = [...counts.keys()].sort((a, b) => a - b);
  const lone = [...counts.values()].filter((count) => count === 1).length;
  if (values.length - lone < 2 || lone > 1 + unseen * values.length) return [];
  // Cohen's kappa: how much more often than by chance neighbours are equal.
  const chance = [...counts.values()].reduce(
    (total, count) => total + (count / pairs.length) ** 2,
    0,
  );
  const equal = mean(pairs.map(([value, next]) => Number(value === next)));
  const formsRegions = equal - chance > kappa * (1 - chance);
  return formsRegions || (values.length <= few && !areCounts(pairs, values[1] - values[0]))
    ? values
    : [];
}
