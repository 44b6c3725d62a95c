/** The adaptive model on one window at a time: learn a prior from the estimate, then solve under it. */
import type { Kernel } from '../../../../binding.js';
import { cosineMatrix, matrixBasis } from '../../../algebra/transform.js';
import { entrywise } from '../../../core/entrywise.js';
import type { Program, Session } from '../../../core/session.js';
import { sum } from '../../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray } from '../../../core/tensor.js';
import { iterate, type Limits, type Outcome } from '../../../solver/admm.js';
import { bindSteps, fastSchedule, type Steps } from '../../../solver/fast-schedule.js';
import { Solver } from '../../../solver/solver.js';
import { measureEnergies } from '../../../solver/steps.js';
import { place, type WindowGrid } from './grid.js';
import type { Hyperparameters } from './hyperparameters.js';
import { cosineEnergyRatios, setPrior, type Fidelity } from './prior.js';

/** The stacks of the whole tile that windows are cut from and blended into. */
export interface TileBuffers {
  shape: readonly number[];
  directions: readonly number[];
  data: FloatArray;
  /** In denoising, a factor on each entry's weight. */
  entryWeights?: FloatArray;
  /** The estimate that windows start from, and the sum of their results. */
  x: FloatArray;
  next: FloatArray;
}

/** Some iterations under one prior. */
export interface Stage extends Limits {
  /** Learn the transform and the slices' weights from the estimate, or assume the DCT's. */
  learn: boolean;
  hyperparameters: Hyperparameters;
  fidelity?: Fidelity;
}

export class WindowSolver {
  /** Adds the solved window to the buffers. */
  readonly blend: Program;
  readonly #grid: WindowGrid;
  readonly #solver: Solver;
  readonly #steps: Steps;
  readonly #matrices: FloatArray[];
  readonly #cosines: Float64Array[];
  readonly #assumed: Float64Array;
  readonly #origin: Float64Array;
  readonly #ramps: FloatArray;
  readonly #edgeWeights: Float64Array;
  readonly #programs: Record<'cut' | 'forget' | 'measure' | 'learn', Program>;

  constructor(session: Session, buffers: TileBuffers, grid: WindowGrid) {
    const { shape, axes } = grid;
    // Lanes that help each other pass their windows from cache to cache.
    const alone = grid.count >= 2 * session.threads;
    const bind = (kernels: Kernel[]): Program => session.bind(kernels, alone);
    this.#grid = grid;
    this.#matrices = shape.slice(2).map((n) => session.floats(n * n));
    this.#cosines = shape.slice(2).map(cosineMatrix);
    this.#assumed = cosineEnergyRatios(grid, buffers.directions);
    this.#origin = session.doubles(shape.length);
    this.#ramps = session.floats(sum(shape));
    this.#edgeWeights = session.doubles(sliceCount(shape));

    const basis = matrixBasis(shape, this.#matrices);
    const data = session.floats(entryCount(shape));
    const entryWeights = buffers.entryWeights && session.floats(entryCount(shape));
    const form = session.floats(3 * shape[0] * shape[1]);
    const solver = new Solver(session, {
      shape,
      data,
      weight: Infinity,
      entryWeights,
      knees: session.doubles(sliceCount(shape)),
      regularisers: [0, 1].map((axis) => ({ norm: 'nuclear', axis, weight: 1 })),
      steering: form,
      basis,
      solveBasis: basis,
      reflect: true,
    });
    const { x, loss } = solver;
    this.#solver = solver;

    const weights = this.#edgeWeights;
    const orient: Kernel = { kernel: 'orient', shape, x, weights, form };
    const reset: Kernel = { kernel: 'reset', shape, terms: solver.constraints };
    this.#steps = bindSteps(session, solver, [reset, orient], alone);

    const placement = {
      kernel: 'window',
      shape: buffers.shape,
      windowShape: shape,
      axes,
      origin: this.#origin,
    } as const;
    const cut = (whole?: FloatArray, window?: FloatArray): Kernel[] =>
      whole && window ? [{ ...placement, x: whole, window }] : [];
    const learn = this.#matrices.map((matrix, i): Kernel => ({
      kernel: 'learn',
      shape,
      x,
      axis: i + 2,
      matrix,
      work: loss.split,
    }));
    const clear = entrywise(shape)('clear', loss.split);
    const forget = entrywise(shape)('clear', loss.multiplier);
    this.#programs = {
      cut: bind([
        forget,
        ...cut(buffers.x, x),
        ...cut(buffers.data, data),
        ...cut(buffers.entryWeights, entryWeights),
      ]),
      forget: bind([forget]),
      measure: bind([clear, ...measureEnergies(solver)]),
      learn: bind([...learn, clear, ...measureEnergies(solver)]),
    };
    this.blend = bind([{ ...placement, x: buffers.next, window: x, ramps: this.#ramps }]);
  }

  /** Takes a window through the stages. `share` is its grid's weight in the blend. */
  async solve(index: number, share: number, stages: readonly Stage[]): Promise<Outcome[]> {
    const solver = this.#solver;
    place(this.#grid, index, share, this.#origin, this.#ramps);
    await this.#programs.cut();
    // With every entry held to its data, there is nothing to solve.
    if (!solver.problem.entryWeights && !solver.problem.data.includes(NaN)) return [];
    const outcomes: Outcome[] = [];
    for (const [i, stage] of stages.entries()) {
      // The loss's multiplier carries over from a learned prior, since the next is much like it.
      if (i > 0 && !stages[i - 1].learn) await this.#programs.forget();
      if (!stage.learn) this.#matrices.forEach((matrix, i) => matrix.set(this.#cosines[i]));
      await (stage.learn ? this.#programs.learn() : this.#programs.measure());
      const assumed = stage.learn ? undefined : this.#assumed;
      setPrior(solver, this.#edgeWeights, { ...stage, assumed });
      const { tolerance, hyperparameters } = stage;
      const pace = {
        tolerance,
        relaxation: hyperparameters.relaxation,
        coarse: true,
        steady: true,
      };
      outcomes.push(await iterate(solver, fastSchedule(solver, this.#steps, pace), stage));
    }
    return outcomes;
  }
}
