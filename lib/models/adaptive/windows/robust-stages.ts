/** The stages of t-CTV on data that may be wrong: it is fitted by Huber's loss, not held. */
import { ROBUST } from '../tuning.js';
import { forDenoising } from './hyperparameters.js';
import type { Fidelity } from './prior.js';
import type { StagePlan } from './sweep.js';

/** So many warm-up stages, and the last. */
export function robustStages(data: Omit<Fidelity, 'dataWeight'>, warmUps: number): StagePlan[] {
  return Array.from({ length: warmUps + 1 }, (_, stage) => {
    const role = stage < warmUps ? 'warm-up' : 'last';
    const { dataWeight, iterations } = stage < warmUps ? ROBUST.warmUp : ROBUST.last;
    const hyperparameters = forDenoising(1 - data.rate, role, data.noise > ROBUST.strongNoise);
    return { learn: true, hyperparameters, fidelity: { ...data, dataWeight }, iterations };
  });
}
