/** Stripes: whole columns, or rows, of a slice that are shifted by a constant. */
import type { Destripe, Kernel } from '../../../binding.js';
import { largest, sum } from '../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../core/tensor.js';
import type { Scene } from '../scene.js';
import { sampleQuantiles } from './quantiles.js';

/**
 * The standard errors, by the sign test, at which a line counts as shifted: to call the data
 * striped; to correct it against a median filter, which stripes bias; and against the model,
 * whose own errors run along lines too unless noise drowns them.
 */
const EVIDENCE = { found: 4, rough: 5, fine: 2.5 };

/**
 * Data is striped if a share of its lines is shifted by so many of their own deviations: many
 * plainly, or a few beyond doubt. A road along a column is neither.
 */
const SIGNS = [
  { share: 0.03, deviations: 2 },
  { share: 0.002, deviations: 10 },
];

const FEWEST_LINES = 8;

/** A shift in more than this share of a slice's lines is the slice's own. */
const WHOLE_SLICE = 0.7;

/** Misses smaller than this have no sign. */
const FLOOR = 1e-4;

/** A median filter shifts the lines of a smooth scene by up to the step between two of them. */
async function filterBias(scene: Scene, x: FloatArray, axis: number): Promise<number> {
  const lags = scene.shape.map((_, other) => Number(other === 1 - axis));
  const [{ low, high }] = await sampleQuantiles(
    { ...scene, data: x, rate: 1 },
    { lags, tail: 0.25, pooled: true },
  );
  return Math.max(FLOOR, Math.abs(low) + Math.abs(high));
}

export class Stripes {
  /** The axes that stripes run along. */
  readonly axes: number[] = [];
  readonly #scene: Scene;
  readonly #x: FloatArray;
  readonly #counts: Float64Array;

  private constructor(scene: Scene, x: FloatArray) {
    this.#scene = scene;
    this.#x = x;
    this.#counts = scene.session.doubles(sliceCount(scene.shape));
  }

  /** Looks for lines of the data that stand apart from x, its median within each slice. */
  static async find(scene: Scene, x: FloatArray): Promise<Stripes> {
    const stripes = new Stripes(scene, x);
    for (const axis of [0, 1]) {
      // A line stands out only among others.
      if (scene.shape[1 - axis] < FEWEST_LINES) continue;
      const floor = await filterBias(scene, x, axis);
      const lines = scene.data.length / scene.shape[axis];
      for (const { share, deviations } of SIGNS) {
        const test = { errors: EVIDENCE.found, deviations, floor, remove: false };
        await scene.session.run([{ ...stripes.#kernel(axis), ...test }]);
        if (sum(stripes.#counts) <= share * lines) continue;
        stripes.axes.push(axis);
        break;
      }
    }
    return stripes;
  }

  /** Whether x misses most lines of some slice alike, so that it is no pilot to the stripes. */
  async missesWholeSlices(): Promise<boolean> {
    const { session, shape } = this.#scene;
    const [axis] = this.axes;
    const floor = await filterBias(this.#scene, this.#x, axis);
    const test = { errors: EVIDENCE.found, deviations: 0, floor, remove: false };
    await session.run([{ ...this.#kernel(axis), ...test }]);
    return largest(this.#counts) > WHOLE_SLICE * shape[1 - axis];
  }

  /** Takes out the lines with that much evidence. With `inliers`, outliers are left out of it. */
  removal(evidence: keyof typeof EVIDENCE, inliers?: FloatArray): Kernel[] {
    const test = { errors: EVIDENCE[evidence], deviations: 0, remove: true, inliers };
    return this.axes.map((axis) => ({ ...this.#kernel(axis), ...test }));
  }

  #kernel(axis: number): Omit<Destripe, 'errors' | 'deviations' | 'remove'> {
    const { shape, data } = this.#scene;
    return {
      kernel: 'destripe',
      shape,
      data,
      x: this.#x,
      axis,
      floor: FLOOR,
      counts: this.#counts,
    };
  }
}
