/**
 * Entries that are no part of the scene. In a tile they are infinite, which nothing else is, so that
 * the mark passes through files, workers and blending. A model sees them as gaps.
 */
import { inChunks } from '../../core/pacing.js';
import { checkAttached } from '../../core/source.js';
import type { FloatArray } from '../../core/tensor.js';
import { slabs, type Source, type Window } from '../../core/window.js';
import type { Left } from '../../models/problem.js';
import { READ_ENTRIES, type GapRules } from '../request/gaps.js';

export const LEFT = Infinity;

/** Turns the marks into NaN, and says where they were. */
export async function liftMarks(data: FloatArray, signal?: AbortSignal): Promise<Left | undefined> {
  let flags: Uint8Array | undefined;
  let count = 0;
  const lift = (begin: number, end: number): void => {
    const part = data.subarray(begin, end);
    if (!part.includes(LEFT)) return;
    const own = (flags ??= new Uint8Array(data.length));
    for (let i = begin; i < end; i++) {
      if (data[i] !== LEFT) continue;
      own[i] = 1;
      data[i] = NaN;
      count++;
    }
  };
  await inChunks(data.length, lift, signal);
  return flags && { flags, count };
}

export function fillLeft(
  data: FloatArray,
  { flags }: Left,
  value: number,
  signal?: AbortSignal,
): Promise<void> {
  const fill = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) if (flags[i]) data[i] = value;
  };
  return inChunks(data.length, fill, signal);
}

/** Puts the user's own values in the place of the marks, in a window of the result. */
export async function restoreLeft(
  data: FloatArray,
  window: Window,
  values: Source,
  { leave }: GapRules,
  signal?: AbortSignal,
): Promise<void> {
  if (!leave) return;
  let done = 0;
  for (const slab of slabs(window, READ_ENTRIES)) {
    const given = await values.read(slab);
    const part = data.subarray(done, (done += given.data.length));
    const restore = (begin: number, end: number): void => {
      checkAttached(given);
      for (let i = begin; i < end; i++) if (part[i] === LEFT) part[i] = Number(given.data[i]);
    };
    await inChunks(part.length, restore, signal);
  }
}

/** A source of marked entries, with the marks replaced as it is read. */
export function restored(
  marked: Source<FloatArray>,
  values: Source,
  rules: GapRules,
  signal?: AbortSignal,
): Source<FloatArray> {
  return {
    shape: marked.shape,
    async read(window) {
      const tensor = await marked.read(window);
      await restoreLeft(tensor.data, window, values, rules, signal);
      return tensor;
    },
  };
}
