/** Passes that alternate between judging the entries and solving t-CTV without the outliers. */
import { scaleFactor } from '../../../algebra/transform.js';
import { rootMeanSquare } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import { noiseLevels } from '../../damage/nugget.js';
import type { Classifier } from '../../damage/outliers.js';
import { theoremWeight } from '../../paper/regularisers.js';
import type { Convergence, Scene } from '../../scene.js';
import { forDenoising } from '../hyperparameters.js';
import { LAST_STAGE, Sweeper } from '../sweep.js';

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

/** Noise of this share of the range leaves the faint slices no detail to keep. */
const STRONG_NOISE = 0.02;

type Stacks = Record<'x' | 'next' | 'entryWeights' | 'inliers', FloatArray>;

/** Improves x and the inliers. */
export async function solveRobustly(
  scene: Scene,
  { x, next, entryWeights, inliers }: Stacks,
  classifier: Classifier,
): Promise<Convergence> {
  const { session, shape, data, rate } = scene;
  const { directions, lambda } = scene.settings;
  const passes = classifier.odds > DENSE_ODDS ? DENSE_PASSES : CLASSIFYING_PASSES;
  const buffers = { shape, directions, data, entryWeights, x, next };
  const sweeper = new Sweeper(scene, buffers, passes * CLASSIFYING.iterations + LAST_STAGE);
  const weights = session.doubles(sliceCount(shape));
  const usual = theoremWeight(shape) / Math.sqrt(scaleFactor('dft', shape));
  const emphasis = (lambda ?? usual) / usual;
  for (let pass = 0; pass <= passes; pass++) {
    if (pass > 0) await classifier.judgeAgain();
    const { dataWeight, leastWeight, mostWeight, iterations } = pass < passes ? CLASSIFYING : LAST;
    const levels = await noiseLevels(scene, inliers);
    const noise = rootMeanSquare(levels);
    weights.set(
      levels.map((level) => (noise > 0 ? Math.min((noise / level) ** 2, mostWeight) : 1)),
    );
    await session.run([
      { kernel: 'reweight', shape, inliers, entryWeights, weights, least: leastWeight },
    ]);
    const fidelity = { noise, rate, dataWeight, emphasis };
    const hyperparameters = forDenoising(
      1 - rate,
      pass < passes ? 'teaching' : 'last',
      noise > STRONG_NOISE,
    );
    await sweeper.sweep([{ learn: true, hyperparameters, fidelity, iterations }]);
  }
  return sweeper.outcome();
}
