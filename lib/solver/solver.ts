/**
 * The variables of one model, and the kernels of one iteration over them. Every model is
 *
 *     minimise  Σ regulariser(K x) + loss(x − data)
 *
 * with a split and a multiplier for each term, the loss included.
 */
import type { Kernel, TermBuffers } from '../../binding.js';
import type { Basis } from '../algebra/transform.js';
import { entrywise } from '../core/entrywise.js';
import type { Session } from '../core/session.js';
import { entryCount, sliceCount, type FloatArray } from '../core/tensor.js';
import { FILTERS } from './filters.js';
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

export const CONTROL = { penalty: 0, relaxation: 1, exact: 2 } as const;

export class Solver {
  /** The estimate: a stack of entries between iterations. */
  readonly x: FloatArray;
  readonly controls: Float64Array;
  readonly terms: readonly Term[];
  readonly loss: TermBuffers;
  /** The two terms of the steering, which share their weights and penalties, or none. */
  readonly steered: readonly TermBuffers[] = [];
  /** For each slice, the weight of a quadratic term on the Laplacian, which the solve absorbs. */
  readonly curvature: Float64Array;
  /** Differences this small count as zero in the residuals. */
  negligible = NEGLIGIBLE;
  readonly problem: Problem;
  readonly #system: Float64Array;
  readonly #restart: Float64Array;
  readonly #detour?: FloatArray;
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
    if (this.terms.some((term) => !term.resident)) this.#detour = session.floats(entryCount(shape));
    this.curvature = new Float64Array(slices);
    this.#system = session.doubles(5 * slices);
    this.#restart = session.doubles(1);
  }

  /** Every term but the loss. */
  get constraints(): TermBuffers[] {
    return [...this.terms.map((term) => term.buffers), ...this.steered];
  }

  /** Equation 29's denominator. Call it whenever a term's penalties have changed. */
  updateSystem(): void {
    const system = this.#system.fill(0);
    for (let slice = 0; slice < this.curvature.length; slice++) {
      system[5 * slice] = this.loss.penalties[slice];
      system[5 * slice + 3] = this.curvature[slice];
      // The two diagonals' DᵀD add up to 2 R + 2 C − R C.
      const steered = this.steered.at(0)?.penalties[slice] ?? 0;
      system[5 * slice + 1] = system[5 * slice + 2] = 2 * steered;
      system[5 * slice + 4] = -steered;
    }
    this.terms.forEach(({ axis, buffers }, index) => {
      const gains = this.#gains[index];
      const part = axis === 0 || axis === 1 ? axis + 1 : 0;
      for (let slice = 0; slice < this.curvature.length; slice++) {
        system[5 * slice + part] += buffers.penalties[slice] * (gains ? gains[slice] ** 2 : 1);
      }
    });
  }

  /** Forgets what an earlier problem in these buffers taught the kernels. */
  restart(): void {
    this.#restart[0]++;
  }

  /** Sets each term's `energies` from x, which it leaves as it is. */
  measure(): Kernel[] {
    const { shape } = this.problem;
    return this.#visitTerms(this.problem.solveBasis.forward(this.x), (x, terms) =>
      terms.map(({ buffers: { along, reflect }, energies }) => {
        return { kernel: 'energy', shape, x, along, reflect, energies };
      }),
    );
  }

  /** An iteration that takes x as it is given, in place of solving for it. `inBasis` sees x transformed. */
  warmIteration(inBasis: readonly Kernel[]): Kernel[] {
    return this.#updateTerms([...this.problem.solveBasis.forward(this.x), ...inBasis]);
  }

  /** Steps 3 to 6 of Algorithms 1 and 2. */
  iteration(): Kernel[] {
    return this.#updateTerms(this.#solveForTensor());
  }

  /** Equation 29. It leaves x in the solve's basis. */
  #solveForTensor(): Kernel[] {
    const { shape, solveBasis, reflect } = this.problem;
    const { x, controls } = this;
    const resident = this.terms.filter((term) => term.resident).map((term) => term.buffers);
    return [
      { kernel: 'pull', shape, x, terms: [this.loss], accumulate: false },
      ...this.terms.flatMap((term) => this.#pullBack(term)),
      ...solveBasis.forward(x),
      { kernel: 'pull', shape, x, terms: [...resident, ...this.steered], accumulate: true },
      { kernel: 'solve', shape, x, system: this.#system, controls, reflect },
    ];
  }

  /** Equations 30 to 32: each split by its proximal step, and its multiplier with it. */
  #updateTerms(intoBasis: Kernel[]): Kernel[] {
    const { shape, basis, data, entryWeights, knees, steering: form } = this.problem;
    const steer: Kernel[] = form
      ? [{ kernel: 'steer', shape, x: this.x, terms: this.steered, form }]
      : [];
    const shrinking = { paired: basis.paired, filters: FILTERS, restart: this.#restart };
    return [
      ...this.#visitTerms([...intoBasis, ...steer], (x, terms) => {
        const on = { shape, x, terms: terms.map((term) => term.buffers) };
        const nuclear = terms.every((term) => term.norm === 'nuclear');
        return [nuclear ? { kernel: 'shrink', ...on, ...shrinking } : { kernel: 'fit', ...on }];
      }),
      { kernel: 'fit', shape, x: this.x, terms: [this.loss], data, entryWeights, knees },
    ];
  }

  /** Shows each term the stack that it works on, and leaves x as entries. */
  #visitTerms(intoBasis: Kernel[], visit: (x: FloatArray, terms: Term[]) => Kernel[]): Kernel[] {
    const { shape, basis, solveBasis } = this.problem;
    const [source, target] = [this.x, this.#detour];
    const resident = this.terms.filter((term) => term.resident);
    const detour = (term: Term): Kernel[] => {
      const { axis = 0 } = term;
      if (term.resident || !target) return [];
      return [
        axis < 2
          ? entrywise(shape)('copy', target, source)
          : { kernel: 'differ', shape, target, source, axis, adjoint: false },
        ...(term.norm === 'nuclear' ? basis.forward(target) : []),
        ...visit(target, [term]),
      ];
    };
    return [
      ...intoBasis,
      ...visit(source, resident),
      ...solveBasis.inverse(source),
      ...this.terms.flatMap(detour),
    ];
  }

  /** The adjoint of a detour: adds the term's part of the right-hand side to x. */
  #pullBack({ resident, norm, axis = 0, buffers }: Term): Kernel[] {
    const { shape, basis } = this.problem;
    const [source, target] = [this.#detour, this.x];
    if (resident || !source) return [];
    return [
      { kernel: 'pull', shape, x: source, terms: [buffers], accumulate: false },
      ...(norm === 'nuclear' ? basis.inverse(source) : []),
      axis < 2
        ? entrywise(shape)('add', target, source)
        : { kernel: 'differ', shape, target, source, axis, adjoint: true },
    ];
  }
}
