/**
 * Finds rows, columns or slices that are wholly missing along an axis where the model has no
 * smoothness to go by. Low rank alone says nothing about them.
 */
import { entryCount, type FloatArray } from '../../core/tensor.js';
import { forEachLine, slabs, type Window } from '../../core/window.js';
import { BAND_AXIS, bandNumber, type Settings } from '../../models/problem.js';
import type { Piece } from '../request/marking.js';

/** A longer axis is not watched, so that the survey's memory stays bounded. */
const LONGEST_WATCHED = 1 << 22;

/** Entries between two looks at whether anything is still unseen, which is seldom for long. */
const GLANCE = 1 << 11;

export class Coverage {
  /** For each axis that still has any, a flag on the positions where nothing has been observed. */
  readonly #unseen = new Map<number, Uint8Array>();
  readonly #settings: Settings;

  constructor(shape: readonly number[], settings: Settings) {
    this.#settings = settings;
    const smooth = settings.model === 'tnn' ? [] : settings.directions;
    for (const [axis, length] of shape.entries()) {
      if (smooth.includes(axis) || length > LONGEST_WATCHED) continue;
      this.#unseen.set(axis, new Uint8Array(length).fill(1));
    }
  }

  add({ window, marked }: Piece): void {
    let done = 0;
    for (const part of slabs(window, GLANCE)) {
      if (this.#unseen.size === 0) return;
      this.#watch(part, marked.subarray(done, (done += entryCount(part.shape))));
    }
  }

  #watch({ start, shape }: Window, marked: FloatArray): void {
    const last = shape.length - 1;
    for (const [axis, unseen] of this.#unseen) {
      forEachLine(shape, (offset, position) => {
        for (let i = 0; i < shape[last]; i++) {
          const at = start[axis] + (axis === last ? i : position[axis]);
          if (!unseen[at] && axis !== last) break;
          if (unseen[at] && Number.isFinite(marked[offset + i])) unseen[at] = 0;
        }
      });
      if (!unseen.includes(1)) this.#unseen.delete(axis);
    }
  }

  get state(): [axis: number, unseen: ArrayLike<number>][] {
    return [...this.#unseen];
  }

  merge(state: Coverage['state']): void {
    const others = new Map(state);
    for (const [axis, unseen] of this.#unseen) {
      const other = others.get(axis) ?? [];
      for (let i = 0; i < unseen.length; i++) unseen[i] &= other[i] ?? 0;
      if (!unseen.includes(1)) this.#unseen.delete(axis);
    }
  }

  warning(): string | undefined {
    for (const [axis, unseen] of this.#unseen) {
      const first = unseen.indexOf(1);
      const part = ['row', 'column'].at(axis) ?? `slice along axis ${axis}`;
      const remedy =
        this.#settings.model === 'tnn'
          ? 'Use a model with smoothness, such as "adaptive".'
          : `If neighbours along axis ${axis} are alike, add it to directions (--directions).`;
      return `A whole ${part} is missing (index ${axis === BAND_AXIS ? bandNumber(this.#settings, first) : first}), and low rank alone cannot tell what it held. ${remedy}`;
    }
    return undefined;
  }
}
