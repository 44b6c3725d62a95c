/** How singular values are shrunk: by the coarse filters, by the fine ones, or by the SVD. */
import type { Precision } from '../core/session.js';

/**
 * The coarse filters take a third less work, and serve a tolerance that hides their error. Their
 * ripple could make a long run diverge, and a change of filters costs iterations, so it comes late.
 */
const COARSE = { tolerance: 0.02, iterations: 40 };

/** The residual below which the filters' own error would be what is left. */
const ROUGH_REACHES = 5e-3;

/** Exact steps begin this near the tolerance, so that the last few iterations have them. */
const HEAD_START = 1.2;

/** Rough steps that have not got there in this many iterations will not. */
const ROUGH_ITERATIONS = 100;

export class Accuracy {
  /** The coming iteration uses the coarse filters, or the SVD. */
  coarse: boolean;
  exact = false;
  /** The last iteration was as accurate as the result must be. */
  sufficient = false;
  readonly #tolerance: number;
  readonly #needsExact: boolean;

  /** A result in double precision always comes from exact steps. */
  constructor(precision: Precision, tolerance: number, coarse: boolean) {
    this.#tolerance = tolerance;
    this.#needsExact = precision === 'double' || tolerance < ROUGH_REACHES;
    this.coarse = coarse && tolerance >= COARSE.tolerance && !this.#needsExact;
  }

  review(iteration: number, residual: number): void {
    this.sufficient = this.exact || !this.#needsExact;
    this.coarse &&= iteration < COARSE.iterations;
    const near = residual < Math.max(ROUGH_REACHES, HEAD_START * this.#tolerance);
    this.exact ||= (this.#needsExact && near) || iteration >= ROUGH_ITERATIONS;
  }
}
