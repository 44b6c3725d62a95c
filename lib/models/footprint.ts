/** The native memory that each model holds. It loads no model, so it can be asked at once. */
import { entryCount, sliceCount } from '../core/tensor.js';
import type { Settings } from './problem.js';
import { SPECTRUM, viewOf } from './view.js';

/** The most entries on which the adaptive model also tries the paper's, which needs more memory. */
export const FALLBACK_ENTRIES = 1.4e6;

/** The most that native/kernels/gaps/krige.cc holds. */
const KRIGING_NUMBERS = 8e6;

/** Chunk buffers, plans, and the unused ends of huge pages. */
const FIXED_BYTES = 12e6;

/** The numbers that a global model holds. */
function paperNumbers(shape: readonly number[], settings: Settings, threads: number): number {
  const { model, directions, precision, schedule, transform = 'dft' } = settings;
  const merges = model === 'tctv' && transform === 'dft' && schedule === 'fast';
  const differences = model === 'tnn' ? 0 : Math.min(directions.length, merges ? 3 : Infinity);
  const terms = 1 + differences + Number(model !== 'tctv');
  const stacks = 2 + 2 * terms + Number(!merges);
  // A thread's workspace for one slice, which may be complex. Products pad it to whole vectors.
  const slices = sliceCount(shape);
  const planes = (transform === 'dft' && slices > 2 ? 2 : 1) * (precision === 'single' ? 8 : 11);
  const padding = Math.min(shape[0], shape[1]) < 8 ? 0 : 16;
  const workspace = planes * (shape[0] + padding) * (shape[1] + padding) + 64 * slices;
  const busy = Math.min(threads, slices * terms);
  return stacks * entryCount(shape) + busy * workspace + 30 * terms * slices;
}

/** The weights of the groups' filter: one for each entry, or for each of a few components. */
function coverOf(shape: readonly number[], { kind }: Settings): number {
  return entryCount(shape) / (viewOf(shape, kind).bands < SPECTRUM ? 1 : 3);
}

/** The adaptive model holds a few whole stacks, and a solver for each window in hand. */
function adaptiveNumbers(shape: readonly number[], settings: Settings, threads: number): number {
  const entries = entryCount(shape);
  const window = Math.min(entries, 32 * 32 * Math.min(400, Math.max(120, sliceCount(shape))));
  const solvers = threads * (settings.kind === 'volume' ? 3 : 1);
  const windows = 14 * window * Math.min(solvers, Math.ceil((4 * entries) / window));
  if (settings.task === 'denoise') return 5 * entries + Math.max(windows, coverOf(shape, settings));
  const fallback =
    entries <= FALLBACK_ENTRIES ? paperNumbers(shape, { ...settings, model: 'tctv' }, threads) : 0;
  // One stage runs at a time: the fallback, the patches or kriging.
  const cover = entries / Math.min(3, viewOf(shape, settings.kind).bands);
  const kriging = Math.min(KRIGING_NUMBERS, 12 * entries + 1e6);
  return 5 * entries + windows + Math.max(fallback, entries + cover, kriging);
}

/** The most bytes that `solveModel` holds, besides the tile's own arrays. */
export function tileMemory(shape: readonly number[], settings: Settings, threads: number): number {
  const numbers = settings.model === 'adaptive' ? adaptiveNumbers : paperNumbers;
  return (
    FIXED_BYTES + (settings.precision === 'single' ? 4 : 8) * numbers(shape, settings, threads)
  );
}
