/** A stack's slices as frames in time or on a grid of views, and the known ones beside each. */
import { largest } from '../../../core/statistics.js';
import { entryCount } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { WELL_OBSERVED } from '../tuning.js';
import { shotsOf } from '../motion/cuts.js';
import type { GapCounts } from './counts.js';

/** A frame, and up to two known ones either side of it along one axis, the nearest first. At a cut both sides are the nearest of its own shot. */
export interface Flanks {
  frame: number;
  before: number[];
  after: number[];
  /** How many steps the nearest are away, as a harmonic mean. Infinite if a side has none. */
  span: number;
  /** Where a frame lies along that axis. */
  timeOf: (frame: number) => number;
}

/** The slices of a stack as `channels` runs of frames. A frame is whatever the smooth axes count. */
export class Frames {
  readonly channels: number;
  readonly known: boolean[];
  /** The share of each frame. */
  readonly #observed: Float64Array;
  /** The number of each frame's shot. */
  readonly #shots: number[];
  readonly #axes: { step: number; length: number; times?: readonly number[] }[];

  /** Colours, and the bands of a time series, are lost together. Otherwise each slice is a frame. */
  constructor(tile: LoadedTile, counts: GapCounts) {
    const { shape, settings, given } = tile;
    const last = shape.length - 1;
    const channels = shape.length > 3 && !settings.directions.includes(2) ? shape[2] : 1;
    const count = counts.inSlices.length / channels;
    this.channels = channels;
    this.known = new Array<boolean>(count).fill(false);
    this.#observed = new Float64Array(count);
    counts.inSlices.forEach((observed, slice) => {
      this.known[slice % count] ||= !counts.isLost(slice);
      this.#observed[slice % count] += observed / counts.plane / channels;
    });
    this.#shots = shotsOf(tile, this.known);
    this.#axes = settings.directions
      .filter((axis) => axis >= (channels > 1 ? 3 : 2))
      .toReversed()
      .map((axis) => ({
        step: entryCount(shape.slice(axis + 1)),
        length: shape[axis],
        times: axis === last ? settings.times?.slice(given.origin?.[last] ?? 0) : undefined,
      }));
  }

  slicesOf(frame: number): number[] {
    return Array.from({ length: this.channels }, (_, k) => k * this.known.length + frame);
  }

  /** Along the axis where they are nearest. Undefined if the frame lies between no known ones. */
  flanksOf(frame: number): Flanks | undefined {
    return this.#bestFlanks(frame, this.known);
  }

  /** The lost frames that can be reached, in rounds: each may rest on those of the rounds before. */
  rounds(): Flanks[][] {
    const known = [...this.known];
    return this.#axes.map(() => {
      const round = [...known.keys()].flatMap((frame) =>
        known[frame] ? [] : (this.#bestFlanks(frame, known) ?? []),
      );
      for (const { frame } of round) known[frame] = true;
      return round;
    });
  }

  /** The lost frames that lie between no others. */
  beyond(): number[] {
    const reached = new Set(
      this.rounds()
        .flat()
        .map(({ frame }) => frame),
    );
    return [...this.known.keys()].filter((frame) => !this.known[frame] && !reached.has(frame));
  }

  hasGaps(frame: number): boolean {
    return this.#observed[frame] < 1 - 1e-9;
  }

  /** Whether each frame has enough observations for others to be drawn from it. */
  sources(): boolean[] {
    const enough = WELL_OBSERVED * largest(this.#observed);
    return Array.from(this.#observed, (share) => share >= enough);
  }

  /** The same as a round, for the known frames that have gaps, which their neighbours may not have. */
  partial(): Flanks[] {
    const sources = this.sources();
    return [...this.known.keys()]
      .filter((frame) => this.known[frame] && this.hasGaps(frame))
      .flatMap((frame) => this.#bestFlanks(frame, sources) ?? []);
  }

  #flanks(frame: number, axis: number, known: readonly boolean[]): Flanks {
    const { step, length, times } = this.#axes[axis];
    const placeOf = (other: number): number => Math.floor(other / step) % length;
    const [before, after] = [-1, 1].map((way) => {
      const found: number[] = [];
      for (let at = placeOf(frame) + way; at >= 0 && at < length && found.length < 2; at += way) {
        const other = frame + (at - placeOf(frame)) * step;
        if (known[other]) found.push(other);
      }
      return found;
    });
    const span = 2 / step / (1 / (frame - before[0]) + 1 / (after[0] - frame)) || Infinity;
    const timeOf = (other: number): number => times?.[placeOf(other)] ?? placeOf(other);
    const own = [before, after].map((side) =>
      side.filter((other) => this.#shots[other] === this.#shots[frame]),
    );
    if (span === Infinity || own.every((side) => side.length > 0))
      return { frame, before: own[0], after: own[1], span, timeOf };
    const nearest = [own.flat().at(0) ?? before[0]];
    return { frame, before: nearest, after: nearest, span, timeOf };
  }

  #bestFlanks(frame: number, known: readonly boolean[]): Flanks | undefined {
    const all = this.#axes.map((_, axis) => this.#flanks(frame, axis, known));
    const best = all.find(({ span }) => span === Math.min(...all.map((other) => other.span)));
    return best && best.span < Infinity ? best : undefined;
  }
}
