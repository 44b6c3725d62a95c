/** Flags the outliers against a median filter and then, where it matters, against robust t-CTV. */
import { scaleFactor } from '../../../algebra/transform.js';
import { inChunks } from '../../../core/async/pacing.js';
import { probePlace, rootMeanSquare } from '../../../core/statistics.js';
import { sliceCount } from '../../../core/tensor.js';
import { theoremWeight } from '../../paper/regularisers.js';
import { interpolation, medianFilters } from '../../start.js';
import { findDips } from '../damage/dips.js';
import { blindError } from '../damage/noise/blind.js';
import { noiseLevels } from '../damage/noise/nugget.js';
import { Classifier } from '../damage/outliers.js';
import { measureQuantisation } from '../damage/noise/quantisation.js';
import type { Noise, SceneModel, StretchModel } from '../model.js';
import { axesWith } from '../profile.js';
import {
  ENTRY_WEIGHTS,
  FEW_OUTLIERS,
  INLIER_FROM,
  JUDGING,
  PREDICTED,
  SPECTRUM,
  TAIL_PROBES,
} from '../tuning.js';
import { robustStages } from '../windows/robust-stages.js';
import { Sweeper } from '../windows/sweep.js';
import { hasGaps } from '../workspace.js';
import { fitNoise, isFiltered } from './noise.js';
import { settleStates, STATE, type Denoising } from './states.js';

/** Whether neighbours predict a picture's entries far better than its suspects would allow, were they outliers. */
async function arePredicted(tile: Denoising, suspects: number): Promise<boolean> {
  const { session, settings, view, data, x, states, work, each } = tile;
  if (
    suspects < PREDICTED.suspects ||
    view.bands >= SPECTRUM ||
    settings.remove?.includes('outliers')
  )
    return false;
  const removed = Array.from({ length: TAIL_PROBES }, (_, probe) => {
    const at = probePlace(probe, data.length);
    return states[at] < INLIER_FROM ? Math.abs(data[at] - x[at]) || 0 : 0;
  });
  await session.run([each('above', work[1], data, -Infinity)]);
  const error = await blindError({ view, x: data, states: work[1] }, 0);
  return error < PREDICTED.error * rootMeanSquare(removed);
}

async function settle(tile: Denoising, classifier: Classifier): Promise<void> {
  if (await arePredicted(tile, classifier.suspects)) await classifier.acceptAll();
  await settleStates(tile, classifier.suspects);
}

/** Judges the entries against a median filter, which it leaves in x. The quantisation is measured on the way. */
export async function screenOutliers(
  tile: Denoising,
  { quantisation: known, outliers = 1 }: StretchModel = {},
): Promise<Classifier> {
  const { session, settings, x, states, work } = tile;
  const start = { ...tile, directions: settings.directions };
  await session.run(interpolation(start));
  tile.quantisation = known ?? (await measureQuantisation(tile, { view: tile.view, x, states }));
  await session.run(medianFilters(start));
  const mixture = { x, work: work[0], inliers: states };
  const classifier = new Classifier(tile, tile.view, mixture, tile.quantisation);
  await classifier.judgeFirst(outliers < FEW_OUTLIERS);
  await settle(tile, classifier);
  return classifier;
}

/** Alternates between solving t-CTV without the outliers and judging the entries against that. */
async function solveRobustly(tile: Denoising, classifier: Classifier): Promise<void> {
  const { session, shape, data, rate, x, states: inliers, each, log } = tile;
  const { directions, lambda } = tile.settings;
  const [next, entryWeights] = tile.work;
  const sweeps = classifier.odds > JUDGING.denseOdds ? JUDGING.denseSweeps : JUDGING.sweeps;
  const usual = theoremWeight(shape) / Math.sqrt(scaleFactor('dft', shape));
  const fidelity = { rate, emphasis: (lambda ?? usual) / usual };
  const buffers = { shape, directions, data, entryWeights, x, next };
  const sweeper = new Sweeper(tile, buffers, robustStages({ ...fidelity, noise: 0 }, sweeps));
  const weights = session.doubles(sliceCount(shape));
  await session.run([each('above', inliers, inliers, STATE.noisy)]);
  for (let sweep = 0; sweep <= sweeps; sweep++) {
    if (sweep > 0) await classifier.judgeAgain();
    const { least, most } = ENTRY_WEIGHTS[sweep < sweeps ? 'judging' : 'last'];
    const levels = await noiseLevels(tile, inliers);
    const noise = rootMeanSquare(levels);
    weights.set(levels.map((level) => (noise > 0 ? Math.min((noise / level) ** 2, most) : 1)));
    await session.run([{ kernel: 'reweight', shape, inliers, entryWeights, weights, least }]);
    await sweeper.sweep([robustStages({ ...fidelity, noise }, sweeps)[sweep]]);
  }
  log.convergence = sweeper.outcome();
}

async function judgeEntries(tile: Denoising, scene: SceneModel): Promise<Noise | undefined> {
  const { session, settings, log } = tile;
  const classifier = await log.time('median filter', () => screenOutliers(tile, scene));
  // Whoever sets t-CTV's options expects it to run.
  const isAsked = (settings.lambda ?? settings.tolerance ?? settings.maxIterations) !== undefined;
  if (!isAsked && classifier.suspects <= FEW_OUTLIERS) {
    if (classifier.suspects === 0 || settings.remove?.includes('outliers') === false)
      return undefined;
    // The filter of the noise fills so few as well as t-CTV would. Beside gaps they need a second opinion.
    const noise = hasGaps(tile) ? undefined : await fitNoise(tile, scene);
    if (noise && isFiltered(tile, noise)) return noise;
  }
  await log.time('robust t-CTV', () => session.briefly(() => solveRobustly(tile, classifier)));
  await settle(tile, classifier);
  return undefined;
}

/** Sets the states, and x at the outliers. Gives the noise, if it had to know that and x is as it was then. */
export async function flagOutliers(tile: Denoising, scene: SceneModel): Promise<Noise | undefined> {
  const { settings, shape, data, x, states, shares, log } = tile;
  // A flood or a fire shows on one date too, so only the user's word makes such a date damage.
  const isDated = axesWith('dates', settings.kind, shape.length).length > 0;
  if (!isDated || !settings.remove?.includes('outliers')) return judgeEntries(tile, scene);
  const { places, values } = await log.time('Hampel filter', () => findDips(tile));
  await inChunks(places.length, (begin, end) => {
    for (let i = begin; i < end; i++) data[places[i]] = values[i];
  });
  const noise = await judgeEntries(tile, scene);
  await inChunks(places.length, (begin, end) => {
    for (let i = begin; i < end; i++) {
      if (states[places[i]] === STATE.imputed) continue;
      [states[places[i]], x[places[i]]] = [STATE.imputed, values[i]];
      shares.outliers += 1 / data.length;
    }
  });
  return noise;
}

/** Puts the estimate in the place of the outliers, so that no gap is filled from one. */
export function replaceOutliers({
  session,
  data,
  states,
  x,
  work,
  each,
}: Denoising): Promise<void> {
  return session.run([
    each('copy', work[0], x),
    each('keep', work[0], states, STATE.imputed),
    each('add', work[0], data, 0), // The gaps stay NaN.
    each('impose', data, work[0]),
    each('impose', x, data),
  ]);
}
