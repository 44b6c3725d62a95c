/** Fills the gaps, for both tasks. Each method moves the estimate toward its own, by the weight that it earned. */
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { withProgress, type Solution } from '../../loaded.js';
import { GAP, GapCounts } from '../gaps/counts.js';
import { learnCovariances } from '../gaps/covariance.js';
import { Frames } from '../gaps/frames.js';
import { describeGaps, sampleGaps, type GapSample } from '../gaps/shapes.js';
import { globalTctv } from '../methods/global-tctv.js';
import { METHODS } from '../methods/index.js';
import type { Filling, Method } from '../methods/method.js';
import type { Covariance, FillModel, FittedMethod, Gaps, SceneModel } from '../model.js';
import { FEWEST_HELD_OUT, GIVEN_BACK } from '../tuning.js';
import { estimateErrors, fitErrors } from '../validation/errors.js';
import { holdOut } from '../validation/imitation.js';
import { fitWeights } from '../validation/weights.js';
import type { Workspace } from '../workspace.js';

const NOISY =
  'The observed entries look noisy, and complete keeps them exactly. Use denoise, which fills the gaps too.';
const TOO_FEW =
  'Too few entries are observed to measure the error well: estimatedError is only a guess.';
const GLOBAL_WON =
  'The model "tctv" did better on the held-out entries, so the result is that model\'s.';

/** What was fitted, and where the held-out entries were a random sample of this very tile, their error. */
interface Fitted {
  model: FillModel;
  measured?: number;
}

/** The squares of how far the methods moved each gap, which only the error model wants. */
type Moves = FloatArray | undefined;

function fillingOf(
  tile: Workspace,
  gaps: Gaps,
  counts: GapCounts,
  pass: Filling['pass'],
  known?: Covariance[],
): Filling {
  const [before, spare] = tile.work;
  const covariances = async (): Promise<Covariance[]> =>
    (known ??= await learnCovariances(tile, counts, tile.given.seams));
  const frames = new Frames(tile, counts);
  return { ...tile, rate: counts.rate, gaps, counts, frames, before, spare, covariances, pass };
}

function runMethod(
  tile: Filling,
  method: Method,
  { name, setting }: Pick<FittedMethod, 'name' | 'setting'>,
): Promise<void> {
  return tile.log.time(name, () => tile.session.briefly(() => method.run(tile, setting)));
}

async function blend(
  { session, shape, data, gaps, counts, frames, x, before, each, log }: Filling,
  method: Method,
  { name, weights: byType, fixed, starts }: FittedMethod,
  moves: Moves,
): Promise<void> {
  // t-CTV goes on best from its own smooth estimate of the observed entries.
  if (fixed) return session.run([each('copy', before, x)]);
  log.entryOf(name).weight = meanWeight(gaps, byType);
  const beyond = method.extrapolates
    ? frames.beyond().flatMap((frame) => frames.slicesOf(frame))
    : [];
  if (!byType.some(Boolean) && !beyond.length) return session.run([each('copy', x, before)]);
  const weights = session.doubles(2 * counts.inSlices.length);
  for (let slice = 0; slice < counts.inSlices.length; slice++) {
    const isLost = counts.isLost(slice);
    weights[2 * slice] = byType[isLost ? GAP.slice : GAP.pixel];
    weights[2 * slice + 1] = byType[isLost ? GAP.slice : GAP.entry];
  }
  for (const slice of beyond) weights.fill(1, 2 * slice, 2 * slice + 2);
  const { inPixels } = counts;
  await session.run([
    {
      kernel: 'blend',
      shape,
      data,
      x,
      before,
      inPixels,
      weights,
      moves: starts ? undefined : moves,
    },
  ]);
}

/** A method's weight over all the gaps. */
function meanWeight({ types }: Gaps, weights: readonly number[]): number {
  const shares = types.map(({ share }) => share);
  return sum(shares.map((share, type) => share * weights[type])) / sum(shares) || 0;
}

function movesFor({ session, settings, data }: Workspace, gaps: Gaps): Moves {
  return settings.task === 'complete' && gaps.predictable ? session.floats(data.length) : undefined;
}

/**
 * Holds entries out, tries each method on them, and fits the error model to what is left. On a tile
 * that is its `own` sample, x is left as the trial's estimate.
 */
export function fitFill(
  sample: Workspace,
  all: GapCounts,
  found: GapSample,
  covariances: Covariance[] | undefined,
  own: boolean,
): Promise<Fitted> {
  const { session, settings, units, log } = sample;
  return session.briefly(async () => {
    const gaps = await describeGaps(sample, all, found);
    const holdout = await holdOut(sample, all, gaps);
    const counts = await GapCounts.of(sample, [{ slices: [...all.seenElsewhere] }]);
    const tile = fillingOf(sample, gaps, counts, own ? 'trial' : 'whole', covariances);
    const moves = movesFor(tile, gaps);
    const methods: FittedMethod[] = [];
    for (const method of METHODS) {
      for (const candidate of await method.applies(tile, holdout)) {
        const { name, setting, fixed, starts } = candidate;
        await runMethod(tile, method, candidate);
        const weights = fitWeights(tile, candidate, holdout.entries);
        const one = { method: method.name, name, setting, weights, fixed, starts };
        await blend(tile, method, one, moves);
        if (weights.some(Boolean) || (method.extrapolates && gaps.extrapolated)) methods.push(one);
      }
    }
    const fitted: Fitted = { model: { gaps, methods } };
    if (settings.task === 'complete') {
      if (gaps.noise > 0) log.warnings.add(NOISY);
      if (holdout.entries.length < FEWEST_HELD_OUT) log.warnings.add(TOO_FEW);
      if (own && gaps.scattered && holdout.entries.length > 0) {
        const gain = gaps.dense ? 1 : GIVEN_BACK;
        fitted.measured = gain * holdout.error((place) => tile.x[place], units.scales);
      }
      if (fitted.measured === undefined || settings.uncertainty)
        fitted.model.errors = await fitErrors(tile, holdout, moves);
    }
    holdout.restore();
    return fitted;
  });
}

/** Whether the model's sample had the types of gap that this tile has. */
function covers({ gaps: { types } }: FillModel, counts: GapCounts, { places }: GapSample): boolean {
  const hasOthers = types[GAP.pixel].share + types[GAP.entry].share > 0;
  return places.every((place) =>
    counts.typeAt(place) === GAP.slice ? types[GAP.slice].share > 0 : hasOthers,
  );
}

async function runMethods(
  tile: Filling,
  methods: readonly FittedMethod[],
  moves: Moves,
): Promise<void> {
  const methodOf = (fitted: FittedMethod): Method =>
    METHODS[METHODS.findIndex(({ name }) => name === fitted.method)];
  const first = tile.pass === 'resumed' ? methods.findIndex((one) => methodOf(one).resumes) : 0;
  for (const fitted of methods.slice(first)) {
    await runMethod(tile, methodOf(fitted), fitted);
    await blend(tile, methodOf(fitted), fitted, moves);
  }
}

export type Filled = Pick<Solution, 'estimatedError' | 'model'> & { uncertainty?: FloatArray };

/** Sets x at the gaps. A completion also learns what error to expect. */
export async function fill(workspace: Workspace, scene: SceneModel): Promise<Filled> {
  const { settings, log } = workspace;
  // Covariances are of all the scene's slices, or there are none.
  const counts = await GapCounts.of(workspace, scene.covariances);
  const found = await sampleGaps(workspace, counts);
  if (found.places.length === 0) return {};

  const isShared = scene.fill !== undefined && covers(scene.fill, counts, found);
  const trial = withProgress(workspace, 0, isShared ? 0 : 0.5);
  const { model, measured }: Fitted =
    scene.fill && isShared
      ? { model: scene.fill }
      : await fitFill(trial, counts, found, scene.covariances, true);
  const { gaps, methods, errors } = model;
  const pass = isShared || gaps.predictable ? 'whole' : 'resumed';
  const rest = withProgress(workspace, isShared ? 0 : 0.5, 1);
  const tile = fillingOf(rest, gaps, counts, pass, scene.covariances);
  const moves = movesFor(tile, gaps);
  await runMethods(tile, methods, moves);

  const isGlobal = methods.some(({ method }) => method === globalTctv.name);
  if (settings.task === 'denoise') return {};
  if (isGlobal) log.warnings.add(GLOBAL_WON);
  return {
    ...(errors
      ? await estimateErrors(tile, errors, found, moves, measured)
      : { estimatedError: measured }),
    ...(isGlobal && { model: 'tctv' }),
  };
}
