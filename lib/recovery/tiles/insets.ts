/** Sources that are put together from boxes of the plane of another. */
import { allocate, type Float } from '../../core/floats.js';
import { inChunks, Pacer } from '../../core/async/pacing.js';
import { borrowRoom } from '../../core/room.js';
import { sum } from '../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray, type NumericArray } from '../../core/tensor.js';
import { boundsOf, intersect, slabs, type Source, type Window } from '../../core/window.js';
import { READ_ENTRIES } from '../request/marking.js';
import type { Part } from './blend.js';

/** A read costs about as much as so many more entries in another. */
const READ_COST = 50_000;

/** A window of the plane that takes its entries from another source, where they start at `from`. */
export interface Inset extends Window {
  from: readonly number[];
}

export function overlaps({ start: a, shape: m }: Window, { start: b, shape: n }: Window): boolean {
  return a[0] < b[0] + n[0] && b[0] < a[0] + m[0] && a[1] < b[1] + n[1] && b[1] < a[1] + m[1];
}

/** The part of an inset that lies in a window of the plane. */
function clipped(inset: Inset, window: Window): Inset {
  const { start, shape } = intersect(inset, window);
  return { start, shape, from: inset.from.map((at, axis) => at + start[axis] - inset.start[axis]) };
}

/** The same, seen from the other source. */
function reversed({ start, shape, from }: Inset): Inset {
  return { start: from, shape, from: start };
}

/** Windows of the other source, each with its insets. Those that lie close together are read together. */
function* readsFor(insets: readonly Inset[], depth: number): Generator<[Window, Inset[]]> {
  const parts = insets.map(reversed);
  if (parts.length === 0) return;
  for (const band of slabs(boundsOf(parts), Math.max(1, Math.floor(READ_ENTRIES / depth)))) {
    const own = parts.filter((part) => overlaps(part, band)).map((part) => clipped(part, band));
    if (own.length === 0) continue;
    const bounds = boundsOf(own);
    const apart = sum(own.map(({ shape }) => entryCount(shape) + READ_COST / depth));
    if (entryCount(bounds.shape) <= apart) yield [bounds, own];
    else for (const part of own) yield [part, [part]];
  }
}

/** Where a pixel lies among the entries of a window. */
function placeIn(
  { start, shape }: Window,
  [row, column]: readonly number[],
  depth: number,
): number {
  return ((row - start[0]) * shape[1] + column - start[1]) * depth;
}

/** Of an inset as the other source sees it. */
function copyInset(
  { start, shape, from: corner }: Inset,
  from: Part,
  to: Part,
  depth: number,
): void {
  const [first, place] = [placeIn(from.window, start, depth), placeIn(to.window, corner, depth)];
  for (let row = 0; row < shape[0]; row++) {
    const begin = first + row * from.window.shape[1] * depth;
    const run = from.data.subarray(begin, begin + shape[1] * depth);
    to.data.set(run, place + row * to.window.shape[1] * depth);
  }
}

export function withInsets<Data extends NumericArray>(
  base: Source<Data>,
  other: Source,
  insets: readonly Inset[],
  signal?: AbortSignal,
): Source<Data> {
  return {
    shape: base.shape,
    async read(window, room) {
      const tensor = await base.read(window, room);
      // Numbers of any type copy into any other, which TypeScript cannot see through the union.
      const target = tensor.data as Float64Array;
      const depth = sliceCount(window.shape);
      const wanted = insets.filter((it) => overlaps(it, window)).map((it) => clipped(it, window));
      const pacer = new Pacer(signal);
      using passage = borrowRoom();
      for (const [box, parts] of readsFor(wanted, depth)) {
        const start = [...box.start, ...window.start.slice(2)];
        const shape = [...box.shape, ...window.shape.slice(2)];
        const data = (await other.read({ start, shape }, passage.bytes)).data as Float64Array;
        const [from, to] = [
          { window: box, data },
          { window, data: target },
        ];
        await pacer.map(parts.length, (index) => copyInset(parts[index], from, to, depth));
      }
      return tensor;
    },
  };
}

/** Zeros, in an array of the caller's own. */
export function blankSource(shape: readonly number[], float: Float): Source<FloatArray> {
  return {
    shape,
    async read(window, room) {
      const data = allocate(float, entryCount(window.shape), room);
      if (room) await inChunks(data.length, (begin, end) => void data.fill(0, begin, end));
      return { data, shape: window.shape };
    },
  };
}

/** Some boxes of a source, laid side by side with no space between. */
export function collage(
  source: Source,
  insets: readonly Inset[],
  float: Float,
  signal?: AbortSignal,
): Source<FloatArray> {
  const base: Source<FloatArray> = {
    shape: [...boundsOf(insets).shape, ...source.shape.slice(2)],
    read: ({ shape }, room) =>
      Promise.resolve({ data: allocate(float, entryCount(shape), room), shape }),
  };
  return withInsets(base, source, insets, signal);
}
