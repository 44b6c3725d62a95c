/**
 * The variables of one model. Every model is
 *
 *     minimise  Σ regulariser(K x) + loss(x − data)
 *
 * with a split and a multiplier for each term, the loss included.
 */
import type { System, TermBuffers } from '../../binding.js';
import type { Basis } from '../algebra/transform.js';
import type { Session } from '../core/session.js';
import { entryCount, sliceCount, type FloatArray } from '../core/tensor.js';
import { createTerm, differenceGains, planeDifference, type Regulariser } from './terms.js';

export interface Problem {
  shape: readonly number[];
  /** A stack, NaN at the gaps. */
  data: FloatArray;
  /** The loss's weight: λ, or infinity to hold the observed entries fixed. */
  weight: number;
  /** A factor on that weight for each entry, and the Huber knee of each slice. */
  entryWeights?: FloatArray;
  knees?: Float64Array;
  regularisers: readonly Regulariser[];
  /** Where nuclear norms are taken. */
  basis: Basis;
  /** Where equation 29 is diagonal: `basis`, unless a trailing difference calls for the DFT. */
  solveBasis: Basis;
  /** Rows and columns reflect at the edges; otherwise they wrap round. */
  reflect: boolean;
  /** A quadratic form on the diagonal differences of every slice: three planes, aa, ab and bb. */
  steering?: FloatArray;
}

export interface Term extends Regulariser {
  buffers: TermBuffers;
  /** ‖K x‖² of each slice, as last measured. */
  energies: Float64Array;
  /**
   * It works on x as the solve leaves it, and may have a penalty for each slice. Any other term
   * takes a detour from the entries and back, and has one penalty.
   */
  resident: boolean;
}

/** In normalised units. A residual needs some scale even where the solution is a constant. */
export const NEGLIGIBLE = 1e-4;

/** The places in `controls`. */
export const CONTROL = { penalty: 0, relaxation: 1, exact: 2 } as const;

export class Solver {
  /** The estimate: a stack of entries between iterations. */
  readonly x: FloatArray;
  readonly controls: Float64Array;
  readonly terms: readonly Term[];
  readonly loss: TermBuffers;
  /** The two terms of the steering, which share their weights and penalties, or none. */
  readonly steered: readonly TermBuffers[] = [];
  /** Equation 29's denominator. Its `curvature` is the model's to set. */
  readonly system: System;
  /** The weight of a squared gradient in each slice, which needs no split. */
  readonly stiffness: Float64Array;
  /** Differences this small count as zero in the residuals. */
  negligible = NEGLIGIBLE;
  readonly problem: Problem;
  /** One number. Raising it makes the kernels forget what an earlier problem taught them. */
  readonly restarts: Float64Array;
  /** Where the terms that are not resident work. */
  readonly detour?: FloatArray;
  readonly #gains: (Float64Array | undefined)[];

  constructor(session: Session, problem: Problem) {
    const { shape, reflect } = problem;
    const slices = sliceCount(shape);
    this.problem = problem;
    this.x = session.floats(entryCount(shape));
    this.controls = session.doubles(3).fill(1);
    const buffersFor = (axis: number | undefined, weight: Regulariser['weight']): TermBuffers =>
      createTerm(session, shape, planeDifference(axis, reflect), weight, this.controls);
    this.loss = buffersFor(undefined, problem.weight);
    this.terms = problem.regularisers.map((regulariser) => {
      const { norm, axis, weight } = regulariser;
      const resident =
        norm === 'nuclear' && (axis ?? 0) < 2 && problem.basis === problem.solveBasis;
      return {
        ...regulariser,
        buffers: buffersFor(axis, weight),
        energies: session.doubles(slices),
        resident,
      };
    });
    if (problem.steering) {
      const falling = createTerm(session, shape, { along: 'falling', reflect }, 1, this.controls);
      const rising = createTerm(session, shape, { along: 'rising', reflect }, 1, this.controls);
      this.steered = [
        falling,
        { ...rising, weights: falling.weights, penalties: falling.penalties },
      ];
    }
    this.#gains = this.terms.map(({ axis = 0 }) =>
      axis < 2 ? undefined : differenceGains(shape, axis),
    );
    if (this.terms.some((term) => !term.resident)) this.detour = session.floats(entryCount(shape));
    const [identity, down, across, curvature, cross] = Array.from({ length: 5 }, () =>
      session.doubles(slices),
    );
    this.system = { identity, down, across, curvature, cross };
    this.stiffness = new Float64Array(slices);
    this.restarts = session.doubles(1);
  }

  /** Every term but the loss. */
  get constraints(): TermBuffers[] {
    return [...this.terms.map((term) => term.buffers), ...this.steered];
  }

  /** Call it whenever a term's penalties have changed. */
  updateSystem(): void {
    const { identity, down, across, cross } = this.system;
    const steering = this.steered.at(0)?.penalties;
    identity.set(this.loss.penalties);
    for (let slice = 0; slice < identity.length; slice++) {
      // The two diagonals' DᵀD add up to 2 R + 2 C − R C.
      const steered = steering?.[slice] ?? 0;
      down[slice] = across[slice] = 2 * steered + this.stiffness[slice];
      cross[slice] = -steered;
    }
    this.terms.forEach(({ axis, buffers }, index) => {
      const gains = this.#gains[index];
      const part = axis === 0 ? down : axis === 1 ? across : identity;
      for (let slice = 0; slice < part.length; slice++) {
        part[slice] += buffers.penalties[slice] * (gains ? gains[slice] ** 2 : 1);
      }
    });
  }
}
