/** t-CTV on the windows that have gaps. */
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';
import { hyperparametersFor } from '../prior.js';
import { LAST_STAGE, Sweeper, type StagePlan } from '../sweep.js';

const hyperparameters = hyperparametersFor(1);

/**
 * The iterations under each prior before the last. The first is the DCT's, unless a linear prediction
 * has enough to learn from; the DCT knows the slices' order, as dates and extrapolation need. Twice as many gain 0.3 dB.
 */
const LEARNING = { rough: [10, 8, 8], predicted: [8], ordered: [8, 8] };

const THOROUGH = [20, 16, 16, 16, 16];

export interface LowRank {
  sweeper: Sweeper;
  learning: StagePlan[];
  last: StagePlan;
}

export function lowRank(
  scene: Scene,
  x: FloatArray,
  next: FloatArray,
  start: keyof typeof LEARNING,
): LowRank {
  const { shape, data, settings } = scene;
  const buffers = { shape, directions: settings.directions, data, x, next };
  const lengths = settings.effort === 'best' ? THOROUGH : LEARNING[start];
  return {
    sweeper: new Sweeper(scene, buffers, sum(lengths) + LAST_STAGE),
    learning: lengths.map((iterations, i) => ({
      learn: i > 0 || start === 'predicted',
      hyperparameters,
      iterations,
    })),
    last: { learn: true, hyperparameters },
  };
}
