/** The paper's models, each a list of regularisers on one global solve. */
import { basisOf, scaleFactor } from '../../algebra/transform.js';
import { entrywise } from '../../core/entrywise.js';
import { sliceCount } from '../../core/tensor.js';
import { iterate, type Limits } from '../../solver/admm.js';
import { bindSteps, fastSchedule } from '../../solver/fast-schedule.js';
import { paperSchedule } from '../../solver/paper-schedule.js';
import { tunePenalties } from '../../solver/penalties.js';
import { Solver } from '../../solver/solver.js';
import { measureEnergies } from '../../solver/steps.js';
import type { LoadedTile, Solution } from '../loaded.js';
import type { Settings } from '../problem.js';
import { interpolation, medianFilters } from '../start.js';
import { regularisersOf, theoremWeight } from './regularisers.js';

/** On imagery the PSNR is then within about 0.05 dB of the minimiser's, or above it. */
const FAST_TOLERANCE = 0.025;
/** The baselines start further from their minimisers, and creep toward them. */
const BASELINE_TOLERANCE = 0.005;
const PAPER_TOLERANCE = 1e-8;

function limitsOf({ model, schedule, tolerance, maxIterations }: Settings): Limits {
  const fast = model === 'tctv' ? FAST_TOLERANCE : BASELINE_TOLERANCE;
  return {
    tolerance: tolerance ?? (schedule === 'paper' ? PAPER_TOLERANCE : fast),
    maxIterations: maxIterations ?? (tolerance === undefined || schedule === 'paper' ? 500 : 5000),
  };
}

export async function solvePaperModel(tile: LoadedTile): Promise<Solution> {
  const { session, settings, shape, data, rate } = tile;
  const { task, directions, lambda, transform = 'dft' } = settings;
  const regularisers = regularisersOf(settings, shape);
  const basis = basisOf(session, shape, transform);
  const diagonal = transform === 'dft' || regularisers.every(({ axis = 0 }) => axis < 2);
  const outlierWeight =
    lambda === undefined ? theoremWeight(shape) : lambda * Math.sqrt(scaleFactor(transform, shape));
  const solver = new Solver(session, {
    shape,
    data,
    weight: task === 'complete' ? Infinity : outlierWeight,
    regularisers,
    basis,
    solveBasis: diagonal ? basis : basisOf(session, shape, 'dft'),
    reflect: false,
  });
  const { x, loss } = solver;
  const apply = entrywise(shape);
  const limits = limitsOf(settings);

  let schedule;
  if (settings.schedule === 'paper') {
    await session.run([apply('impose', loss.split, data)]);
    schedule = paperSchedule(session, solver, Math.sqrt(sliceCount(shape)));
  } else {
    const work = [loss.split, loss.multiplier] as const;
    const start = { shape, directions, data, rate, x, work };
    await session.run([
      ...interpolation(start),
      ...(task === 'denoise' ? medianFilters(start) : []),
      apply('copy', loss.split, x),
      apply('clear', loss.multiplier),
      ...measureEnergies(solver),
    ]);
    tunePenalties(solver);
    // Under dense noise the coarse filters would cost robust PCA a tenth of a decibel.
    const pace = { tolerance: limits.tolerance, coarse: task === 'complete' };
    schedule = fastSchedule(solver, bindSteps(session, solver), pace);
  }

  let [fraction, worst] = [0, 0];
  const outcome = await iterate(solver, schedule, {
    ...limits,
    onIteration(iteration, residual) {
      worst = Math.max(worst, residual);
      const descent = Math.log(worst / residual) / Math.log(worst / limits.tolerance);
      fraction = Math.min(
        1,
        Math.max(fraction, iteration / limits.maxIterations, descent > 0 ? descent ** 2 : 0),
      );
      tile.onProgress?.({ fraction, iteration, residual });
    },
  });

  const found = { ...outcome, tolerance: limits.tolerance };
  if (task === 'complete') return { ...found, estimate: { x: loss.split, replace: 'gaps' } };
  // The loss's split is the data less the outliers, so it equals the data wherever there is none.
  const rounding = session.precision === 'single' ? 1e-6 : 1e-14;
  await session.run([apply('disagree', data, loss.split, rounding)]);
  return { ...found, estimate: { x: loss.split, replace: 'outliers', outlying: data } };
}
