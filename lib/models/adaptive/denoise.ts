/** Denoising: passes that alternate between classifying the damage and solving without it. */
import type { Kernel } from '../../../binding.js';
import { scaleFactor } from '../../algebra/transform.js';
import { entrywise } from '../../core/entrywise.js';
import { mean } from '../../core/statistics.js';
import { sliceCount } from '../../core/tensor.js';
import { noiseLevels } from '../damage/noise.js';
import { Stripes } from '../damage/stripes.js';
import { theoremWeight } from '../paper/regularisers.js';
import type { Scene, Solution } from '../scene.js';
import { robustStart } from '../start.js';
import type { SliceUnits } from '../units.js';
import { hyperparametersFor } from './prior.js';
import { LAST_STAGE, Sweeper } from './sweep.js';

/** Passes before the last. Dense outliers hide each other, and need more. */
const CLASSIFYING_PASSES = 2;
const DENSE_PASSES = 5;
const DENSE_ODDS = 0.26;

/**
 * While classifying, the estimate must not cling to an entry, or an outlier would not stand out. Yet
 * every entry keeps some pull, as in robust PCA, so that detail which was wrongly doubted comes back.
 */
const CLASSIFYING = { dataWeight: 5, leastWeight: 0.55, mostWeight: 1, iterations: 6 };

/** Then it holds to the accepted entries, and most to those of the quiet slices. */
const LAST = { dataWeight: 120, leastWeight: 0, mostWeight: 50, iterations: undefined };

/** Rounds of classifying against the median filter, and against each later estimate. */
const ROUNDS = { first: 3, later: 2 };

/** The odds of an outlier before anything is known. */
const FIRST_ODDS = 0.2;
const BINS = 512;

/** An entry less likely than this to be an inlier is replaced: a false alarm costs less than a miss. */
const INLIER_FROM = 0.8;

function rootMeanSquare(values: Float64Array): number {
  return Math.sqrt(mean(values.map((value) => value ** 2)));
}

export async function denoiseAdaptively(scene: Scene, units?: SliceUnits): Promise<Solution> {
  const { session, shape, data, rate } = scene;
  const { directions, lambda } = scene.settings;
  const [least, greatest] = scene.range;
  const [x, next, entryWeights, inliers] = Array.from({ length: 4 }, () =>
    session.floats(data.length),
  );
  const apply = entrywise(shape);

  const startAlong = (axes: readonly number[]): Kernel[] =>
    robustStart({ shape, directions: axes, data, rate, x, work: [next, entryWeights] });
  // Across slices a median would shift a whole dark band, which is no stripe.
  const withinSlices = startAlong([0, 1]);
  await session.run(withinSlices);
  const stripes = await Stripes.find(scene, x);
  const striped = stripes.axes.length > 0;
  const start = startAlong(directions);
  if (striped) {
    // Where it is safe, the median across slices is the better pilot: it parts adjacent stripes.
    await session.run(start);
    const pilot = (await stripes.missesWholeSlices()) ? withinSlices : start;
    // The pilot improves once the worst stripes are gone, and shows more of them.
    const round = [...pilot, ...stripes.removal('rough')];
    await session.run([...round, ...round, ...pilot]);
  } else if (directions.join() !== '0,1') {
    await session.run(start);
  }

  const densities = session.doubles(BINS).fill(FIRST_ODDS / (greatest - least));
  const mixture = { shape, data, x, inliers, work: next, densities, least, greatest };
  const classifying = (rounds: number, fitted: boolean): Kernel[] =>
    Array.from({ length: rounds }, () => ({ kernel: 'classify', ...mixture, fitted }));
  const acceptAll = apply('below', inliers, inliers, Infinity);
  await session.run([acceptAll, ...classifying(ROUNDS.first, false)]);
  const odds = mean(densities) * (greatest - least);
  const passes = odds > DENSE_ODDS ? DENSE_PASSES : CLASSIFYING_PASSES;

  const buffers = { shape, directions, data, entryWeights, x, next };
  const sweeper = new Sweeper(scene, buffers, passes * CLASSIFYING.iterations + LAST_STAGE);
  const weights = session.doubles(sliceCount(shape));
  const usual = theoremWeight(shape) / Math.sqrt(scaleFactor('dft', shape));
  const emphasis = (lambda ?? usual) / usual;
  let levels: Float64Array = new Float64Array(1);
  for (let pass = 0; pass <= passes; pass++) {
    if (pass > 0) {
      const evidence = rootMeanSquare(levels) > 0 ? 'fine' : 'rough';
      await session.run([
        ...classifying(ROUNDS.later, true),
        ...stripes.removal(evidence, inliers),
      ]);
    }
    const { dataWeight, leastWeight, mostWeight, iterations } = pass < passes ? CLASSIFYING : LAST;
    levels = await noiseLevels(scene, inliers);
    const noise = rootMeanSquare(levels);
    weights.set(
      levels.map((level) => (noise > 0 ? Math.min((noise / level) ** 2, mostWeight) : 1)),
    );
    await session.run([
      { kernel: 'reweight', shape, inliers, entryWeights, weights, least: leastWeight },
    ]);
    const fidelity = { noise, rate, dataWeight, emphasis };
    await sweeper.sweep([
      { learn: true, hyperparameters: hyperparametersFor(1 - rate), fidelity, iterations },
    ]);
  }

  await session.run([apply('below', inliers, inliers, INLIER_FROM)]);
  const noiseLevel = rootMeanSquare(
    levels.map((level, slice) => level * (units?.scales[slice] ?? 1)),
  );
  // Sound entries of data with neither noise nor stripes go back exactly as they came.
  const replace = noiseLevel > 0 || striped ? 'all' : 'outliers';
  return {
    ...sweeper.outcome(),
    noiseLevel,
    stripes: striped,
    estimate: { x, outlying: inliers, replace },
  };
}
