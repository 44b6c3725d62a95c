/** Sources: a tensor in memory, and views that show another source differently. */
import { TctvError } from './errors.js';
import { inChunks } from './async/pacing.js';
import { arrayLike } from './room.js';
import { entryCount, stridesOf } from './tensor.js';
import type { FloatArray, NumericArray, Tensor } from './tensor.js';
import { forEachRun, type Source, type Window } from './window.js';

/** Refuses a tensor whose buffer was transferred or resized since it was checked. */
export function checkAttached({ data, shape }: Tensor<NumericArray>): void {
  if (data.length === entryCount(shape)) return;
  throw new TctvError(
    'INPUT_CHANGED',
    'An array was transferred or resized during the call. Leave the input alone until the promise settles.',
  );
}

function isContiguous(shape: readonly number[], window: Window): boolean {
  const first = window.shape.findIndex((length) => length > 1);
  return first < 0 || shape.every((length, axis) => axis <= first || window.shape[axis] === length);
}

/** A tensor in memory as a source. A contiguous window is a view of it, not a copy: only read it. */
export function tensorSource<Data extends NumericArray>(tensor: Tensor<Data>): Source<Data> {
  const { shape } = tensor;
  const strides = stridesOf(shape);
  // Every array copies from its own type, which TypeScript cannot see through the union.
  const whole = tensor.data as Float64Array;
  return {
    shape,
    async read(window, room) {
      checkAttached(tensor);
      const count = entryCount(window.shape);
      if (isContiguous(shape, window)) {
        const first = window.start.reduce((sum, at, axis) => sum + at * strides[axis], 0);
        return { data: whole.subarray(first, first + count) as Data, shape: window.shape };
      }
      const data = arrayLike(whole, count, room);
      await forEachRun(shape, window, (outer, inner, length) => {
        checkAttached(tensor);
        data.set(whole.subarray(outer, outer + length), inner);
      });
      return { data: data as Data, shape: window.shape };
    },
  };
}

/** Positions `first` to `first + count` along one axis. */
export function cropped<Data>(
  source: Source<Data>,
  axis: number,
  first: number,
  count: number,
): Source<Data> {
  return {
    shape: source.shape.with(axis, count),
    read: ({ start, shape }, room) =>
      source.read({ start: start.with(axis, first + start[axis]), shape }, room),
  };
}

/** The source without its last position along an axis, such as a picture without its alpha. */
export function withoutLast(source: Source, axis: number): Source {
  return cropped(source, axis, 0, source.shape[axis] - 1);
}

export function mapped(
  source: Source,
  change: (value: number) => number,
  signal?: AbortSignal,
  Result: new (length: number) => FloatArray | Uint8Array = Float64Array,
): Source {
  return {
    shape: source.shape,
    async read(window) {
      const { data, shape } = await source.read(window);
      const result = new Result(data.length);
      const convert = (begin: number, end: number): void => {
        for (let i = begin; i < end; i++) result[i] = change(Number(data[i]));
      };
      await inChunks(data.length, convert, signal);
      return { data: result, shape };
    },
  };
}
