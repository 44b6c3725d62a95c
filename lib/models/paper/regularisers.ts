/** The paper's objectives, with the transform in unitary form: √ℓ times the paper's own. */
import { scaleFactor } from '../../algebra/transform.js';
import { differenceGains, type Regulariser } from '../../solver/terms.js';
import type { Settings } from '../problem.js';

/** The default α as a share of Theorem 6's λ. More flattens texture; less leaves plain TNN. */
const TV_SHARE = { complete: 0.15, denoise: 0.02 };

/** Theorem 6's λ, 1 / √(max(n₁, n₂) ℓ), in unitary form. */
export function theoremWeight(shape: readonly number[]): number {
  return 1 / Math.sqrt(Math.max(shape[0], shape[1]));
}

/** Under the DFT a trailing difference only scales each slice, so all of them make one term. */
function mergeTrailing(
  axes: readonly number[],
  shape: readonly number[],
  weight: number,
): Regulariser[] {
  if (axes.length === 0) return [];
  const gains = axes.map((axis) => differenceGains(shape, axis));
  const total = gains.reduce((sum, next) => sum.map((gain, slice) => gain + next[slice]));
  return [{ norm: 'nuclear', weight: total.map((gain) => gain * weight) }];
}

export function regularisersOf(settings: Settings, shape: readonly number[]): Regulariser[] {
  const { model, directions, alpha, schedule, transform = 'dft' } = settings;
  // A difference along an axis of length 1 is zero.
  const axes = directions.filter((axis) => shape[axis] > 1);
  const lowRank: Regulariser = { norm: 'nuclear', weight: 1 };
  if (model === 'tnn' || axes.length === 0) return [lowRank];
  if (model === 'tnn-tv') {
    const weight =
      alpha === undefined
        ? TV_SHARE[settings.task] * theoremWeight(shape)
        : alpha * Math.sqrt(scaleFactor(transform, shape));
    return [lowRank, ...axes.map((axis): Regulariser => ({ norm: 'entries', axis, weight }))];
  }
  const weight = 1 / directions.length; // equation 13
  const merged = transform === 'dft' && schedule === 'fast' ? axes.filter((axis) => axis >= 2) : [];
  return [
    ...axes
      .filter((axis) => !merged.includes(axis))
      .map((axis): Regulariser => ({ norm: 'nuclear', axis, weight })),
    ...mergeTrailing(merged, shape, weight),
  ];
}
