/** One tile of a plan, from its input to the store. */
import { TctvError } from '../../core/errors.js';
import { allFinite, allocate } from '../../core/floats.js';
import { CHUNK, inChunks, nextTurn } from '../../core/pacing.js';
import { discard } from '../../core/session.js';
import { sliceCount, type FloatArray, type Tensor } from '../../core/tensor.js';
import { secondLayerOf, type Control, type Summary, type Tile } from '../../models/problem.js';
import { seedRemotePixels } from '../survey/coarse-fill.js';
import { tileCount, tileWindow } from './cut.js';
import { fillLeft, LEFT, liftMarks, TOO_FAR } from './left.js';
import { seamsOf } from './mosaic.js';
import { seedUnreached, settingsOfTile } from './paper.js';
import type { Plan } from './plan.js';

/** Where solved tiles wait for the sink. */
export interface TileStore {
  readonly plan: Plan;
  /** The tiles that an earlier run solved. */
  readonly reused?: ReadonlyMap<number, Summary>;
  /** Takes the result and then any second layer. Those left in the list are freed. */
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

async function isFinite(data: FloatArray, signal?: AbortSignal): Promise<boolean> {
  for (let begin = 0; begin < data.length; begin += CHUNK) {
    if (begin > 0) await nextTurn(signal);
    if (!allFinite(data.subarray(begin, begin + CHUNK))) return false;
  }
  return true;
}

/** A filled value or an outlier can be larger than any input, and so too large for its type. */
async function refuseOverflow({ tensor, outliers }: Tile, signal?: AbortSignal): Promise<void> {
  for (const layer of outliers ? [tensor.data, outliers] : [tensor.data]) {
    if (await isFinite(layer, signal)) continue;
    throw new TctvError(
      'NUMERICAL_FAILURE',
      "The result overflowed the data's number type. If the largest values mark gaps, give them as nodata (--nodata); otherwise use smaller units.",
    );
  }
}

/** Infinity counts too, so that the model is run and refuses it. */
async function countGaps(
  { tensor: { data }, left }: Tile,
  signal?: AbortSignal,
): Promise<Pick<Summary, 'observed' | 'missing'>> {
  let gaps = 0;
  const count = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) gaps += +(data[i] - data[i] !== 0);
  };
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
  // The survey has seen to it that a lone tile has work, and the model counts for itself.
  const counts = tileCount(plan) > 1 || tile.left ? await countGaps(tile, signal) : undefined;
  if (counts?.missing === 0 && (settings.task === 'complete' || counts.observed === 0))
    return nothingToSolve(counts.observed);
  const window = tileWindow(plan, index);
  const needsSeeds = guide && counts?.missing;
  const unreached = needsSeeds ? await seedUnreached(guide, plan, window, tile, signal) : undefined;
  const seeded = needsSeeds ? await seedRemotePixels(guide, plan.shape, window, data, signal) : [];
  const { runModel } = await import('../../models/run.js');
  const summary = {
    ...(await runModel({ ...tile, seeded }, settingsOfTile(plan, shape), control, plan.scene)),
    ...counts,
  };
  await refuseOverflow(tile, signal);
  // A seed is no observation, so it cannot be an outlier.
  const depth = sliceCount(shape);
  for (const pixel of seeded) tile.outliers?.fill(0, pixel * depth, (pixel + 1) * depth);
  if (tile.outliers) await unreached?.clear(tile.outliers);
  if (unreached?.isWanted || seeded.some((pixel) => !tile.left?.flags[pixel * depth]))
    summary.warnings.push(WIDE_HOLE);
  return summary;
}

/** Solves a tile in the array of its input, saves it and frees it. Says how many seconds each took. */
export async function solveTile(
  store: TileStore,
  index: number,
  tensor: Tensor<FloatArray>,
  control: Control,
): Promise<{ summary: Summary; solving: number; saving: number }> {
  const { plan } = store;
  const layers = [tensor.data];
  try {
    const began = performance.now();
    const second = secondLayerOf(plan.settings);
    if (second) layers.push(allocate(plan.float, tensor.data.length));
    const { bounds, mosaic } = plan;
    const window = tileWindow(plan, index);
    const left = plan.leaves && (await liftMarks(tensor.data, control.signal));
    const tile: Tile = {
      tensor,
      ...(second && { [second]: layers[1] }),
      origin: window.start,
      left,
      seams: mosaic && seamsOf(mosaic, window),
      bounds,
    };
    const summary = await solveInPlace(plan, index, tile, control);
    if (left) await fillLeft(tensor.data, left, [LEFT, TOO_FAR], control.signal);
    if (left && tile.uncertainty) await fillLeft(tile.uncertainty, left, [0, NaN], control.signal);
    const solved = performance.now();
    await store.save(index, layers, summary);
    return {
      summary,
      solving: (solved - began) / 1000,
      saving: (performance.now() - solved) / 1000,
    };
  } finally {
    for (const layer of layers) discard(layer);
  }
}
