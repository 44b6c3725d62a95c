/** Turns every way of saying "missing" into the one that the models know: NaN. */
import { expected, TctvError } from '../../core/errors.js';
import { allocate, copyNumbers, floatOf } from '../../core/floats.js';
import { CHUNK, nextTurn } from '../../core/pacing.js';
import { checkAttached } from '../../core/source.js';
import { entryCount, type FloatArray, type NumericArray } from '../../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../../core/window.js';
import { checkMask, hideMasked, readFlags, type CheckedMask } from './mask.js';
import type { UncheckedOptions } from './options.js';
import { findOutside } from './outside.js';

/** What says, besides NaN, that an entry is missing. */
export interface GapRules {
  mask?: CheckedMask;
  nodata?: number;
  /** What is no part of the scene. It may take a pass over the data to find, once. */
  leave?: (values: Source, signal?: AbortSignal) => Promise<CheckedMask>;
}

/** At most CHUNK entries of the data, valid until the next piece is asked for. */
export interface Piece {
  window: Window;
  /** As they were read, with whatever lies under the mask. */
  values: NumericArray;
  /** NaN where missing or left. */
  marked: FloatArray;
  /** NaN where left, and 0 elsewhere. */
  left?: FloatArray;
}

/** Entries in one read of a source: more suits files, fewer saves memory. */
export const READ_ENTRIES = 1 << 19;

function checkLeave(leave: unknown, shape: readonly number[], others: GapRules): GapRules['leave'] {
  if (leave === undefined) return undefined;
  if (typeof leave !== 'string') {
    const mask = checkMask(leave, 'leave', shape);
    return () => Promise.resolve(mask);
  }
  if (leave !== 'outside') throw expected('a mask or "outside"', 'leave', leave);
  let outside: Promise<Source> | undefined;
  return async (values, signal) => {
    outside ??= findOutside(
      shape,
      markedPieces(values, others, wholeWindow(shape), signal),
      signal,
    );
    return { name: 'leave', flags: await outside };
  };
}

export function checkGapRules(
  { observed, missing, nodata, leave }: UncheckedOptions,
  shape: readonly number[],
): GapRules {
  if (nodata !== undefined && typeof nodata !== 'number') {
    throw expected('a number', 'nodata', nodata);
  }
  if (observed !== undefined && missing !== undefined) {
    throw new TctvError('INVALID_OPTION', 'Both observed and missing were given. Give one mask.');
  }
  const rules: GapRules = { nodata };
  if (observed !== undefined) rules.mask = checkMask(observed, 'observed', shape);
  if (missing !== undefined) rules.mask = checkMask(missing, 'missing', shape);
  return { ...rules, leave: checkLeave(leave, shape, rules) };
}

function hideNodata(marked: FloatArray, nodata: number): void {
  const stored = floatOf(marked) === 'float32' ? Math.fround(nodata) : nodata;
  for (let i = 0; i < marked.length; i++) if (marked[i] === stored) marked[i] = NaN;
}

export function markLeft(marked: FloatArray, left: FloatArray, filler: number): void {
  for (let i = 0; i < left.length; i++) if (left[i] !== 0) marked[i] = filler;
}

/** Reads a window in row-major order, with a turn of the event loop between pieces. */
export async function* markedPieces(
  source: Source,
  { mask, nodata, leave }: GapRules,
  whole: Window,
  signal?: AbortSignal,
): AsyncGenerator<Piece> {
  const unused = await leave?.(source, signal);
  const capacity = Math.min(CHUNK, entryCount(whole.shape));
  const zeros = unused && new Float32Array(capacity);
  let scratch: FloatArray | undefined;
  for (const slab of slabs(whole, READ_ENTRIES)) {
    const read = await source.read(slab);
    const flags = mask && (await readFlags(mask, slab));
    const leftFlags = unused && (await readFlags(unused, slab));
    let done = 0;
    for (const window of slabs(slab, CHUNK)) {
      await nextTurn(signal);
      for (const tensor of [read, flags, leftFlags]) if (tensor) checkAttached(tensor);
      scratch ??= allocate(floatOf(read.data), capacity);
      const values = read.data.subarray(done, (done += entryCount(window.shape)));
      const marked = copyNumbers(values, scratch);
      if (nodata !== undefined) hideNodata(marked, nodata);
      const origin = window.start.map((at, axis) => at - slab.start[axis]);
      const { shape } = window;
      if (mask && flags) hideMasked({ data: marked, shape }, origin, flags, mask.name);
      const left = zeros?.subarray(0, marked.length).fill(0);
      if (left && leftFlags) {
        for (const data of [marked, left]) hideMasked({ data, shape }, origin, leftFlags, 'leave');
      }
      yield { window, values, marked, left };
    }
  }
}

/** The data with NaN wherever it is missing, and `filler` where it is left. The caller owns each read. */
export function markedSource(
  values: Source,
  gapRules: GapRules,
  signal?: AbortSignal,
  filler = NaN,
): Source<FloatArray> {
  return {
    shape: values.shape,
    async read(window) {
      let data: FloatArray = new Float64Array();
      let done = 0;
      for await (const { marked, left } of markedPieces(values, gapRules, window, signal)) {
        if (done === 0) data = allocate(floatOf(marked), entryCount(window.shape));
        if (left) markLeft(marked, left, filler);
        data.set(marked, done);
        done += marked.length;
      }
      return { data, shape: window.shape };
    },
  };
}
