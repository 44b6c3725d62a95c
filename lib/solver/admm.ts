/** The one loop: Algorithms 1 and 2 of the paper, for every model. */
import { TctvError } from '../core/errors.js';
import type { Program } from '../core/session.js';
import { residualsOf, type Residuals } from './residuals.js';
import type { Solver } from './solver.js';

/** How the penalties and the accuracy of the steps change from one iteration to the next. */
export interface Schedule {
  /** Sets the solver's controls, and gives the kernels to run. */
  prepare(iteration: number): Program;
  /** Learns from an iteration, and gives the one figure that is held against the tolerance. */
  review(iteration: number, residuals: Residuals): number;
  /** False while the steps are rougher than the result may be. */
  mayStop(): boolean;
}

export interface Limits {
  tolerance: number;
  maxIterations: number;
  onIteration?: (iteration: number, residual: number) => void;
}

export interface Outcome {
  status: 'converged' | 'max-iterations';
  residuals: number[];
}

export async function iterate(
  solver: Solver,
  schedule: Schedule,
  limits: Limits,
): Promise<Outcome> {
  const residuals: number[] = [];
  for (let iteration = 1; iteration <= limits.maxIterations; iteration++) {
    const updateVariables = schedule.prepare(iteration); // equations 29 to 32
    await updateVariables();
    const residual = schedule.review(iteration, residualsOf(solver));
    if (!Number.isFinite(residual)) {
      throw new TctvError(
        'NUMERICAL_FAILURE',
        `Iteration ${iteration} overflowed. Use precision 'double', or less extreme weights.`,
      );
    }
    residuals.push(residual);
    limits.onIteration?.(iteration, residual);
    if (residual <= limits.tolerance && schedule.mayStop())
      return { status: 'converged', residuals };
  }
  return { status: 'max-iterations', residuals };
}
