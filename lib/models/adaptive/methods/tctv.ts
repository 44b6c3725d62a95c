/** t-CTV on the windows that have gaps, under a transform and weights that it learns from them. */
import { medianFilters } from '../../start.js';
import { GAP } from '../gaps/counts.js';
import { axesWith } from '../profile.js';
import { NOISE_SHARE, ROBUST, THOROUGH_COST, WARM_UP } from '../tuning.js';
import { windowNumbers } from '../windows/grid.js';
import { forCompletion } from '../windows/hyperparameters.js';
import { robustStages } from '../windows/robust-stages.js';
import { Sweeper, type StagePlan } from '../windows/sweep.js';
import type { Candidate, Filling, Method } from './method.js';

/** Which warm-up it has. */
type Start = keyof typeof WARM_UP;

function startOf({ gaps, settings: { effort, kind }, shape }: Filling): Start {
  if (!gaps.predictable) return effort ?? (gaps.dense ? 'dense' : 'sparse');
  const isDated = axesWith('dates', kind, shape.length).length > 0;
  return isDated || gaps.extrapolated ? 'ordered' : 'predicted';
}

function stagesOf({ gaps, counts: { rate } }: Filling, start: Start): StagePlan[] {
  // Noisy observations are fitted, not held.
  if (gaps.noise > 0 && !gaps.predictable)
    return robustStages({ noise: NOISE_SHARE * gaps.noise, rate, emphasis: 1 }, ROBUST.fillWarmUps);
  const sparseness = gaps.scattered ? 1 - gaps.rate : 1;
  const warmUp = WARM_UP[start].map((iterations, i) => {
    const learn = i > 0 || start === 'predicted';
    const hyperparameters = forCompletion(sparseness, learn ? 'warm-up' : 'first');
    return { learn, hyperparameters, iterations };
  });
  return [...warmUp, { learn: true, hyperparameters: forCompletion(sparseness, 'last') }];
}

export const tctv: Method<Start> = {
  name: 't-CTV',
  resumes: true,

  applies(tile) {
    const { types, predictable, extrapolated } = tile.gaps;
    const usual = { name: 't-CTV', setting: startOf(tile), cost: 20 };
    if (!predictable) return [{ ...usual, prior: 1, fixed: true }];
    const hasGaps = types[GAP.pixel].share + types[GAP.entry].share > 0;
    const candidates: Candidate<Start>[] = [];
    if (hasGaps || extrapolated)
      candidates.push({ ...usual, prior: 0.3, ...(extrapolated && { extrapolates: true }) });
    // On top of the usual one, so that it must do better than that.
    if (hasGaps && tile.settings.effort === 'best')
      candidates.push({ name: 'long t-CTV', setting: 'best', prior: 0, cost: THOROUGH_COST });
    return candidates;
  },

  memory: windowNumbers,

  async run(tile, start) {
    const settings = {
      ...tile.settings,
      effort: start === 'fast' || start === 'best' ? start : undefined,
    };
    const { shape, data, gaps, pass, x, spare: next, log } = tile;
    const stages = stagesOf(tile, start);
    // The last stage waits for the held-out entries.
    const waits = !gaps.predictable && !gaps.dense;
    if (pass === 'resumed' && !waits) return;
    const buffers = { shape, directions: settings.directions, data, x, next };
    const earlier = pass === 'resumed' ? log.convergence.residuals : [];
    const sweeper = new Sweeper({ ...tile, settings }, buffers, stages, earlier);
    // A prior that is learned from noise would keep it.
    if (gaps.noise > 0 && !gaps.predictable && pass !== 'resumed')
      await tile.session.run(medianFilters(buffers));
    if (gaps.predictable) await sweeper.sweep(stages);
    else {
      // One orientation warms up nearly as well as three, unless gaps lie along its plane.
      const orientations = gaps.scattered && settings.effort !== 'best' ? 1 : Infinity;
      if (pass !== 'resumed') await sweeper.sweep(stages.slice(0, -1), orientations);
      if (pass !== 'trial' || !waits) await sweeper.sweep(stages.slice(-1));
    }
    log.convergence = sweeper.outcome();
  },
};
