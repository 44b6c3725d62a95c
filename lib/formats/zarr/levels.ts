/** Makes a lower level of a pyramid from the one above it. */
import { Pacer } from '../../core/async/pacing.js';
import { entryCount, stridesOf } from '../../core/tensor.js';
import { forEachLine, slabs, wholeWindow } from '../../core/window.js';
import { decodeValues, Encoder, type Coding } from '../common/values.js';
import { NUMBER_TYPES } from '../storage/numbers.js';
import type { RawArray } from '../storage/raw-array.js';

/** The entries of the upper level that are averaged between two turns of the event loop. */
const STEP_ENTRIES = 1 << 18;

/** Where each of `count` cells begins, and where the last ends. Writers round a halved length up or down. */
function edgesOf(length: number, count: number): number[] {
  const factor = Math.round(length / count);
  const step = [Math.floor(length / factor), Math.ceil(length / factor)].includes(count)
    ? factor
    : length / count;
  return Array.from({ length: count + 1 }, (_, cell) => Math.min(length, Math.round(cell * step)));
}

/** `cells` has, for each axis, what each position adds to the offset of its cell. A cell of gaps is NaN. */
function meansOf(
  values: ArrayLike<number | bigint>,
  cells: readonly number[][],
  count: number,
  picks: boolean,
): Float64Array {
  const [sums, counts] = [new Float64Array(count), new Float64Array(count)];
  const along = cells[cells.length - 1];
  forEachLine(
    cells.map(({ length }) => length),
    (offset, position) => {
      const line = position.reduce((sum, at, axis) => sum + cells[axis][at], 0);
      for (let i = 0; i < along.length; i++) {
        const [value, cell] = [Number(values[offset + i]), line + along[i]];
        if (Number.isNaN(value) || (picks && counts[cell] > 0)) continue;
        sums[cell] += value;
        counts[cell]++;
      }
    },
  );
  return sums.map((sum, cell) => sum / counts[cell]);
}

/** Each entry is the mean of those that are not gaps or, if it `picks` among classes, the first. */
export async function reduceInto(
  lower: RawArray,
  upper: RawArray,
  coding: Coding,
  picks: boolean,
  signal?: AbortSignal,
): Promise<void> {
  const edges = lower.shape.map((count, axis) => edgesOf(upper.shape[axis], count));
  const most = Math.ceil((STEP_ENTRIES * entryCount(lower.shape)) / entryCount(upper.shape));
  const pacer = new Pacer(signal);
  for (const to of slabs(wholeWindow(lower.shape), most)) {
    const own = edges.map((all, axis) =>
      all.slice(to.start[axis], to.start[axis] + to.shape[axis] + 1),
    );
    const cells = stridesOf(to.shape).map((stride, axis) =>
      own[axis]
        .slice(1)
        .flatMap((end, cell) => new Array<number>(end - own[axis][cell]).fill(cell * stride)),
    );
    const from = { start: own.map(([first]) => first), shape: cells.map(({ length }) => length) };
    const values = await decodeValues((await upper.read(from)).data, coding, signal);
    const means = meansOf(values, cells, entryCount(to.shape), picks);
    const bytes = new Uint8Array(means.length * NUMBER_TYPES[coding.dtype].bytes);
    await new Encoder(coding).encode(means, bytes, signal);
    await lower.writeBytes(to, bytes);
    if (pacer.due) await pacer.rest();
  }
}
