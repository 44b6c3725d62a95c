/**
 * `maxDistance`: marks the gaps of a tile that are too far from every observation of the whole scene.
 * What lies within reach is searched in blocks no larger than the tile, until no gap is in doubt.
 */
import { allocate } from '../../core/floats.js';
import { inChunks, Pacer } from '../../core/async/pacing.js';
import { discard } from '../../core/session.js';
import { entryCount, type FloatArray } from '../../core/tensor.js';
import { forEachRun, intersect, positionOf, slabs, widened } from '../../core/window.js';
import type { Source, Window } from '../../core/window.js';
import type { Settings } from '../../models/problem.js';
import { READ_ENTRIES } from '../request/marking.js';
import type { Span } from './cut.js';
import { TOO_FAR } from './left.js';

/** The most bytes that `markTooFar` holds for a tile, besides its reads: those of `Distances`. */
export function distanceMemory(tile: readonly number[], { maxDistance }: Settings): number {
  if (maxDistance === undefined) return 0;
  const squares = 2 * Float32Array.BYTES_PER_ELEMENT * entryCount(tile);
  return squares + 3 * Float64Array.BYTES_PER_ELEMENT * Math.max(...tile);
}

/** Squared distances from the observations of a block, in arrays that serve every block of a tile. */
class Distances {
  /** Row-major over `#box`. */
  #squares: FloatArray;
  #spare: FloatArray;
  #box: Window;
  readonly #envelope: FloatArray[];
  readonly #pacer: Pacer;

  constructor(
    tile: Window,
    private readonly signal?: AbortSignal,
  ) {
    [this.#squares, this.#spare] = [0, 1].map(() => allocate('float32', entryCount(tile.shape)));
    this.#envelope = [0, 1, 2].map(() => allocate('float64', Math.max(...tile.shape)));
    this.#box = tile;
    this.#pacer = new Pacer(signal);
  }

  /** Takes a block's values, in pieces laid end to end. Says whether any is observed. */
  async load(block: Window, pieces: AsyncIterable<FloatArray> | FloatArray[]): Promise<boolean> {
    this.#box = block;
    let [done, gaps] = [0, 0];
    for await (const values of pieces) {
      const squares = this.#squares.subarray(done);
      const convert = (begin: number, end: number): void => {
        let count = 0;
        squares.fill(0, begin, end);
        for (let i = begin; i < end; i++) {
          if (Number.isFinite(values[i])) continue;
          squares[i] = Infinity;
          count++;
        }
        gaps += count;
      };
      await inChunks(values.length, convert, this.signal);
      done += values.length;
    }
    return gaps < done;
  }

  /** The distances over `target`, which differs from the block only along `directions`. */
  async over(target: Window, directions: readonly number[]): Promise<FloatArray> {
    for (const axis of directions) await this.#spreadAlong(axis, target);
    return this.#squares;
  }

  /** Along one more axis, onto the target's span: Felzenszwalb and Huttenlocher's envelope of parabolas. */
  async #spreadAlong(axis: number, target: Window): Promise<void> {
    const { start: corner, shape } = this.#box;
    const [n, m, step] = [shape[axis], target.shape[axis], entryCount(shape.slice(axis + 1))];
    const shift = target.start[axis] - corner[axis];
    const from = this.#squares;
    if (m !== n) [this.#squares, this.#spare] = [this.#spare, from];
    const to = this.#squares;
    const [places, heights, starts] = this.#envelope;
    const lines = entryCount(shape) / n;
    for (let line = 0; line < lines; line++) {
      const inner = line % step;
      const [first, firstOut] = [(line - inner) * n + inner, (line - inner) * m + inner];
      let count = 0;
      for (let i = 0; i < n; i++) {
        const height = from[first + i * step] + i * i;
        if (height === Infinity) continue;
        let start = -Infinity;
        for (; count > 0; count--) {
          start = (height - heights[count - 1]) / (2 * (i - places[count - 1]));
          if (start > starts[count - 1]) break;
        }
        places[count] = i;
        heights[count] = height;
        starts[count++] = start;
      }
      for (let i = 0, k = 0; i < m; i++) {
        const at = i + shift;
        while (k + 1 < count && starts[k + 1] < at) k++;
        to[firstOut + i * step] = count > 0 ? heights[k] + at * (at - 2 * places[k]) : Infinity;
      }
      if (line % 64 === 0 && this.#pacer.due) await this.#pacer.rest();
    }
    this.#box = { start: corner.with(axis, target.start[axis]), shape: shape.with(axis, m) };
  }

  free(): void {
    for (const array of [this.#squares, this.#spare, ...this.#envelope]) discard(array);
  }
}

/** Cuts `around` into blocks no longer than the tile along any axis. The tile itself comes first. */
function* blocksOf(tile: Window, around: Window): Generator<Window> {
  const spans = tile.shape.map((length, axis) => {
    const [own, low] = [tile.start[axis], around.start[axis]];
    const high = low + around.shape[axis];
    const nearestFirst: Span[] = [[own, own + length]];
    for (let away = length; away < around.shape[axis]; away += length) {
      for (const start of [own - away, own + away])
        nearestFirst.push([Math.max(low, start), Math.min(high, start + length)]);
    }
    return nearestFirst.filter(([start, end]) => start < end);
  });
  const grid = spans.map(({ length }) => length);
  for (let index = 0; index < entryCount(grid); index++) {
    const own = positionOf(index, grid).map((at, axis) => spans[axis][at]);
    yield { start: own.map(([start]) => start), shape: own.map(([start, end]) => end - start) };
  }
}

async function* piecesOf(marked: Source<FloatArray>, block: Window): AsyncGenerator<FloatArray> {
  for (const slab of slabs(block, READ_ENTRIES)) {
    const { data } = await marked.read(slab);
    yield data;
    discard(data);
  }
}

/** Marks every gap as too far, and counts them. */
async function markGaps(data: FloatArray, signal?: AbortSignal): Promise<number> {
  let count = 0;
  const mark = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) {
      if (!Number.isNaN(data[i])) continue;
      data[i] = TOO_FAR;
      count++;
    }
  };
  await inChunks(data.length, mark, signal);
  return count;
}

/** `data` holds that window of `marked`, each read of which is the caller's own. */
export async function markTooFar(
  data: FloatArray,
  window: Window,
  marked: Source<FloatArray>,
  { maxDistance, directions }: Settings,
  signal?: AbortSignal,
): Promise<void> {
  if (maxDistance === undefined || maxDistance ** 2 === Infinity) return;
  let inDoubt = await markGaps(data, signal);
  if (inDoubt === 0) return;
  const limit = maxDistance ** 2;
  const reach = marked.shape.map((_, axis) =>
    directions.includes(axis) ? Math.floor(maxDistance) : 0,
  );
  const distances = new Distances(window, signal);
  try {
    for (const block of blocksOf(window, widened(window, reach, marked.shape))) {
      const target = intersect(window, widened(block, reach, marked.shape));
      const inTile = { ...target, start: target.start.map((at, axis) => at - window.start[axis]) };
      const isTile = block.start.every((at, axis) => at === window.start[axis]);
      let matters = isTile;
      const look = (outer: number, _: number, length: number): void => {
        for (let i = outer; !matters && i < outer + length; i++) matters = data[i] === TOO_FAR;
      };
      await forEachRun(window.shape, inTile, look, signal);
      if (!matters || !(await distances.load(block, isTile ? [data] : piecesOf(marked, block))))
        continue;

      const squares = await distances.over(target, directions);
      const reopen = (outer: number, inner: number, length: number): void => {
        for (let i = 0; i < length; i++) {
          if (data[outer + i] !== TOO_FAR || squares[inner + i] > limit) continue;
          data[outer + i] = NaN;
          inDoubt--;
        }
      };
      await forEachRun(window.shape, inTile, reopen, signal);
      if (inDoubt === 0) return;
    }
  } finally {
    distances.free();
  }
}
