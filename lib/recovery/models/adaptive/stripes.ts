/** Stripes: whole columns, or rows, of a slice that are shifted by a constant. */
import type { Kernel } from '../../../../binding.js';
import { sum } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { Scene } from '../model.js';

/**
 * The standard errors, by the sign test, at which a line counts as shifted: to call the data
 * striped; to correct it against a median filter, which stripes bias; and against the model.
 */
const EVIDENCE = { found: 4, rough: 5, fine: 2.5 };

/** Data is striped if this share of its lines is shifted by so many of their own deviations. */
const STRIPED_SHARE = 0.01;
const DEVIATIONS = 2;

/** Misses smaller than this have no sign. */
const FLOOR = 1e-4;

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

  /** Looks for lines of the data that stand apart from the estimate x. */
  static async find(scene: Scene, x: FloatArray): Promise<Stripes> {
    const stripes = new Stripes(scene, x);
    for (const axis of [0, 1]) {
      await scene.session.run([stripes.#kernel(axis, EVIDENCE.found, false)]);
      const lines = scene.data.length / scene.shape[axis];
      if (sum(stripes.#counts) > STRIPED_SHARE * lines) stripes.axes.push(axis);
    }
    return stripes;
  }

  /** Takes them out of the data. With `belief`, x is the model's and outliers are known. */
  removal(belief?: FloatArray): Kernel[] {
    const errors = belief ? EVIDENCE.fine : EVIDENCE.rough;
    return this.axes.map((axis) => this.#kernel(axis, errors, true, belief));
  }

  #kernel(axis: number, errors: number, remove: boolean, belief?: FloatArray): Kernel {
    const { shape, data } = this.#scene;
    const test = { errors, deviations: DEVIATIONS, floor: FLOOR };
    return {
      kernel: 'destripe',
      shape,
      data,
      belief,
      x: this.#x,
      axis,
      ...test,
      remove,
      counts: this.#counts,
    };
  }
}
