import { TctvError } from '../../core/errors.js';
import { allFinite, allocate, countMissing } from '../../core/floats.js';
import { inChunks } from '../../core/pacing.js';
import { discard } from '../../core/session.js';
import { sliceCount, type FloatArray, type Tensor } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import { solveModel } from '../../models/index.js';
import type { Control, Summary, Tile } from '../../models/problem.js';
import { seedRemotePixels } from '../survey/coarse-fill.js';
import { tileWindow } from './cut.js';
import type { Plan } from './plan.js';

/** With the counts that weigh a tile's figures in the report. Plain JSON. */
export interface TileSummary extends Summary {
  observed: number;
  missing: number;
}

export interface SolvedTile {
  tensor: Tensor<FloatArray>;
  /** For `denoise`. */
  outliers?: Tensor<FloatArray>;
  summary: TileSummary;
}

const WIDE_HOLE =
  'Some gaps are far from any observed entry. They were filled from a reduced copy of the data, so expect no detail there, and a larger error than estimated.';

function nothingToSolve(): Summary {
  return {
    status: 'converged',
    iterations: 0,
    residuals: [],
    tolerance: 0,
    phases: {},
    flops: 0,
    warnings: [],
  };
}

/** A filled value or an outlier can be larger than any input, and so too large for its type. */
function refuseOverflow({ tensor, outliers }: Tile, signal?: AbortSignal): Promise<void> {
  const arrays = outliers ? [tensor.data, outliers] : [tensor.data];
  const check = (begin: number, end: number): void => {
    if (arrays.every((array) => allFinite(array.subarray(begin, end)))) return;
    throw new TctvError(
      'NUMERICAL_FAILURE',
      "The result overflowed the data's number type. If the largest values mark gaps, give them as nodata (--nodata); otherwise use smaller units.",
    );
  };
  return inChunks(tensor.data.length, check, signal);
}

async function solveInPlace(
  plan: Plan,
  index: number,
  tile: Tile,
  control: Control,
): Promise<TileSummary> {
  const { data, shape } = tile.tensor;
  const { guide, settings } = plan;
  let missing = 0;
  const count = (begin: number, end: number): void => {
    missing += countMissing(data.subarray(begin, end));
  };
  await inChunks(data.length, count, control.signal);
  const counts = { observed: data.length - missing, missing };
  if (missing === 0 && settings.task === 'complete') return { ...nothingToSolve(), ...counts };

  const seeded =
    guide && missing > 0
      ? await seedRemotePixels(guide, plan.shape, tileWindow(plan, index), data, control.signal)
      : [];
  if (counts.observed === 0 && seeded.length === 0) {
    throw new TctvError(
      'INPUT_CHANGED',
      'The data or its mask changed during the call. Leave both alone until it has finished.',
    );
  }
  const summary = await solveModel(tile, settings, control);
  await refuseOverflow(tile, control.signal);
  if (seeded.length === 0) return { ...summary, ...counts };
  // A seed is no observation, so it cannot be an outlier.
  const depth = sliceCount(shape);
  for (const pixel of seeded) tile.outliers?.fill(0, pixel * depth, (pixel + 1) * depth);
  return { ...summary, ...counts, warnings: [...summary.warnings, WIDE_HOLE] };
}

/** Solves one tile of a plan in the array that `marked` reads it into. The caller owns the result. */
export async function solveTile(
  plan: Plan,
  index: number,
  marked: Source<FloatArray>,
  control: Control,
): Promise<SolvedTile> {
  const tensor = await marked.read(tileWindow(plan, index));
  let outliers: FloatArray | undefined;
  try {
    if (plan.settings.task === 'denoise') outliers = allocate(plan.float, tensor.data.length);
    const summary = await solveInPlace(plan, index, { tensor, outliers }, control);
    return { tensor, outliers: outliers && { data: outliers, shape: [...tensor.shape] }, summary };
  } catch (error) {
    discard(tensor.data);
    if (outliers) discard(outliers);
    throw error;
  }
}
