/**
 * Entries that are not to be filled: those left, and gaps that are too far. In a tile they are infinite, which nothing else is, so that
 * the mark passes through files, workers and blending. A model sees them as gaps.
 */
import { inChunks } from '../../core/async/pacing.js';
import { borrowRoom } from '../../core/room.js';
import { checkAttached } from '../../core/source.js';
import type { FloatArray } from '../../core/tensor.js';
import { slabs, type Source, type Window } from '../../core/window.js';
import type { Left } from '../../models/problem.js';
import { READ_ENTRIES } from '../request/marking.js';
import type { Request } from '../request/request.js';

type Rules = Pick<Request, 'gapRules' | 'settings'>;

export const LEFT = Infinity;
export const TOO_FAR = -Infinity;

/** Turns the marks into NaN, and says where they were. */
export async function liftMarks(data: FloatArray, signal?: AbortSignal): Promise<Left | undefined> {
  let flags: Int8Array | undefined;
  let count = 0;
  const lift = (begin: number, end: number): void => {
    const part = data.subarray(begin, end);
    if (!part.includes(LEFT) && !part.includes(TOO_FAR)) return;
    const own = (flags ??= new Int8Array(data.length));
    for (let i = begin; i < end; i++) {
      if (Math.abs(data[i]) !== Infinity) continue;
      own[i] = Math.sign(data[i]);
      data[i] = NaN;
      count++;
    }
  };
  await inChunks(data.length, lift, signal);
  return flags && { flags, count };
}

/** Sets the entries of each sort to a value. */
export function fillLeft(
  data: FloatArray,
  { flags }: Left,
  [left, tooFar]: readonly number[],
  signal?: AbortSignal,
): Promise<void> {
  const fill = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) if (flags[i]) data[i] = flags[i] > 0 ? left : tooFar;
  };
  return inChunks(data.length, fill, signal);
}

/** Puts the user's own values, or gaps, in the place of the marks, in a window of the result. */
export async function restoreLeft(
  data: FloatArray,
  window: Window,
  values: Source,
  { gapRules: { leave, nodata = NaN }, settings }: Rules,
  signal?: AbortSignal,
): Promise<void> {
  const reopen = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) if (data[i] === TOO_FAR) data[i] = nodata;
  };
  if (settings.maxDistance !== undefined) await inChunks(data.length, reopen, signal);
  if (!leave) return;
  let done = 0;
  using room = borrowRoom();
  for (const slab of slabs(window, READ_ENTRIES)) {
    const given = await values.read(slab, room.bytes);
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
  rules: Rules,
  signal?: AbortSignal,
): Source<FloatArray> {
  return {
    shape: marked.shape,
    async read(window, room) {
      const tensor = await marked.read(window, room);
      await restoreLeft(tensor.data, window, values, rules, signal);
      return tensor;
    },
  };
}
