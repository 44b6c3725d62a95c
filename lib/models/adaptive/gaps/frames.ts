/** Slices that are lost whole, from those before and after them: straight, by a cubic, or along motion. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { entryCount, sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';
import type { Census } from './census.js';

/** A frame, and up to two known ones either side of it along one axis, the nearest first. */
interface Flanks {
  frame: number;
  before: number[];
  after: number[];
  /** Where a frame lies along that axis. */
  timeOf: (frame: number) => number;
}

/** The slices of a stack as `channels` runs of frames. A frame is whatever the smooth axes count. */
export class Frames {
  readonly channels: number;
  readonly known: boolean[];
  readonly #axes: { step: number; length: number; times?: readonly number[] }[];

  constructor(
    { shape, settings, tile }: Scene,
    known: (slice: number) => boolean,
    channels: number,
  ) {
    const last = shape.length - 1;
    this.channels = channels;
    this.known = Array.from({ length: sliceCount(shape) / channels }, (_, frame) => known(frame));
    this.#axes = settings.directions
      .filter((axis) => axis >= (channels > 1 ? 3 : 2))
      .toReversed()
      .map((axis) => ({
        step: entryCount(shape.slice(axis + 1)),
        length: shape[axis],
        times: axis === last ? settings.times?.slice(tile.origin?.[last] ?? 0) : undefined,
      }));
  }

  /** The nearest known frames on both sides, along the axis where they are nearest. */
  flanksOf(frame: number): number[] {
    const flanks = this.#bestFlanks(frame, this.known);
    return flanks ? [flanks.before[0], flanks.after[0]] : [];
  }

  /** How many steps those are away, as a harmonic mean. Infinite if there are none. */
  spanOf(frame: number): number {
    return Math.min(
      ...this.#axes.map((_, axis) => this.#span(this.#flanks(frame, axis, this.known), axis)),
    );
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
  outlying(): Set<number> {
    const reached = new Set(
      this.rounds()
        .flat()
        .map(({ frame }) => frame),
    );
    return new Set(
      [...this.known.keys()].filter((frame) => !this.known[frame] && !reached.has(frame)),
    );
  }

  /** The same as a round, for known frames, whose gaps their neighbours may not have. */
  between(frames: readonly number[]): Flanks[] {
    return frames.flatMap((frame) => this.#bestFlanks(frame, this.known) ?? []);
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
    return { frame, before, after, timeOf: (other) => times?.[placeOf(other)] ?? placeOf(other) };
  }

  #span({ frame, before, after }: Flanks, axis: number): number {
    if (before.length === 0 || after.length === 0) return Infinity;
    return 2 / this.#axes[axis].step / (1 / (frame - before[0]) + 1 / (after[0] - frame));
  }

  #bestFlanks(frame: number, known: readonly boolean[]): Flanks | undefined {
    const all = this.#axes.map((_, axis) => this.#flanks(frame, axis, known));
    const spans = all.map((flanks, axis) => this.#span(flanks, axis));
    const least = Math.min(...spans);
    return least < Infinity ? all[spans.indexOf(least)] : undefined;
  }
}

/** Colours, and the bands of a time series, are lost together. Otherwise each slice is a frame. */
export function framesOf(scene: Scene, census: Census): Frames {
  const { shape, settings } = scene;
  const channels = shape.length > 3 && !settings.directions.includes(2) ? shape[2] : 1;
  const count = census.inSlices.length / channels;
  const isKnown = (frame: number): boolean =>
    Array.from({ length: channels }).some((_, channel) => !census.isLost(channel * count + frame));
  return new Frames(scene, isKnown, channels);
}

/** Sets the lost frames of x by Lagrange's polynomial through `reach` frames on each side. */
export function interpolateFrames(
  { shape }: Scene,
  frames: Frames,
  x: FloatArray,
  reach: 1 | 2,
): Kernel[] {
  const plane = shape[0] * shape[1];
  const apply = entrywise(shape.slice(0, 2));
  return frames
    .rounds()
    .flat()
    .flatMap(({ frame, before, after, timeOf }) => {
      const nodes = [before, after].flatMap((side) =>
        side.slice(0, Math.min(reach, before.length, after.length)),
      );
      const weightOf = (node: number): number =>
        nodes.reduce(
          (weight, other) =>
            other === node
              ? weight
              : (weight * (timeOf(frame) - timeOf(other))) / (timeOf(node) - timeOf(other)),
          1,
        );
      return Array.from({ length: frames.channels }, (_, channel) => {
        const sliceOf = (at: number): FloatArray =>
          x.subarray((channel * frames.known.length + at) * plane).subarray(0, plane);
        return nodes.map((node, i) =>
          apply(i === 0 ? 'copy' : 'add', sliceOf(frame), sliceOf(node), weightOf(node)),
        );
      }).flat();
    });
}

/** Sets the lost frames of x, and the `partial` ones, along the motion between those of `source`, its copy. */
export function followMotion(
  { session, shape }: Scene,
  frames: Frames,
  partial: readonly number[],
  x: FloatArray,
  source: FloatArray,
): Kernel[] {
  const rounds = [...frames.rounds(), frames.between(partial)];
  return rounds.flatMap((round, i): Kernel[] => {
    if (round.length === 0) return [];
    const triples = session.doubles(4 * round.length);
    round.forEach(({ frame, before: [from], after: [to], timeOf }, at) => {
      triples.set(
        [frame, from, to, (timeOf(frame) - timeOf(from)) / (timeOf(to) - timeOf(from))],
        4 * at,
      );
    });
    return [
      {
        kernel: 'flow',
        shape,
        x,
        source: i < rounds.length - 1 ? x : source,
        channels: frames.channels,
        count: round.length,
        triples,
      },
    ];
  });
}
