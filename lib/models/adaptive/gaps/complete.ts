/** Completion: fill with some entries set aside, learn from how those went, then fill with them all. */
import type { FloatArray } from '../../../core/tensor.js';
import { isNoisy } from '../../damage/nugget.js';
import { withProgress, type Convergence, type Scene, type Solution } from '../../scene.js';
import { interpolation } from '../../start.js';
import { Census, SORT } from './census.js';
import { solveFallback, tryFallback } from './fallback.js';
import type { Holdout } from './holdout.js';
import { imitateGaps } from './imitation.js';
import { withSceneMoments } from './scene-moments.js';
import { lowRank } from './low-rank.js';
import { refineByPatches } from './patches.js';
import { shapesOf, type Shapes } from './shapes.js';
import { runStages } from './stages.js';
import { Uncertainty } from './uncertainty.js';

/** The last stage and the entries given back lower the error by about this factor; patches by its root. */
const LAST_GAIN = 0.95;

const NOISY =
  'The observed entries look noisy, and complete keeps them exactly. Use denoise, which fills the gaps too.';
const TOO_FEW =
  'Too few entries are observed to measure the error well: estimatedError is only a guess.';
const FALLBACK_WON =
  'The model "tctv" did better on the entries set aside, so the result is that model\'s.';

/** With fewer entries set aside, the estimate is off by a quarter or more. */
const FEWEST_HELD = 30;

/** Empty pixels of this share, beside other gaps of this one, are land or a collar and tell nothing. */
const UNSEEN = { pixels: 0.25, others: 0.005 };

interface Job {
  scene: Scene;
  shapes: Shapes;
  holdout: Holdout;
  x: FloatArray;
  before: FloatArray;
  work: FloatArray;
  /** To be called while the entries are still set aside, and x is as good as it gets without them. */
  learnErrors: () => Promise<void>;
}

/** `error` is known where the entries set aside are a fair sample of the gaps. */
type Filled = Convergence & Pick<Solution, 'model'> & { error?: number };

/** Each gap has observations near by: t-CTV does all, and goes on from where the trial left it. */
async function fillNarrow({
  scene,
  shapes,
  holdout,
  x,
  before,
  work,
  learnErrors,
}: Job): Promise<Filled> {
  const { session, settings, slices } = scene;
  await session.run(
    interpolation({ ...scene, directions: settings.directions, x, work: [before, work] }),
  );
  const { sweeper, learning, last } = lowRank(scene, x, work, 'rough');
  await sweeper.sweep(learning);
  const [inStack, error] = [undefined, slices?.scales].map((scales) =>
    holdout.error((place) => x[place], scales),
  );
  await learnErrors();
  const isFair = !shapes.sorts.some(({ clustered }) => clustered);
  const fallbackError = isFair ? await tryFallback({ scene, holdout, x }) : undefined;
  holdout.restore();
  if (fallbackError !== undefined) {
    const { estimate, ...convergence } = await solveFallback(scene);
    x.set(estimate.x);
    return { ...convergence, model: 'tctv', error: fallbackError };
  }
  await sweeper.sweep([last]);
  const refines = settings.effort === 'best' && inStack > 0;
  if (refines) await session.briefly(() => refineByPatches(scene, x, work, inStack, false));
  return {
    ...sweeper.outcome(),
    ...(isFair && error >= 0 && { error: error * LAST_GAIN ** (refines ? 1.5 : 1) }),
  };
}

async function fillWide(
  { scene, shapes, holdout, learnErrors, x, before, work }: Job,
  moves: FloatArray,
): Promise<Filled> {
  const stacks = { x, before, work, moves };
  const trial = await runStages(withProgress(scene, 0, 0.5), shapes, stacks, holdout);
  await learnErrors();
  holdout.restore();
  const { convergence } = await runStages(
    withProgress(scene, 0.5, 1),
    shapes,
    stacks,
    trial.verdicts,
  );
  return convergence.residuals.length > 0 ? convergence : trial.convergence;
}

function withoutUnseen(shapes: Shapes, census: Census): Shapes {
  const { sorts, places } = shapes;
  const { share, clustered } = sorts[SORT.pixel];
  const others = sorts[SORT.entry];
  if (!clustered || share < UNSEEN.pixels || !others.clustered || others.share < UNSEEN.others)
    return shapes;
  return {
    ...shapes,
    sorts: sorts.with(SORT.pixel, { share: 0, clustered: false, tied: [] }),
    places: places.filter((place) => census.sortAt(place) !== SORT.pixel),
  };
}

export async function completeAdaptively(given: Scene): Promise<Solution> {
  const { session, data, settings } = given;
  const { scene, census } = await withSceneMoments(given);
  const warnings = (await isNoisy(scene)) ? [NOISY] : [];
  const shapes = withoutUnseen(await shapesOf(scene, census), census);
  const holdout = await imitateGaps(scene, census, shapes);
  if (holdout.witnesses.length < FEWEST_HELD) warnings.push(TOO_FEW);

  const [x, before, work] = Array.from({ length: 3 }, () => session.floats(data.length));
  const moves = shapes.wide ? session.floats(data.length) : undefined;
  const uncertainty = new Uncertainty(scene, x, { remoteness: before, roughness: work, moves });
  const isFair =
    !shapes.wide &&
    !shapes.sorts.some(({ clustered }) => clustered) &&
    holdout.witnesses.length > 0;
  const needsLaw = !isFair || settings.uncertainty;
  const learnErrors = async (): Promise<void> => {
    if (needsLaw)
      await session.briefly(async () => uncertainty.learn(holdout, await Census.take(scene)));
  };
  const job = { scene, shapes, holdout, x, before, work, learnErrors };
  const { error, ...filled } = await (moves ? fillWide(job, moves) : fillNarrow(job));
  if (filled.model) warnings.push(FALLBACK_WON);

  // Seeds are no observations, and leave a gap as remote as it was.
  for (const pixel of scene.tile.seeded ?? []) {
    for (let place = pixel; place < data.length; place += census.plane) data[place] = NaN;
  }
  const expected = needsLaw ? await uncertainty.expected(census, shapes.places) : 0;
  const estimatedError = error ?? (expected || 0);
  const map =
    settings.uncertainty && (await uncertainty.map(census, estimatedError / expected || 1));
  return {
    ...filled,
    estimate: { x, replace: 'gaps', uncertainty: map },
    estimatedError,
    warnings,
  };
}
