/** A tensor that is stored in chunks, each of which is fetched and decoded when a window first needs it. */
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { Pacer } from '../../core/async/pacing.js';
import { borrowRoom, partOf } from '../../core/room.js';
import { copyBox, type Placement } from '../../core/strided-copy.js';
import { entryCount, stridesOf } from '../../core/tensor.js';
import { intersect, offsetOf, positionOf, slabs, wholeWindow } from '../../core/window.js';
import type { Source, Window } from '../../core/window.js';
import { Cache, type Kept } from './cache.js';
import type { Input } from './input.js';
import { NUMBER_TYPES, toNumbers } from './numbers.js';
import { endOf, placeIn, RawArray, type Layout } from './raw-array.js';
import { allocate, SMALL_BYTES } from './store.js';

export interface Chunks extends Pick<Layout, 'shape' | 'dtype'> {
  /** The lengths of a chunk. Those at the edges reach past the tensor. */
  chunk: readonly number[];
  /** The little-endian entries of the chunk that starts there. */
  load(start: readonly number[]): Promise<Placement>;
}

/** Chunks are kept in cells of several, so that a band of rows is a few long reads. */
const CELL = { entries: 1 << 20, leastEntries: 1 << 16 };

/** Chunks that are fetched at a time, as far as the cells of so many bytes allow. */
const AT_ONCE = { chunks: 8, bytes: 8 << 20 };

/** A chunk is held encoded, twice in its decoder, decoded and in its cell. */
const CHUNK_COPIES = 5;

/** The boxes of a grid that reach into a window, each cut off where the tensor ends. */
export function* boxesIn(
  window: Window,
  box: readonly number[],
  shape: readonly number[],
): Generator<Window> {
  const first = window.start.map((at, axis) => Math.floor(at / box[axis]));
  const counts = first.map(
    (at, axis) => Math.ceil((window.start[axis] + window.shape[axis]) / box[axis]) - at,
  );
  for (let index = 0; index < entryCount(counts); index++) {
    const start = positionOf(index, counts).map((at, axis) => (first[axis] + at) * box[axis]);
    yield intersect({ start, shape: box }, wholeWindow(shape));
  }
}

/** Cuts a window into pieces of whole chunks, each of about `entries`. */
export function* chunkWindows(
  whole: Window,
  chunk: readonly number[],
  entries: number,
): Generator<Window> {
  const grid = whole.shape.map((length, axis) => Math.ceil(length / chunk[axis]));
  for (const cells of slabs(
    wholeWindow(grid),
    Math.max(1, Math.floor(entries / entryCount(chunk))),
  )) {
    const skipped = cells.start.map((cell, axis) => cell * chunk[axis]);
    yield {
      start: skipped.map((length, axis) => whole.start[axis] + length),
      shape: cells.shape.map((count, axis) =>
        Math.min(count * chunk[axis], whole.shape[axis] - skipped[axis]),
      ),
    };
  }
}

/** Visits a whole array in windows that are large enough to suit a file, with room for each. */
export async function forEachWindow(
  { shape, dtype }: Layout,
  chunk: readonly number[],
  path: string,
  visit: (window: Window, room: Buffer) => Promise<void>,
): Promise<void> {
  const width = NUMBER_TYPES[dtype].bytes;
  let room: Buffer | undefined;
  for (const window of chunkWindows(wholeWindow(shape), chunk, SMALL_BYTES / 2 / width)) {
    const bytes = entryCount(window.shape) * width;
    if (!room || room.length < bytes) room = allocate(bytes, path);
    await visit(window, room.subarray(0, bytes));
  }
}

/** A tile takes all the trailing axes, and only a part of the plane, so cells grow along the former. */
function cellOf({ shape, chunk }: Chunks): number[] {
  const cell = chunk.map((length, axis) => Math.min(length, shape[axis]));
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const most = axis < 2 ? CELL.leastEntries : CELL.entries;
    const times = Math.max(1, Math.floor(most / entryCount(cell)));
    cell[axis] = Math.min(shape[axis], cell[axis] * times);
  }
  return cell;
}

export function chunkedSource(chunks: Chunks, input: Input): Source {
  const { shape, dtype, chunk } = chunks;
  const { path, signal } = input;
  const { scratch } = input.options;
  input.checkShape(shape);
  const [width, cell, size] = [NUMBER_TYPES[dtype].bytes, cellOf(chunks), endOf(chunks)];
  const isSmall = size <= SMALL_BYTES;
  const cache = input.cache(new Cache(path, isSmall ? size : 0, scratch));
  const inCell = entryCount(cell.map((length, axis) => Math.ceil(length / chunk[axis])));
  const cellBytes = width * Math.max(entryCount(cell), entryCount(chunk));
  const cellsAtOnce = Math.max(
    1,
    Math.floor(Math.min(AT_ONCE.chunks / inCell, AT_ONCE.bytes / cellBytes)),
  );
  input.residentBytes += (isSmall ? size : 0) + CHUNK_COPIES * cellsAtOnce * cellBytes;
  input.scratchBytes += isSmall ? 0 : size;
  const kept = new Map<number, Kept>();

  /** Decodes a cell into the entries of a window that holds it. */
  const load = (box: Window, window: Window, bytes: Uint8Array): Promise<void> =>
    fewAtOnce(boxesIn(box, chunk, shape), AT_ONCE.chunks, async (part) => {
      const from = await chunks.load(part.start);
      await copyBox(part.shape, width, from, placeIn(part, window, bytes), new Pacer(signal));
    });

  const keep = async (box: Window): Promise<Kept> => {
    using room = borrowRoom();
    const length = entryCount(box.shape) * width;
    const bytes = partOf(room.bytes, length) ?? allocate(length, path);
    await load(box, box, bytes);
    return await cache.keep(bytes);
  };

  const copy = async (box: Window, window: Window, bytes: Uint8Array): Promise<void> => {
    const [wanted, key] = [intersect(box, window), offsetOf(box.start, stridesOf(shape))];
    // Without a scratch folder the caller reads everything once.
    if (scratch === undefined && entryCount(wanted.shape) === entryCount(box.shape))
      return load(box, window, bytes);
    const { store, offset } = kept.get(key) ?? (await keep(box));
    kept.set(key, { store, offset });
    const array = new RawArray(store, { shape: box.shape, dtype, offset }, signal);
    using room = borrowRoom();
    for (const part of slabs(wanted, room.bytes.length / width)) {
      const start = part.start.map((at, axis) => at - box.start[axis]);
      const passage = partOf(room.bytes, entryCount(part.shape) * width);
      const from = placeIn(part, part, await array.readBytes({ ...part, start }, passage));
      await copyBox(part.shape, width, from, placeIn(part, window, bytes), new Pacer(signal));
    }
  };

  return {
    shape,
    async read(window, room) {
      const length = entryCount(window.shape) * width;
      const bytes = partOf(room, length) ?? allocate(length, path);
      await fewAtOnce(boxesIn(window, cell, shape), cellsAtOnce, (box) => copy(box, window, bytes));
      return { data: await toNumbers(bytes, dtype, signal), shape: window.shape };
    },
  };
}
