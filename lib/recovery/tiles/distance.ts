/** `maxDistance`: marks the gaps of a tile that are too far from every observation of the whole scene. */
import { inChunks, Pacer } from '../../core/pacing.js';
import { tensorSource } from '../../core/source.js';
import { entryCount, type FloatArray, type Tensor } from '../../core/tensor.js';
import { widened, type Source, type Window } from '../../core/window.js';
import type { Settings } from '../../models/problem.js';
import { READ_ENTRIES } from '../request/marking.js';
import { TOO_FAR } from './left.js';

/** Squared distances along one more axis: Felzenszwalb and Huttenlocher's envelope of parabolas. */
async function spreadAlong(
  { data, shape }: Tensor<Float32Array>,
  axis: number,
  pacer: Pacer,
): Promise<void> {
  const [n, step] = [shape[axis], entryCount(shape.slice(axis + 1))];
  const [places, heights, starts] = [0, 1, 2].map(() => new Float64Array(n));
  for (let line = 0; line < data.length / n; line++) {
    const first = (line - (line % step)) * n + (line % step);
    let count = 0;
    for (let i = 0; i < n; i++) {
      const height = data[first + i * step] + i * i;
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
    for (let i = 0, k = 0; i < n && count > 0; i++) {
      while (k + 1 < count && starts[k + 1] < i) k++;
      data[first + i * step] = heights[k] + i * (i - 2 * places[k]);
    }
    if (line % 64 === 0 && pacer.due) await pacer.rest();
  }
}

/** Over the rows of `around` and the rest of `window`. Only a few rows are held at their full width. */
async function squaredDistances(
  marked: Source<FloatArray>,
  window: Window,
  around: Window,
  directions: readonly number[],
  signal?: AbortSignal,
): Promise<Float32Array> {
  const shape = window.shape.with(0, around.shape[0]);
  const data = new Float32Array(entryCount(shape));
  const pacer = new Pacer(signal);
  const rows = Math.ceil(READ_ENTRIES / entryCount(around.shape.slice(1)));
  for (let row = 0; row < shape[0]; row += rows) {
    const slab = {
      start: around.start.with(0, around.start[0] + row),
      shape: around.shape.with(0, Math.min(rows, shape[0] - row)),
    };
    const values = (await marked.read(slab)).data;
    const part = { data: new Float32Array(values.length), shape: slab.shape };
    for (let i = 0; i < values.length; i++)
      if (!Number.isFinite(values[i])) part.data[i] = Infinity;
    for (const axis of directions) if (axis > 0) await spreadAlong(part, axis, pacer);
    const start = window.start.map((at, axis) => (axis === 0 ? 0 : at - around.start[axis]));
    const inner = await tensorSource(part).read({ start, shape: shape.with(0, slab.shape[0]) });
    data.set(inner.data, row * entryCount(shape.slice(1)));
  }
  if (directions.includes(0)) await spreadAlong({ data, shape }, 0, pacer);
  return data.subarray((window.start[0] - around.start[0]) * entryCount(shape.slice(1)));
}

/** `data` holds that window of `marked`. */
export async function markTooFar(
  data: FloatArray,
  window: Window,
  marked: Source<FloatArray>,
  { maxDistance, directions }: Settings,
  signal?: AbortSignal,
): Promise<void> {
  if (maxDistance === undefined || !data.includes(NaN)) return;
  const reach = marked.shape.map((_, axis) =>
    directions.includes(axis) ? Math.floor(maxDistance) : 0,
  );
  const around = widened(window, reach, marked.shape);
  const squares = await squaredDistances(marked, window, around, directions, signal);
  const mark = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++)
      if (squares[i] > maxDistance ** 2 && Number.isNaN(data[i])) data[i] = TOO_FAR;
  };
  await inChunks(data.length, mark, signal);
}
