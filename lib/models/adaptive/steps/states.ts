/** What denoising keeps track of: which entries are sound, and what was done to the lines. */
import type { Kernel } from '../../../../binding.js';
import { sum } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { Imputed } from '../damage/noise/blocks.js';
import type { Calibration } from '../damage/stripes/lines.js';
import type { Quantisation } from '../model.js';
import { INLIER_FROM, SPARSE_COUNTS } from '../tuning.js';
import type { Workspace } from '../workspace.js';

/** binding.d.ts has the meanings. */
export const STATE = { imputed: 0, noisy: 1, flat: 2 };

export interface Denoising extends Workspace {
  /** Each entry's state or, while outliers are sought, its chance of being sound. */
  states: FloatArray;
  /** Of the entries in constant regions, and as in `Imputed`. */
  shares: { flat: number; outliers: number; repeats: number };
  quantisation: Quantisation;
  /** What was done to the data, in order. */
  deadLines: Calibration[];
  corrections: Calibration[];
}

export function denoisingOf(tile: Workspace): Denoising {
  return {
    ...tile,
    states: tile.session.floats(tile.data.length),
    shares: { flat: 0, outliers: 0, repeats: 0 },
    quantisation: { quantum: 0, photon: 0 },
    deadLines: [],
    corrections: [],
  };
}

async function markConstantRegions(tile: Denoising, states: FloatArray): Promise<void> {
  const { session, shape, data, shares, quantisation } = tile;
  const repeating = shares.flat + shares.repeats * (1 - shares.flat);
  if (quantisation.photon > 0 && repeating > SPARSE_COUNTS)
    return void Object.assign(shares, { flat: 0, repeats: repeating });
  const [counts, repeats] = [0, 1].map(() => session.doubles(sliceCount(shape)));
  await session.run([{ kernel: 'flat', shape, data, states, counts, repeats }]);
  shares.flat = sum(counts) / data.length;
  shares.repeats = sum(repeats) / (data.length - sum(counts));
}

/** Takes every observed entry for sound. */
export async function resetStates(tile: Denoising, states = tile.states): Promise<void> {
  await tile.session.run([tile.each('above', states, tile.data, -Infinity)]);
  await markConstantRegions(tile, states);
}

/** Turns each entry's chance of being sound into its state. A constant region holds no outlier of its own value. */
export async function settleStates(tile: Denoising, suspects: number): Promise<void> {
  const { session, states, shares, work, each } = tile;
  shares.outliers = suspects;
  if (shares.flat > 0 && suspects > 0) {
    await resetStates(tile, work[1]);
    await session.run([each('above', work[1], work[1], STATE.flat), each('add', states, work[1])]);
  }
  await session.run([each('above', states, states, INLIER_FROM)]);
  await markConstantRegions(tile, states);
}

/** Copies the sound entries of the data over a stack, which must not be the second to work in. */
export function imposeSound({ data, states, work, each }: Denoising, stack: FloatArray): Kernel[] {
  return [
    each('copy', work[1], data),
    each('drop', work[1], states, STATE.imputed),
    each('impose', stack, work[1]),
  ];
}

/** The sound entries of the data and the estimate of the others, in the first stack to work in. */
export async function imputedOf(tile: Denoising): Promise<Imputed> {
  const { session, view, states, shares, quantisation, work, each } = tile;
  await session.run([each('copy', work[0], tile.x), ...imposeSound(tile, work[0])]);
  return { view, x: work[0], states, ...shares, quantisation };
}
