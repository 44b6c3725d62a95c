/** The native memory that the paper's models hold. */
import { entryCount, sliceCount } from '../../core/tensor.js';
import type { Settings } from '../problem.js';

/** In numbers. */
export function paperNumbers(
  shape: readonly number[],
  settings: Settings,
  threads: number,
): number {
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
