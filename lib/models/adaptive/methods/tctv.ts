/** t-CTV on the windows that have gaps, under a transform and weights that it learns from them. */
import type { Convergence } from '../../loaded.js';
import { interpolation, medianFilters } from '../../start.js';
import { GAP } from '../gaps/counts.js';
import { alignmentNumbers, findShearing, whileAligned } from '../motion/alignment.js';
import { mayHaveTracks, type Motion } from '../motion/tracks.js';
import { axesWith } from '../profile.js';
import { NOISE_SHARE, ROBUST, THOROUGH_COST, WARM_UP } from '../tuning.js';
import { windowNumbers } from '../windows/grid.js';
import { forCompletion } from '../windows/hyperparameters.js';
import { robustStages } from '../windows/robust-stages.js';
import { Sweeper, type StagePlan } from '../windows/sweep.js';
import type { TileBuffers } from '../windows/window-solver.js';
import type { Candidate, Filling, Method } from './method.js';

/** Which warm-up it has. */
type Start = keyof typeof WARM_UP;

interface Setting {
  start: Start;
  /** Of frames that are to be aligned. The aligned filter then goes on from here. */
  motion?: Motion;
}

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

/** The stages that this pass takes, on some stacks. */
async function solve(
  tile: Filling,
  { start, motion }: Setting,
  stacks: Omit<TileBuffers, 'directions'>,
): Promise<Convergence> {
  const settings = {
    ...tile.settings,
    effort: start === 'fast' || start === 'best' ? start : undefined,
  };
  const { gaps, pass, log } = tile;
  const stages = stagesOf(tile, start);
  const buffers = { ...stacks, directions: settings.directions };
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
    if (pass !== 'trial' || !waits(tile, motion)) await sweeper.sweep(stages.slice(-1));
  }
  return sweeper.outcome();
}

/** Whether the last stage waits for the held-out entries. */
function waits({ gaps }: Filling, motion?: Motion): boolean {
  return !gaps.predictable && !gaps.dense && !motion;
}

async function solveAligned(tile: Filling, setting: Setting): Promise<Convergence | undefined> {
  const { session, settings, frames, rate } = tile;
  const axes = setting.motion?.axes;
  const parallax = axes && (await tile.parallax(axes));
  const shearing = (parallax ?? !axes) && (await findShearing(tile, frames.channels, parallax));
  if (!shearing) return undefined;
  return whileAligned(tile, shearing, async ({ work, ...stacks }) => {
    // The tile's own start has pooled frames that were not aligned.
    await session.run(interpolation({ ...stacks, directions: settings.directions, rate, work }));
    return solve({ ...tile, shape: stacks.shape }, setting, { ...stacks, next: work[0] });
  });
}

export const tctv: Method<Setting> = {
  name: 't-CTV',
  resumes: true,

  async applies(tile) {
    const { types, predictable, extrapolated } = tile.gaps;
    const usual = { name: 't-CTV', setting: { start: startOf(tile) }, cost: 20 };
    if (!predictable) {
      const motion = await tile.motion();
      const start = motion?.axes && tile.settings.effort !== 'best' ? 'fast' : usual.setting.start;
      return [{ ...usual, setting: { start, motion }, prior: 1, fixed: true }];
    }
    const hasGaps = types[GAP.pixel].share + types[GAP.entry].share > 0;
    // The plane sweep has done better.
    const extrapolates = extrapolated && !(await tile.parallax());
    const candidates: Candidate<Setting>[] = [];
    if (hasGaps || extrapolates)
      candidates.push({ ...usual, prior: 0.3, ...(extrapolates && { extrapolates }) });
    // On top of the usual one, so that it must do better than that.
    if (hasGaps && tile.settings.effort === 'best')
      candidates.push({
        name: 'long t-CTV',
        setting: { start: 'best' },
        prior: 0,
        cost: THOROUGH_COST,
      });
    return candidates;
  },

  memory(shape, settings, threads) {
    return (
      windowNumbers(shape, settings, threads) +
      (mayHaveTracks(shape, settings) ? alignmentNumbers(shape) : 0)
    );
  },

  async run(tile, setting) {
    const { shape, data, x, spare: next, pass, log } = tile;
    if (pass === 'resumed' && !waits(tile, setting.motion)) return;
    log.convergence =
      (setting.motion && (await solveAligned(tile, setting))) ??
      (await solve(tile, setting, { shape, data, x, next }));
  },
};
