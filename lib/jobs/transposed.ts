/** Sources with their axes in another order. */
import { Pacer } from '../core/async/pacing.js';
import { arrayLike, borrowRoom } from '../core/room.js';
import { sortingOrder } from '../core/statistics.js';
import { copyBox } from '../core/strided-copy.js';
import { stridesOf } from '../core/tensor.js';
import type { Source, Window } from '../core/window.js';
import { bytesOf } from '../formats/storage/numbers.js';

export function reorder(list: readonly number[], order: readonly number[]): number[] {
  return order.map((axis) => list[axis]);
}

export function reorderWindow({ start, shape }: Window, order: readonly number[]): Window {
  return { start: reorder(start, order), shape: reorder(shape, order) };
}

/** Axis i of the view is axis `order[i]` of the source. */
export function transposed(source: Source, order: readonly number[], signal?: AbortSignal): Source {
  if (order.every((axis, place) => axis === place)) return source;
  const inverse = sortingOrder(order);
  return {
    shape: reorder(source.shape, order),
    async read(window, room) {
      using passage = borrowRoom();
      const { data, shape } = await source.read(reorderWindow(window, inverse), passage.bytes);
      const result = arrayLike(data, data.length, room);
      const from = { bytes: bytesOf(data), offset: 0, strides: reorder(stridesOf(shape), order) };
      const to = { bytes: bytesOf(result), offset: 0, strides: stridesOf(window.shape) };
      await copyBox(window.shape, data.BYTES_PER_ELEMENT, from, to, new Pacer(signal));
      return { data: result, shape: window.shape };
    },
  };
}
