/** Completion: learn without the entries set aside, measure on them, then solve with everything. */
import { sum } from '../../../core/statistics.js';
import { isNoisy } from '../../damage/nugget.js';
import type { Scene, Solution } from '../../scene.js';
import { interpolation } from '../../start.js';
import { solveFallback, tryFallback } from './fallback.js';
import { Holdout } from './holdout.js';
import { hyperparametersFor } from '../prior.js';
import { LAST_STAGE, Sweeper } from '../sweep.js';

const HYPERPARAMETERS = hyperparametersFor(1);

/** Iterations under the DCT, then under each learned prior. Twice as many gain 0.3 dB. */
const LEARNING_STAGES = [10, 8, 8];

/** The last stage and the entries given back lower the error by about this factor. */
const LAST_GAIN = 0.95;

const NOISY =
  'The observed entries look noisy, and complete keeps them exactly. Use denoise, which fills the gaps too.';
const OPTIMISTIC =
  'The gaps have a pattern (lines, holes or lost slices), and estimatedError was measured on scattered entries, so it is optimistic.';
const TOO_FEW =
  'Too few entries are observed to measure the error well: estimatedError is only a guess.';
const FALLBACK_WON =
  'The model "tctv" did better on the entries set aside, so the result is that model\'s.';

/** With fewer entries set aside, the estimate is off by a quarter or more. */
const FEWEST_HELD = 30;

export async function completeAdaptively(scene: Scene): Promise<Solution> {
  const { session, shape, data, rate, settings, slices } = scene;
  const { directions } = settings;
  const warnings = (await isNoisy(scene)) ? [NOISY] : [];
  const holdout = await Holdout.take(scene);
  if (holdout.structured) warnings.push(OPTIMISTIC);
  if (holdout.count < FEWEST_HELD) warnings.push(TOO_FEW);

  const [x, next] = [session.floats(data.length), session.floats(data.length)];
  await session.briefly(() => {
    const work = [next, session.floats(data.length)] as const;
    return session.run(interpolation({ shape, directions, data, rate, x, work }));
  });
  const sweeper = new Sweeper(
    scene,
    { shape, directions, data, x, next },
    sum(LEARNING_STAGES) + LAST_STAGE,
  );
  await sweeper.sweep(
    LEARNING_STAGES.map((iterations, i) => ({
      learn: i > 0,
      hyperparameters: HYPERPARAMETERS,
      iterations,
    })),
  );

  const error = holdout.error((place) => x[place], slices?.scales);
  const fallbackError = await tryFallback({ scene, holdout, x });
  holdout.restore();
  if (fallbackError !== undefined) {
    const solution = await solveFallback(scene);
    return { ...solution, estimatedError: fallbackError, warnings: [...warnings, FALLBACK_WON] };
  }
  await sweeper.sweep([{ learn: true, hyperparameters: HYPERPARAMETERS }]);
  // With nothing to measure on, half the data's range is the honest answer.
  const estimatedError = holdout.count > 0 ? LAST_GAIN * error : 0.5;
  return { ...sweeper.outcome(), estimate: { x, replace: 'gaps' }, estimatedError, warnings };
}
