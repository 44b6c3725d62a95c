/** The pixels that are missing in every slice, which `leave` can name by a word. */
import { Pacer } from '../../core/async/pacing.js';
import { entryCount, sliceCount, type FloatArray } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';

/** `unobserved` is all of them, and `outside` those that are joined to the border. */
export type LeaveWord = 'outside' | 'unobserved';

export function isLeaveWord(leave: unknown): leave is LeaveWord {
  return leave === 'outside' || leave === 'unobserved';
}

class Bits {
  readonly #bytes: Uint8Array;

  constructor(count: number) {
    this.#bytes = new Uint8Array(Math.ceil(count / 8));
  }

  has(index: number): boolean {
    return (this.#bytes[Math.floor(index / 8)] & (1 << (index & 7))) !== 0;
  }

  add(index: number): void {
    this.#bytes[Math.floor(index / 8)] |= 1 << (index & 7);
  }
}

/** A scanline flood fill from the border, through the pixels that are not `observed`. */
async function flood(
  observed: Bits,
  rows: number,
  columns: number,
  signal?: AbortSignal,
): Promise<Bits> {
  const outside = new Bits(rows * columns);
  const isOpen = (pixel: number): boolean => !observed.has(pixel) && !outside.has(pixel);
  const seeds: number[] = [];
  const seedRuns = (first: number, last: number): void => {
    for (let at = first; at <= last; at++)
      if (isOpen(at) && (at === first || !isOpen(at - 1))) seeds.push(at);
  };
  for (const row of [0, rows - 1]) seedRuns(row * columns, (row + 1) * columns - 1);
  for (let row = 0; row < rows; row++) seeds.push(row * columns, (row + 1) * columns - 1);
  const pacer = new Pacer(signal);
  for (let seed = seeds.pop(); seed !== undefined; seed = seeds.pop()) {
    if (!isOpen(seed)) continue;
    const row = Math.floor(seed / columns);
    let [first, last] = [seed, seed];
    while (first > row * columns && isOpen(first - 1)) first--;
    while (last < (row + 1) * columns - 1 && isOpen(last + 1)) last++;
    for (let at = first; at <= last; at++) outside.add(at);
    if (row > 0) seedRuns(first - columns, last - columns);
    if (row < rows - 1) seedRuns(first + columns, last + columns);
    if (pacer.due) await pacer.rest();
  }
  return outside;
}

/** A mask of rows × columns, from all the data in row-major order with NaN at its gaps. */
export async function findUnobserved(
  word: LeaveWord,
  shape: readonly number[],
  pieces: AsyncIterable<{ marked: FloatArray }>,
  signal?: AbortSignal,
): Promise<Source> {
  const [[rows, columns], depth] = [shape, sliceCount(shape)];
  const observed = new Bits(rows * columns);
  let done = 0;
  for await (const { marked } of pieces) {
    for (let i = 0; i < marked.length; i++) {
      if (Number.isNaN(marked[i])) continue;
      const pixel = Math.floor((done + i) / depth);
      observed.add(pixel);
      i = (pixel + 1) * depth - done - 1;
    }
    done += marked.length;
  }
  const outside = word === 'outside' ? await flood(observed, rows, columns, signal) : undefined;
  const isLeft = (pixel: number): boolean => outside?.has(pixel) ?? !observed.has(pixel);
  return {
    shape: [rows, columns],
    read({ start: [top, left], shape: box }) {
      const data = new Uint8Array(entryCount(box));
      for (let row = 0, at = 0; row < box[0]; row++) {
        const first = (top + row) * columns + left;
        for (let column = 0; column < box[1]; column++) data[at++] = +isLeft(first + column);
      }
      return Promise.resolve({ data, shape: box });
    },
  };
}
