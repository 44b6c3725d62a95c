/** Observed entries set aside, on which a completion's error can be measured without the truth. */
import { inChunks } from '../../../core/pacing.js';
import { sliceCount, stridesOf } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';

/** The share set aside. More steadies the estimate, but leaves less to learn from. */
const MOST_SHARE = 0.08;
const MOST_ENTRIES = 16_000;

/** Where gaps are few, so must these be, or they would be a harder test than the gaps themselves. */
const LEAST_SHARE = 0.03;
const SHARE_OF_GAPS = 0.15;

/** Probes behind the test for a pattern in the gaps: more where gaps are rare, to meet some. */
const PROBES = { least: 20_000, most: 200_000, gaps: 200 };

/** Gaps are clustered if an observed entry's neighbour is this much likelier to be observed. */
const CLUSTERED = 0.08;

/** An axis along which a gap's neighbour is this much less likely observed is lost as a whole. */
const TIED = 0.1;

/** A number in [0, 1) that has no pattern in its argument. */
function scatter(index: number): number {
  const mixed = Math.imul(index ^ (index >>> 15) ^ 0x5bd1e995, 0x2c1b3c6d);
  const more = Math.imul(mixed ^ (mixed >>> 12), 0x297a2d39);
  return ((more ^ (more >>> 15)) >>> 0) / 2 ** 32;
}

/** The distance between neighbours along each axis of a stack. */
function stepsOf(shape: readonly number[]): number[] {
  return [shape[1], 1, ...stridesOf(shape.slice(2)).map((stride) => stride * shape[0] * shape[1])];
}

/** How much likelier a neighbour along an axis is to be observed beside an entry than beside a gap. */
function affinity(
  { data, rate }: Scene,
  step: number,
  length: number,
): { ratio: number; real: boolean } {
  const counts = [0, 0, 0, 0];
  const probes = Math.ceil(
    Math.min(data.length, PROBES.most, Math.max(PROBES.least, PROBES.gaps / (1 - rate))),
  );
  for (let probe = 0; probe < probes; probe++) {
    const at = Math.floor(((probe + scatter(probe)) * data.length) / probes);
    if (Math.floor(at / step) % length === length - 1) continue;
    counts[2 * Number(Number.isNaN(data[at])) + Number(Number.isNaN(data[at + step]))]++;
  }
  const [both, first, second, neither] = counts;
  const margins = (both + first) * (second + neither) * (both + second) * (first + neither);
  // Pearson's χ², with five standard deviations as proof.
  const real = (both * neither - first * second) ** 2 * probes > 25 * margins;
  return { ratio: second / (second + neither) / (both / (both + first)), real };
}

export class Holdout {
  /** The gaps have a pattern that the entries set aside do not share. */
  structured = false;
  readonly #scene: Scene;
  readonly #places: number[] = [];
  readonly #values: number[] = [];

  private constructor(scene: Scene) {
    this.#scene = scene;
  }

  /** Turns some observed entries into gaps: whole pixels, if that is how the real gaps come. */
  static async take(scene: Scene): Promise<Holdout> {
    const { shape, data, rate } = scene;
    const holdout = new Holdout(scene);
    const steps = stepsOf(shape);
    let offsets = [0];
    const tied: number[] = [];
    steps.forEach((step, axis) => {
      const { ratio, real } = affinity(scene, step, shape[axis]);
      if (!real || Math.abs(ratio - 1) < CLUSTERED) return;
      if (axis < 2 || ratio > TIED) holdout.structured = true;
      else tied.push(axis);
    });
    for (const axis of tied) {
      offsets = offsets.flatMap((offset) =>
        Array.from({ length: shape[axis] }, (_, i) => offset + i * steps[axis]),
      );
    }

    const wanted = Math.min(MOST_SHARE, Math.max(LEAST_SHARE, SHARE_OF_GAPS * (1 - rate)));
    const share = Math.min(
      wanted,
      (MOST_ENTRIES * Math.min(offsets.length, 8)) / (rate * data.length),
    );
    await inChunks(data.length, (begin, end) => {
      for (let cell = Math.floor(share * begin); cell < Math.floor(share * end); cell++) {
        const first = Math.floor((cell + scatter(cell)) / share);
        if (tied.some((axis) => Math.floor(first / steps[axis]) % shape[axis] > 0)) continue;
        for (const offset of offsets) holdout.#withhold(first + offset);
      }
    });
    return holdout;
  }

  get count(): number {
    return this.#places.length;
  }

  /**
   * The root mean square by which an estimate misses them. It gives NaN where it has no value.
   * `scales` has each slice's unit.
   */
  error(estimate: (place: number) => number, scales?: Float64Array): number {
    const plane = this.#scene.data.length / sliceCount(this.#scene.shape);
    let [total, count] = [0, 0];
    this.#places.forEach((place, i) => {
      const miss = (estimate(place) - this.#values[i]) * (scales?.[Math.floor(place / plane)] ?? 1);
      if (Number.isNaN(miss)) return;
      total += miss ** 2;
      count++;
    });
    return Math.sqrt(total / count);
  }

  /** Gives them back to the data. */
  restore(): void {
    this.#places.forEach((place, i) => (this.#scene.data[place] = this.#values[i]));
  }

  #withhold(place: number): void {
    const { data } = this.#scene;
    if (place >= data.length || Number.isNaN(data[place])) return;
    this.#places.push(place);
    this.#values.push(data[place]);
    data[place] = NaN;
  }
}
