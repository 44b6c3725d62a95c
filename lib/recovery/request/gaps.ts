/** Turns every way of saying "missing" into the one that the models know: NaN. */
import { expected, TctvError } from '../../core/errors.js';
import { allocate, copyNumbers, floatOf } from '../../core/floats.js';
import { CHUNK, nextTurn } from '../../core/pacing.js';
import { checkAttached } from '../../core/source.js';
import { entryCount, type FloatArray, type NumericArray } from '../../core/tensor.js';
import { slabs, type Source, type Window } from '../../core/window.js';
import { checkMask, hideMasked, readFlags, type CheckedMask } from './mask.js';
import type { UncheckedOptions } from './options.js';

/** What says, besides NaN, that an entry is missing. */
export interface GapRules {
  mask?: CheckedMask;
  nodata?: number;
}

/** At most CHUNK entries of the data, valid until the next piece is asked for. */
export interface Piece {
  window: Window;
  /** As they were read, with whatever lies under the mask. */
  values: NumericArray;
  /** NaN where missing. */
  marked: FloatArray;
}

/** Entries in one read of a source: more suits files, fewer saves memory. */
export const READ_ENTRIES = 1 << 19;

export function checkGapRules(
  { observed, missing, nodata }: UncheckedOptions,
  shape: readonly number[],
): GapRules {
  if (nodata !== undefined && typeof nodata !== 'number') {
    throw expected('a number', 'nodata', nodata);
  }
  if (observed !== undefined && missing !== undefined) {
    throw new TctvError('INVALID_OPTION', 'Both observed and missing were given. Give one mask.');
  }
  if (observed !== undefined) return { mask: checkMask(observed, 'observed', shape), nodata };
  if (missing !== undefined) return { mask: checkMask(missing, 'missing', shape), nodata };
  return { nodata };
}

function hideNodata(marked: FloatArray, nodata: number): void {
  const stored = floatOf(marked) === 'float32' ? Math.fround(nodata) : nodata;
  for (let i = 0; i < marked.length; i++) if (marked[i] === stored) marked[i] = NaN;
}

/** Reads a window in row-major order, with a turn of the event loop between pieces. */
export async function* markedPieces(
  source: Source,
  { mask, nodata }: GapRules,
  whole: Window,
  signal?: AbortSignal,
): AsyncGenerator<Piece> {
  let scratch: FloatArray | undefined;
  for (const slab of slabs(whole, READ_ENTRIES)) {
    const read = await source.read(slab);
    const flags = mask && (await readFlags(mask, slab));
    let done = 0;
    for (const window of slabs(slab, CHUNK)) {
      await nextTurn(signal);
      checkAttached(read);
      if (flags) checkAttached(flags);
      scratch ??= allocate(floatOf(read.data), Math.min(CHUNK, entryCount(whole.shape)));
      const values = read.data.subarray(done, (done += entryCount(window.shape)));
      const marked = copyNumbers(values, scratch);
      if (nodata !== undefined) hideNodata(marked, nodata);
      if (mask && flags) {
        const origin = window.start.map((at, axis) => at - slab.start[axis]);
        hideMasked({ data: marked, shape: window.shape }, origin, flags, mask.name);
      }
      yield { window, values, marked };
    }
  }
}

/** The data with NaN wherever it is missing. Each read gives an array that the caller owns. */
export function markedSource(
  values: Source,
  gapRules: GapRules,
  signal?: AbortSignal,
): Source<FloatArray> {
  return {
    shape: values.shape,
    async read(window) {
      let data: FloatArray = new Float64Array();
      let done = 0;
      for await (const { marked } of markedPieces(values, gapRules, window, signal)) {
        if (done === 0) data = allocate(floatOf(marked), entryCount(window.shape));
        data.set(marked, done);
        done += marked.length;
      }
      return { data, shape: window.shape };
    },
  };
}
