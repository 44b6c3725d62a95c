/** t-CTV on the windows that have gaps. */
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';
import { forCompletion } from '../hyperparameters.js';
import { LAST_STAGE, Sweeper, type StagePlan } from '../sweep.js';

/**
 * The iterations under each prior before the last. The first is the DCT's, unless a linear prediction
 * has enough to learn from; the DCT knows the slices' order, as dates and extrapolation need.
 */
const LEARNING = { sparse: [6, 6, 6, 6], dense: [6, 6, 6], predicted: [8], ordered: [8, 8] };

const THOROUGH = new Array<number>(8).fill(12);

export interface LowRank {
  sweeper: Sweeper;
  learning: StagePlan[];
  last: StagePlan;
}

/** `sparseness` is the share that is missing round a gap. */
export function lowRank(
  scene: Scene,
  x: FloatArray,
  next: FloatArray,
  start: keyof typeof LEARNING,
  sparseness = 1,
): LowRank {
  const { shape, data, settings } = scene;
  const buffers = { shape, directions: settings.directions, data, x, next };
  const lengths = settings.effort === 'best' ? THOROUGH : LEARNING[start];
  return {
    sweeper: new Sweeper(scene, buffers, sum(lengths) + LAST_STAGE),
    learning: lengths.map((iterations, i) => {
      const learn = i > 0 || start === 'predicted';
      const role = learn ? 'teaching' : 'first';
      return { learn, hyperparameters: forCompletion(sparseness, role), iterations };
    }),
    last: { learn: true, hyperparameters: forCompletion(sparseness, 'last') },
  };
}
