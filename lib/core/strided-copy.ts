/** Copies between any two arrangements of entries. */
import type { Pacer } from './async/pacing.js';

/** Where a box lies in a buffer, in entries. */
export interface Placement {
  bytes: Uint8Array;
  offset: number;
  strides: readonly number[];
}

interface Axis {
  length: number;
  from: number;
  to: number;
}

type Words = Uint8Array | Uint16Array | Uint32Array;

/** Words between two looks at the clock. Each may cost a page fault. */
const PACE = 2048;

/** From this length on, a contiguous run is worth the two objects that a block copy needs. */
const LONG_RUN = 64;

function wordsOf({ buffer, byteOffset, length }: Uint8Array, width: number): Words {
  const View = width === 1 ? Uint8Array : width === 2 ? Uint16Array : Uint32Array;
  return new View(buffer as ArrayBuffer, byteOffset, Math.floor(length / width));
}

/** Drops axes of length 1 and joins those that are contiguous on both sides. Innermost first. */
function simplify(axes: Axis[]): Axis[] {
  const joined: Axis[] = [];
  for (const axis of axes.filter(({ length }) => length > 1).sort((a, b) => a.to - b.to)) {
    const inner = joined.at(-1);
    if (inner && axis.from === inner.from * inner.length && axis.to === inner.to * inner.length) {
      inner.length *= axis.length;
    } else joined.push(axis);
  }
  // A short inner loop, such as one over three channels, would be mostly overhead.
  const long = joined.findIndex(({ length }) => length >= 8);
  if (long > 0) joined.unshift(...joined.splice(long, 1));
  return joined.length > 0 ? joined : [{ length: 1, from: 1, to: 1 }];
}

function copyRun(
  source: Words,
  from: number,
  target: Words,
  to: number,
  length: number,
  run: Axis,
): void {
  const { from: fromStep, to: toStep } = run;
  if (fromStep === 1 && toStep === 1 && length >= LONG_RUN) {
    target.set(source.subarray(from, from + length), to);
  } else {
    for (let i = 0; i < length; i++) target[to + i * toStep] = source[from + i * fromStep];
  }
}

/** Where a copy stands. Its loop is a function of its own, since V8 is slow to compile one that awaits. */
class Cursor {
  readonly #index: number[];
  #done = 0;

  constructor(
    private readonly inner: Axis,
    private readonly outer: readonly Axis[],
    private from: number,
    private to: number,
  ) {
    this.#index = outer.map(() => 0);
  }

  /** Copies about PACE words. Says whether any are left. */
  advance(source: Words, target: Words): boolean {
    const { inner } = this;
    for (let copied = 0; copied < PACE;) {
      const length = Math.min(PACE, inner.length - this.#done);
      const from = this.from + this.#done * inner.from;
      copyRun(source, from, target, this.to + this.#done * inner.to, length, inner);
      copied += length;
      this.#done = (this.#done + length) % inner.length;
      if (this.#done === 0 && !this.#nextRun()) return false;
    }
    return true;
  }

  #nextRun(): boolean {
    for (let axis = 0; axis < this.outer.length; axis++) {
      const { length, from, to } = this.outer[axis];
      const steps = ++this.#index[axis] < length ? 1 : 1 - length;
      this.from += steps * from;
      this.to += steps * to;
      if (steps === 1) return true;
      this.#index[axis] = 0;
    }
    return false;
  }
}

/** Copies a box of entries, each `width` bytes wide, between any two arrangements, bit for bit. */
export async function copyBox(
  shape: readonly number[],
  width: number,
  source: Placement,
  target: Placement,
  pacer: Pacer,
): Promise<void> {
  // An 8-byte entry is two words: copied as a double, a 64-bit integer might change as a NaN can.
  const words = width === 8 ? 2 : 1;
  const [inner, ...outer] = simplify([
    { length: words, from: 1, to: 1 },
    ...shape.map((length, axis) => ({
      length,
      from: source.strides[axis] * words,
      to: target.strides[axis] * words,
    })),
  ]);
  const [from, to] = [source, target].map(({ bytes }) => wordsOf(bytes, width / words));
  const cursor = new Cursor(inner, outer, source.offset * words, target.offset * words);
  await pacer.repeat(() => cursor.advance(from, to));
}
