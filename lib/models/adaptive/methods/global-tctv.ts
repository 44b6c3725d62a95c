/** The paper's own model. It recovers exactly what is of low rank under the DFT, which windows cannot. */
import { largest } from '../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { cropData, type LoadedTile, type Solution } from '../../loaded.js';
import { paperNumbers } from '../../paper/memory.js';
import { solvePaperModel } from '../../paper/solve.js';
import { GLOBAL } from '../tuning.js';
import type { Holdout } from '../validation/holdout.js';
import type { Filling, Method } from './method.js';

/** Solves a copy of the data, or of a crop, in one unit for all slices: a gain for each would raise the rank. */
async function solveInOneUnit(tile: LoadedTile, data: FloatArray): Promise<Solution> {
  const { session, shape, units, extent } = tile;
  const valueAt = (end: number, i: number): number =>
    units.offsets[i >> 1] + units.scales[i >> 1] * end;
  const ends = extent.ends.map(valueAt);
  const [least, greatest] = [-largest(ends.map((end) => -end)), largest(ends)];
  const [offsets, scales] = [0, 1].map(() => session.doubles(units.scales.length));
  offsets.set(
    units.offsets.map((offset, i) => ((least + greatest) / 2 - offset) / units.scales[i]),
  );
  scales.set(units.scales.map((scale) => (greatest - least) / scale));
  await session.run([{ kernel: 'rescale', shape, x: data, offsets, scales }]);
  const settings = { ...tile.settings, task: 'complete', model: 'tctv' } as const;
  const solution = await solvePaperModel({ ...tile, data, settings, onProgress: undefined });
  offsets.set(offsets.map((offset, slice) => -offset / scales[slice]));
  scales.set(scales.map((scale) => 1 / scale));
  await session.run([{ kernel: 'rescale', shape, x: solution.estimate.x, offsets, scales }]);
  return solution;
}

async function showsPromise(tile: Filling, holdout: Holdout): Promise<boolean> {
  const { shape, x } = tile;
  const crop = shape.map((length, axis) => (axis < 2 ? Math.min(length, GLOBAL.side) : length));
  if (2 * entryCount(crop) > x.length) return true;
  const origin = [0, 1].map((axis) => (shape[axis] - crop[axis]) >> 1);
  const data = await cropData(tile, origin, crop);
  const { estimate } = await solveInOneUnit({ ...tile, shape: crop }, data);
  const inCrop = (place: number): number => {
    const row = (Math.floor(place / shape[1]) % shape[0]) - origin[0];
    const column = (place % shape[1]) - origin[1];
    if (row < 0 || row >= crop[0] || column < 0 || column >= crop[1]) return NaN;
    const slice = Math.floor(place / (shape[0] * shape[1]));
    return estimate.x[(slice * crop[0] + row) * crop[1] + column];
  };
  const ours = holdout.error((place) => (Number.isNaN(inCrop(place)) ? NaN : x[place]));
  return GLOBAL.promising * holdout.error(inCrop) < ours;
}

export const globalTctv: Method<null> = {
  name: 'global t-CTV',

  async applies(tile, holdout) {
    const { session, settings, gaps, pass, x } = tile;
    // A sample of crops has lost the rank of the whole.
    if (pass !== 'trial' || x.length > GLOBAL.entries || settings.effort === 'fast') return [];
    if (!gaps.scattered || gaps.predictable || gaps.noise > 0) return [];
    const error = holdout.error((place) => x[place]);
    if (!(error > GLOBAL.struggling * (1 - gaps.rate) * holdout.error(() => 0))) return [];
    if (!(await session.briefly(() => showsPromise(tile, holdout)))) return [];
    return [{ name: 'global t-CTV', setting: null, prior: 0, bounds: [1, 1], cost: 1 }];
  },

  memory(shape, settings, threads) {
    if (entryCount(shape) > GLOBAL.entries) return 0;
    return paperNumbers(shape, { ...settings, model: 'tctv' }, threads);
  },

  async run(tile) {
    const { session, data, x, spare, each, pass, log } = tile;
    await session.run([each('copy', spare, data)]);
    const { estimate, status, residuals, tolerance } = await solveInOneUnit(tile, spare);
    await session.run([each('copy', x, estimate.x)]);
    if (pass !== 'trial') log.convergence = { status, residuals, tolerance };
  },
};
