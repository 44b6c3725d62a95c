/** One tile of a plan, from its input to the store. */
import { CHUNK, inChunks } from '../../core/async/pacing.js';
import { sliceCount, type FloatArray } from '../../core/tensor.js';
import { secondLayerOf, type Control, type Summary, type Tile } from '../../models/problem.js';
import { seedRemotePixels } from '../survey/coarse-fill.js';
import { tileCount, tileWindow } from './cut.js';
import { fillLeft, LEFT, liftMarks, TOO_FAR } from './left.js';
import { seamsOf } from './mosaic.js';
import { seedUnreached, settingsOfTile } from './paper.js';
import { settingsOf, type Plan } from './plan.js';

/** Where solved tiles wait for the sink. */
export interface TileStore {
  readonly plan: Plan;
  /** The tiles that an earlier run solved. */
  readonly reused?: ReadonlyMap<number, Summary>;
  /** Nothing will read the outliers, so they need not be made. */
  readonly dropsSecondLayer?: boolean;
  /** A tile must wait until the one before it has been saved. */
  readonly savesInOrder?: boolean;
  /** Takes the result and then any second layer. Those left in the list are overwritten or freed. */
  save(tile: number, layers: FloatArray[], summary: Summary): Promise<void>;
  close?(): Promise<void> | void;
}

const WIDE_HOLE =
  'Some gaps are far from any observed entry. They were filled from a reduced copy of the data, so expect no detail there. To leave them as gaps, give maxDistance (--max-distance).';

function nothingToSolve(observed: number): Summary {
  return {
    status: 'converged',
    iterations: 0,
    residuals: [],
    tolerance: 0,
    phases: {},
    flops: 0,
    warnings: [],
    observed,
    missing: 0,
  };
}

/** Infinity counts too, so that the model is run and refuses it. */
function gapsIn(data: FloatArray): number {
  let gaps = 0;
  for (let i = 0; i < data.length; i++) gaps += +(data[i] - data[i] !== 0);
  return gaps;
}

async function countGaps(
  { tensor: { data }, left }: Tile,
  signal?: AbortSignal,
): Promise<Pick<Summary, 'observed' | 'missing'>> {
  let gaps = 0;
  const count = (begin: number, end: number): void =>
    void (gaps += gapsIn(data.subarray(begin, end)));
  await inChunks(data.length, count, signal);
  return { observed: data.length - gaps, missing: gaps - (left?.count ?? 0) };
}

async function solveInPlace(
  plan: Plan,
  index: number,
  tile: Tile,
  control: Control,
): Promise<Summary> {
  const { data, shape } = tile.tensor;
  const { guide, settings } = plan;
  const { signal } = control;
  // The survey has seen to it that a lone tile has work, and that without a guide no tile is empty.
  const mayBeIdle =
    tileCount(plan) > 1 &&
    (guide !== undefined ||
      (settings.task === 'complete' && !data.subarray(0, CHUNK).includes(NaN)));
  const counts = mayBeIdle || tile.left ? await countGaps(tile, signal) : undefined;
  if (counts?.missing === 0 && (settings.task === 'complete' || counts.observed === 0))
    return nothingToSolve(counts.observed);
  const window = tileWindow(plan, index);
  const needsSeeds = guide && counts?.missing;
  const unreached = needsSeeds ? await seedUnreached(guide, plan, window, tile, signal) : undefined;
  const seeded = needsSeeds ? await seedRemotePixels(guide, plan.shape, window, data, signal) : [];
  const { runModel } = await import('../../models/run.js');
  const summary = {
    ...(await runModel(
      { ...tile, seeded },
      settingsOfTile({ ...plan, settings: settingsOf(plan) }, shape),
      control,
      plan.scene,
    )),
    ...counts,
  };
  // A seed is no observation, so it cannot be an outlier.
  const depth = sliceCount(shape);
  for (const pixel of seeded) tile.outliers?.fill(0, pixel * depth, (pixel + 1) * depth);
  if (tile.outliers) await unreached?.clear(tile.outliers);
  if (unreached?.isWanted || seeded.some((pixel) => !tile.left?.flags[pixel * depth]))
    summary.warnings.push(WIDE_HOLE);
  return summary;
}

/** Overwrites the first layer, which holds the tile's input, by the result, and fills any second. */
export async function solveTile(
  plan: Plan,
  index: number,
  [data, extra]: readonly FloatArray[],
  control: Control,
): Promise<Summary> {
  const { bounds, floor, mosaic, settings } = plan;
  const { signal } = control;
  const window = tileWindow(plan, index);
  const second = extra && secondLayerOf(settings);
  if (second) await inChunks(extra.length, (begin, end) => void extra.fill(0, begin, end), signal);
  const left = plan.leaves && (await liftMarks(data, signal));
  const tile: Tile = {
    tensor: { data, shape: window.shape },
    ...(second && { [second]: extra }),
    origin: window.start,
    sceneShape: plan.shape,
    left,
    seams: mosaic && seamsOf(mosaic, window),
    bounds,
    floor,
  };
  const summary = await solveInPlace(plan, index, tile, control);
  if (left) await fillLeft(data, left, [LEFT, TOO_FAR], signal);
  if (left && tile.uncertainty) await fillLeft(tile.uncertainty, left, [0, NaN], signal);
  return summary;
}
