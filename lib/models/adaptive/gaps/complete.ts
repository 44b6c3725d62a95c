/** Completion: fill with some entries set aside, learn from how those went, then finish. */
import { entrywise } from '../../../core/entrywise.js';
import type { FloatArray } from '../../../core/tensor.js';
import { isNoisy } from '../../damage/nugget.js';
import { withProgress, type Convergence, type Scene, type Solution } from '../../scene.js';
import { interpolation } from '../../start.js';
import { trialBand } from './band.js';
import { Census, SORT } from './census.js';
import { solveFallback, tryFallback } from './fallback.js';
import type { Holdout } from './holdout.js';
import { DENSE, imitateGaps } from './imitation.js';
import { withSceneMoments } from './scene-moments.js';
import { lowRank } from './low-rank.js';
import { refineByPatches } from './patches.js';
import { shapesOf, type Shapes } from './shapes.js';
import { runStages } from './stages.js';
import { Uncertainty } from './uncertainty.js';

/** The last stage and the entries given back lower the error by about this factor, and patches by this. */
const LAST_GAIN = 0.95;
const PATCH_GAIN = 0.97;

/** Patches and t-CTV err in different places, so a blend is better than either. */
const PATCH_SHARE = 0.7;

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
  const isFair = !shapes.sorts.some(({ clustered }) => clustered);
  const start = isFair && scene.rate >= DENSE.rate ? 'dense' : 'sparse';
  const { sweeper, learning, last } = lowRank(scene, x, work, start, isFair ? 1 - scene.rate : 1);
  // One orientation teaches nearly as well as three, unless gaps lie along its plane.
  await sweeper.sweep(learning, isFair && settings.effort !== 'best' ? 1 : Infinity);
  const fallbackError = isFair ? await tryFallback({ scene, holdout, x }) : undefined;
  const isLastTried = start === 'dense' && fallbackError === undefined;
  if (isLastTried) await sweeper.sweep([last]);
  const [inStack, error] = [undefined, slices?.scales].map((scales) =>
    holdout.error((place) => x[place], scales),
  );
  await learnErrors();
  holdout.restore();
  if (fallbackError !== undefined) {
    const { estimate, ...convergence } = await solveFallback(scene);
    x.set(estimate.x);
    return { ...convergence, model: 'tctv', error: fallbackError };
  }
  if (!isLastTried) await sweeper.sweep([last]);
  const refines = settings.effort === 'best' && isFair && inStack > 0;
  if (refines) {
    const apply = entrywise(scene.shape);
    await session.run([apply('copy', before, x)]);
    await session.briefly(() => refineByPatches(scene, x, work, inStack));
    await session.run([apply('copy', x, x, PATCH_SHARE), apply('add', x, before, 1 - PATCH_SHARE)]);
  }
  return {
    ...sweeper.outcome(),
    ...(isFair &&
      error >= 0 && { error: error * (isLastTried ? 1 : LAST_GAIN) * (refines ? PATCH_GAIN : 1) }),
  };
}

/** The first part of each stack, to serve a smaller scene. */
function fitted<Stacks extends Record<string, FloatArray>>(
  stacks: Stacks,
  { data }: Scene,
): Stacks {
  const parts = Object.entries(stacks).map(([name, stack]) => [
    name,
    stack.subarray(0, data.length),
  ]);
  return Object.fromEntries(parts) as Stacks;
}

async function fillWide(
  { scene, shapes, holdout, learnErrors, x, before, work }: Job,
  moves: FloatArray,
  tried: Scene,
): Promise<Filled> {
  const stacks = { x, before, work, moves };
  const part = tried.data.length / (tried.data.length + x.length);
  const trial = await runStages(
    withProgress(tried, 0, part),
    shapes,
    fitted(stacks, tried),
    holdout,
  );
  await learnErrors();
  holdout.restore();
  const { convergence } = await runStages(
    withProgress(scene, part, 1),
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
  const [noisy, found] = await Promise.all([isNoisy(scene), shapesOf(scene, census)]);
  const warnings = noisy ? [NOISY] : [];
  const shapes = withoutUnseen(found, census);
  const trial = (await trialBand(scene, shapes)) ?? { scene, census };
  const holdout = await imitateGaps(trial.scene, trial.census, shapes);
  if (holdout.witnesses.length < FEWEST_HELD) warnings.push(TOO_FEW);

  const [x, before, work] = Array.from({ length: 3 }, () => session.floats(data.length));
  const moves = shapes.wide ? session.floats(data.length) : undefined;
  const surroundings = { x, remoteness: before, roughness: work, ...(moves && { moves }) };
  const uncertainty = new Uncertainty(scene, surroundings);
  const isFair =
    !shapes.wide &&
    !shapes.sorts.some(({ clustered }) => clustered) &&
    holdout.witnesses.length > 0;
  const needsLaw = !isFair || settings.uncertainty;
  const learnErrors = async (): Promise<void> => {
    if (!needsLaw) return;
    const tried = new Uncertainty(trial.scene, fitted(surroundings, trial.scene));
    await session.briefly(async () => tried.learn(holdout, await Census.take(trial.scene)));
    uncertainty.adopt(tried);
  };
  const job = { scene, shapes, holdout, x, before, work, learnErrors };
  const { error, ...filled } = await (moves ? fillWide(job, moves, trial.scene) : fillNarrow(job));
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
