/** Denoising: passes that alternate between judging the damage and solving under that judgement. */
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
import { recipeFor } from './prior.js';
import { LAST_STAGE, Sweeper } from './sweep.js';

/** Passes before the last. Dense outliers hide each other, and need more. */
const JUDGING_PASSES = 2;
const DENSE_PASSES = 5;
const DENSE_ODDS = 0.26;

/**
 * While judging, the estimate must not cling to an entry, or an outlier would not stand out. Yet
 * every entry keeps some pull, as in robust PCA, so that detail which was wrongly doubted comes back.
 */
const JUDGING = { grip: 5, leastTrust: 0.55, mostWeight: 1, iterations: 6 };

/** Then it holds to the believed entries, and most to those of the quiet slices. */
const LAST = { grip: 120, leastTrust: 0, mostWeight: 50, iterations: undefined };

/** Rounds of judging against the median filter, and against each later estimate. */
const ROUNDS = { first: 3, later: 2 };

/** The odds of an outlier before anything is known. */
const FIRST_ODDS = 0.2;
const BINS = 512;

/** An entry believed less than this is replaced: a false alarm costs less than a miss. */
const DOUBTED = 0.8;

function rootMeanSquare(values: Float64Array): number {
  return Math.sqrt(mean(values.map((value) => value ** 2)));
}

export async function denoiseAdaptively(scene: Scene, units?: SliceUnits): Promise<Solution> {
  const { session, shape, data, rate } = scene;
  const { directions, lambda } = scene.settings;
  const [least, greatest] = scene.range;
  const [x, next, trust, belief] = Array.from({ length: 4 }, () => session.floats(data.length));
  const apply = entrywise(shape);

  const startAlong = (axes: readonly number[]): Kernel[] =>
    robustStart({ shape, directions: axes, data, rate, x, work: [next, trust] });
  // Across slices a median would shift a whole dark band, which is no stripe.
  const withinSlices = startAlong([0, 1]);
  await session.run(withinSlices);
  const stripes = await Stripes.find(scene, x);
  const striped = stripes.axes.length > 0;
  const start = startAlong(directions);
  if (striped) {
    // Where it is safe, the median across slices is the better guide: it parts adjacent stripes.
    await session.run(start);
    const guide = (await stripes.missesWholeSlices()) ? withinSlices : start;
    // The guide improves once the worst stripes are gone, and shows more of them.
    const round = [...guide, ...stripes.removal('rough')];
    await session.run([...round, ...round, ...guide]);
  } else if (directions.join() !== '0,1') {
    await session.run(start);
  }

  const densities = session.doubles(BINS).fill(FIRST_ODDS / (greatest - least));
  const judging = (rounds: number, fitted: boolean): Kernel[] =>
    Array.from({ length: rounds }, () => ({
      kernel: 'judge',
      shape,
      data,
      x,
      fitted,
      belief,
      work: next,
      densities,
      least,
      greatest,
    }));
  const believeAll = apply('below', belief, belief, Infinity);
  await session.run([believeAll, ...judging(ROUNDS.first, false)]);
  const odds = mean(densities) * (greatest - least);
  const passes = odds > DENSE_ODDS ? DENSE_PASSES : JUDGING_PASSES;

  const canvas = { shape, directions, data, trust, x, next };
  const sweeper = new Sweeper(scene, canvas, passes * JUDGING.iterations + LAST_STAGE);
  const weights = session.doubles(sliceCount(shape));
  const usual = theoremWeight(shape) / Math.sqrt(scaleFactor('dft', shape));
  const emphasis = (lambda ?? usual) / usual;
  let levels: Float64Array = new Float64Array(1);
  for (let pass = 0; pass <= passes; pass++) {
    if (pass > 0) {
      const evidence = rootMeanSquare(levels) > 0 ? 'fine' : 'rough';
      await session.run([...judging(ROUNDS.later, true), ...stripes.removal(evidence, belief)]);
    }
    const { grip, leastTrust, mostWeight, iterations } = pass < passes ? JUDGING : LAST;
    levels = await noiseLevels(scene, belief);
    const noise = rootMeanSquare(levels);
    weights.set(
      levels.map((level) => (noise > 0 ? Math.min((noise / level) ** 2, mostWeight) : 1)),
    );
    await session.run([{ kernel: 'trust', shape, belief, trust, weights, least: leastTrust }]);
    const fidelity = { noise, rate, grip, emphasis };
    await sweeper.sweep([{ learn: true, recipe: recipeFor(1 - rate), fidelity, iterations }]);
  }

  await session.run([apply('below', belief, belief, DOUBTED)]);
  const noiseLevel = rootMeanSquare(
    levels.map((level, slice) => level * (units?.scales[slice] ?? 1)),
  );
  // Sound entries of data with neither noise nor stripes go back exactly as they came.
  const replace = noiseLevel > 0 || striped ? 'all' : 'outliers';
  return {
    ...sweeper.outcome(),
    noiseLevel,
    stripes: striped,
    estimate: { x, outlying: belief, replace },
  };
}
