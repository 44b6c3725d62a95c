/** `grow`: what lies within some pixels of a gap in the same slice, as the crow flies. */
import { Pacer } from '../../core/async/pacing.js';
import { entryCount, sliceCount, stridesOf, type FloatArray } from '../../core/tensor.js';
import { offsetOf, widened, type Source, type Window } from '../../core/window.js';

/** A distance along a row must fit in a byte, with one value to spare for none. */
export const MOST_GROWTH = 254;
const NONE = 255;

/** Reads a window in row-major order, with NaN at the gaps that grow. */
export type GapReader = (window: Window) => AsyncIterable<{ marked: FloatArray }>;

/** Turns 0 at the gaps and NONE elsewhere into the distance from the nearest gap in the row. */
function spreadAlong(row: Uint8Array, depth: number): void {
  for (let i = depth; i < row.length; i++) row[i] = Math.min(row[i], row[i - depth] + 1);
  for (let i = row.length - depth - 1; i >= 0; i--) row[i] = Math.min(row[i], row[i + depth] + 1);
}

function markGaps(rows: Uint8Array, first: number, marked: FloatArray): void {
  for (let i = 0; i < marked.length; i++) rows[first + i] = Number.isNaN(marked[i]) ? 0 : NONE;
}

function flagWithin(flags: Uint8Array, row: Uint8Array, reach: number): void {
  for (let i = 0; i < flags.length; i++) flags[i] |= +(row[i] <= reach);
}

/**
 * Flags for the slabs of `whole`, which must be read in their order. It keeps the rows within
 * reach, so that each is read once.
 */
export function grownFlags(
  gaps: GapReader,
  shape: readonly number[],
  whole: Window,
  radius: number,
  signal?: AbortSignal,
): Source {
  const reach = Math.floor(radius);
  const margins = shape.map((_, axis) => (axis < 2 ? reach : 0));
  const around = widened(whole, margins, shape);
  const [rowShape, depth] = [around.shape.with(0, 1), sliceCount(around.shape)];
  const rowLength = entryCount(rowShape);
  /** The distances of the rows that have a gap. */
  const kept = new Map<number, Uint8Array>();
  const pacer = new Pacer(signal);
  let next = around.start[0];

  const loadUpTo = async (end: number): Promise<void> => {
    if (end <= next) return;
    const rows = new Uint8Array((end - next) * rowLength);
    let done = 0;
    const window = { start: around.start.with(0, next), shape: around.shape.with(0, end - next) };
    for await (const { marked } of gaps(window)) {
      markGaps(rows, done, marked);
      done += marked.length;
    }
    await pacer.map(end - next, (i) => {
      const row = rows.subarray(i * rowLength, (i + 1) * rowLength);
      if (!row.includes(0)) return;
      spreadAlong(row, depth);
      kept.set(next + i, row);
    });
    next = end;
  };

  return {
    shape,
    async read(window) {
      const [top, count] = [window.start[0], window.shape[0]];
      for (const row of kept.keys()) if (row < top - reach) kept.delete(row);
      await loadUpTo(Math.min(shape[0], top + count + reach));
      const data = new Uint8Array(entryCount(window.shape));
      const start = window.start.map((at, axis) => (axis === 0 ? 0 : at - around.start[axis]));
      // Within a row, a slab is one run.
      const [first, length] = [offsetOf(start, stridesOf(rowShape)), data.length / count];
      await pacer.map(count * (2 * reach + 1), (step) => {
        const [i, down] = [step % count, Math.floor(step / count) - reach];
        const row = kept.get(top + i + down)?.subarray(first, first + length);
        const flags = data.subarray(i * length, (i + 1) * length);
        if (row) flagWithin(flags, row, Math.floor(Math.sqrt(radius ** 2 - down ** 2)));
      });
      return { data, shape: window.shape };
    },
  };
}
