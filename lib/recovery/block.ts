/** The door to the models, which load on first use. */
import type { Precision } from '../core/session.js';
import { entryCount, sliceCount } from '../core/tensor.js';
import type { Block, Control, Settings, Summary } from './problem.js';

/** Rounding in single precision keeps the residuals from falling much below this. */
const SINGLE_REACHES = 1e-4;

/** Staging buffers, plans and the threads' small temporaries. */
const FIXED_BYTES = 4e6;

export function defaultPrecision({ tolerance, schedule }: Partial<Settings>): Precision {
  const aim = tolerance ?? (schedule === 'paper' ? 0 : Infinity);
  return aim < SINGLE_REACHES ? 'double' : 'single';
}

/** The most bytes that `recoverBlock` holds, besides the block's own arrays. */
export function blockMemory(shape: readonly number[], settings: Settings, threads: number): number {
  const { model, directions, precision, schedule, transform = 'dft' } = settings;
  const bytes = precision === 'single' ? 4 : 8;
  const entries = entryCount(shape);
  if (model === 'adaptive')
    return FIXED_BYTES + bytes * (6 * entries + threads * Math.min(8e6, 40 * entries));

  const merges = model === 'tctv' && transform === 'dft' && schedule === 'fast';
  const differences = model === 'tnn' ? 0 : Math.min(directions.length, merges ? 3 : Infinity);
  const terms = 1 + differences + Number(model !== 'tctv');
  const stacks = 2 + 2 * terms + Number(!merges);
  // A thread's workspace for one slice, which may be complex, and is padded to whole vectors.
  const slices = sliceCount(shape);
  const planes = (transform === 'dft' && slices > 2 ? 2 : 1) * (precision === 'single' ? 9 : 11);
  const workspace = planes * (shape[0] + 16) * (shape[1] + 16) + 64 * slices;
  const busy = Math.min(threads, slices * terms);
  return FIXED_BYTES + bytes * (stacks * entries + busy * workspace) + 120 * terms * slices;
}

/** Recovers a block in place. Its native memory is free again when the promise settles. */
export async function recoverBlock(
  block: Block,
  settings: Settings,
  control: Control,
): Promise<Summary> {
  const { runModel } = await import('./models/run.js');
  return runModel(block, settings, control);
}
