/** Some positions of one axis of a source, in any order. */
import { Pacer } from '../../core/async/pacing.js';
import { arrayLike, borrowRoom } from '../../core/room.js';
import { copyBox, type Placement } from '../../core/strided-copy.js';
import { entryCount, stridesOf, type NumericArray, type Tensor } from '../../core/tensor.js';
import { slabs, type Source, type Window } from '../../core/window.js';

/** Stands in a list of positions where nothing is to be copied. */
export const SKIP = -1;

/** Entries that are copied from one read. */
const SLAB_ENTRIES = 1 << 18;

/** Up to this many runs are read one by one. More are cut from one read that spans them all. */
const FEW_RUNS = 3;

/** Shorter runs are copied entry by entry. */
const SHORT_RUN = 8;

interface Run {
  /** Where it starts in the source, and in the list. */
  from: number;
  to: number;
  length: number;
}

function runsOf(positions: readonly number[]): Run[] {
  const runs: Run[] = [];
  positions.forEach((from, to) => {
    const last = runs.at(-1);
    if (last && last.from + last.length === from && last.to + last.length === to) last.length++;
    else if (from !== SKIP) runs.push({ from, to, length: 1 });
  });
  return runs;
}

function placed({ data, shape }: Tensor<NumericArray>, axis: number, at: number): Placement {
  const strides = stridesOf(shape);
  const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  return { bytes, offset: at * strides[axis], strides };
}

/** Negative positions are skipped. */
function gather(
  from: Tensor<NumericArray>,
  to: Tensor<NumericArray>,
  axis: number,
  positions: readonly number[],
): void {
  // Every array copies from its own type, which TypeScript cannot see through the union.
  const [source, target] = [from.data, to.data] as Float64Array[];
  const inner = entryCount(to.shape.slice(axis + 1));
  for (let at = 0, line = 0; at < target.length; line += from.shape[axis]) {
    for (let i = 0; i < positions.length; i++, at += inner) {
      const first = (line + positions[i]) * inner;
      if (positions[i] >= 0) for (let k = 0; k < inner; k++) target[at + k] = source[first + k];
    }
  }
}

/**
 * Copies a window of the view whose position i along `axis` is the source's `positions[i]`.
 * `targetFor` is given the first numbers read, and gives an array of their type for the window.
 */
export async function copyPicked<Data extends NumericArray>(
  source: Source<Data>,
  [axis, positions]: readonly [number, readonly number[]],
  window: Window,
  targetFor: (like: Data) => Data,
  signal?: AbortSignal,
): Promise<void> {
  const pacer = new Pacer(signal);
  using room = borrowRoom();
  let done = 0;
  for (const { start, shape } of slabs(window, SLAB_ENTRIES)) {
    const own = positions.slice(start[axis], start[axis] + shape[axis]);
    const runs = runsOf(own);
    const [begin, end] = [done, (done += entryCount(shape))];
    for (const together of runs.length > FEW_RUNS ? [runs] : runs.map((it) => [it])) {
      const first = together.reduce((least, { from }) => Math.min(least, from), Infinity);
      const last = together.reduce((most, { from, length }) => Math.max(most, from + length), 0);
      const span = { start: start.with(axis, first), shape: shape.with(axis, last - first) };
      const part = await source.read(span, room.bytes);
      const target = { data: targetFor(part.data).subarray(begin, end), shape };
      if (together.length > FEW_RUNS && shape[axis] < SHORT_RUN * together.length) {
        gather(
          part,
          target,
          axis,
          own.map((at) => at - first),
        );
        continue;
      }
      for (const { from, to, length } of together) {
        const ends = [placed(part, axis, from - first), placed(target, axis, to)] as const;
        await copyBox(shape.with(axis, length), part.data.BYTES_PER_ELEMENT, ...ends, pacer);
      }
    }
    if (pacer.due) await pacer.rest();
  }
}

/** Position i of the view along `axis` is the source's `positions[i]`. */
export function picked<Data extends NumericArray>(
  source: Source<Data>,
  axis: number,
  positions: readonly number[],
  signal?: AbortSignal,
): Source<Data> {
  return {
    shape: source.shape.with(axis, positions.length),
    async read(window, room) {
      const { start, shape } = window;
      const runs = runsOf(positions.slice(start[axis], start[axis] + shape[axis]));
      if (runs.length === 1)
        return source.read({ start: start.with(axis, runs[0].from), shape }, room);
      let data!: Data;
      const targetFor = (like: Data): Data => (data ??= arrayLike(like, entryCount(shape), room));
      await copyPicked(source, [axis, positions], window, targetFor, signal);
      return { data, shape };
    },
  };
}

/** The source without one position along an axis. */
export function without(source: Source, axis: number, position: number): Source {
  const positions = Array.from({ length: source.shape[axis] }, (_, at) => at);
  return picked(source, axis, positions.toSpliced(position, 1));
}
