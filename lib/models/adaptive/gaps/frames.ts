/** A stack's slices as frames in time or on a grid of views, and the known ones beside each. */
import { largest } from '../../../core/statistics.js';
import { entryCount } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { BAND_AXIS } from '../../problem.js';
import { axesWith } from '../profile.js';
import { FEWEST_OBSERVED, WELL_OBSERVED } from '../tuning.js';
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

interface Axis {
  step: number;
  length: number;
  /** The dates or the wavelengths, unless they are evenly spaced. */
  positions?: readonly number[];
  wraps: boolean;
}

function axisOf({ shape, settings, given }: LoadedTile, axis: number): Axis {
  const dates = axis === shape.length - 1 ? settings.times : undefined;
  const positions = dates ?? (axis === BAND_AXIS ? settings.wavelengths : undefined);
  const [first, length] = [given.origin?.[axis] ?? 0, shape[axis]];
  return {
    step: entryCount(shape.slice(axis + 1)),
    length,
    positions: positions?.slice(first, first + length),
    wraps: Boolean(settings.wrap?.includes(axis)) && length === (given.sceneShape ?? shape)[axis],
  };
}

/** Beyond the ends of an axis that wraps, the positions go on after one mean step. */
function positionAt({ length, positions }: Axis, place: number): number {
  if (!positions) return place;
  const turns = Math.floor(place / length);
  const round = turns && (length * (positions[length - 1] - positions[0])) / (length - 1);
  return positions[place - turns * length] + turns * round;
}

/** The slices of a stack as `channels` runs of frames. A frame is whatever the smooth axes count. */
export class Frames {
  readonly channels: number;
  readonly known: boolean[];
  /** The share of each frame. */
  readonly #observed: Float64Array;
  /** The number of each frame's shot. */
  readonly #shots: number[];
  readonly #axes: Axis[];
  /** Bands that hold one value say nothing of their neighbours. */
  readonly #isBlank: (frame: number) => boolean;

  /** Colours, and the bands of a time series, are lost together. Otherwise each slice is a frame. */
  constructor(tile: LoadedTile, counts: GapCounts) {
    const { shape, settings, extent } = tile;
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
      .map((axis) => axisOf(tile, axis));
    const hasSpectrum = axesWith('spectrum', settings.kind, shape.length).length > 0;
    const isConstant = (frame: number): boolean =>
      counts.inSlices[frame] >= FEWEST_OBSERVED &&
      extent.ends[2 * frame] === extent.ends[2 * frame + 1];
    const mayBeBlank =
      hasSpectrum &&
      channels === 1 &&
      !this.known.every((known, frame) => !known || isConstant(frame));
    this.#isBlank = (frame) => mayBeBlank && isConstant(frame);
  }

  slicesOf(frame: number): number[] {
    return Array.from({ length: this.channels }, (_, k) => k * this.known.length + frame);
  }

  /** Along the axis where they are nearest. Undefined if the frame lies between no known ones. */
  flanksOf(frame: number): Flanks | undefined {
    return this.known[frame] && this.#isBlank(frame)
      ? undefined
      : this.#bestFlanks(frame, this.known);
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
      .filter((frame) => this.known[frame] && this.hasGaps(frame) && !this.#isBlank(frame))
      .flatMap((frame) => this.#bestFlanks(frame, sources) ?? []);
  }

  #flanks(frame: number, axis: number, known: readonly boolean[]): Flanks {
    const { step, length, wraps } = this.#axes[axis];
    const place = Math.floor(frame / step) % length;
    // How many steps away each was found. Round a short axis, one frame may be met from both sides.
    const offsets = new Map([[frame, 0]]);
    const [before, after] = [-1, 1].map((way) => {
      const found: number[] = [];
      const room = wraps ? length - 1 : way < 0 ? place : length - 1 - place;
      for (let away = 1; away <= room && found.length < 2; away++) {
        const other = frame + (((place + way * away + length) % length) - place) * step;
        if (!known[other] || this.#isBlank(other) || offsets.has(other)) continue;
        found.push(other);
        offsets.set(other, way * away);
      }
      return found;
    });
    const offsetOf = (other: number): number => offsets.get(other) ?? NaN;
    const span = 2 / (1 / offsetOf(after[0]) - 1 / offsetOf(before[0])) || Infinity;
    const timeOf = (other: number): number => positionAt(this.#axes[axis], place + offsetOf(other));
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
