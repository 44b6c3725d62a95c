/** Sources that show another source differently, without copying it. */
import { inChunks } from './pacing.js';
import type { Source } from './window.js';

/** Positions `first` to `first + count` along one axis. */
export function cropped(source: Source, axis: number, first: number, count: number): Source {
  return {
    shape: source.shape.with(axis, count),
    read: ({ start, shape }) =>
      source.read({ start: start.with(axis, first + start[axis]), shape }),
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
  Result: Float64ArrayConstructor | Uint8ArrayConstructor = Float64Array,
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
