/** The one loop, for every model. steps.ts has the steps of an iteration. */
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
  /**
   * How many iterations to run from this one on before the residual is looked at: 1 if absent. On
   * a small window a round trip costs as much as a fifth of an iteration.
   */
  stride?: (iteration: number) => number;
  onIteration?: (iteration: number, residual: number) => void;
}

export interface Outcome {
  status: 'converged' | 'max-iterations';
  /** One for each iteration. Those of one stride all have its last. */
  residuals: number[];
}

export async function iterate(
  solver: Solver,
  schedule: Schedule,
  limits: Limits,
): Promise<Outcome> {
  const residuals: number[] = [];
  while (residuals.length < limits.maxIterations) {
    const next = residuals.length + 1;
    const times = Math.min(limits.stride?.(next) ?? 1, limits.maxIterations - residuals.length);
    const updateVariables = schedule.prepare(next); // steps.ts
    await updateVariables(times);
    const iteration = residuals.length + times;
    const residual = schedule.review(iteration, residualsOf(solver));
    if (!Number.isFinite(residual)) {
      throw new TctvError(
        'NUMERICAL_FAILURE',
        `Iteration ${iteration} overflowed. Use precision 'double', or less extreme weights.`,
      );
    }
    while (residuals.length < iteration) residuals.push(residual);
    limits.onIteration?.(iteration, residual);
    if (residual <= limits.tolerance && schedule.mayStop())
      return { status: 'converged', residuals };
  }
  return { status: 'max-iterations', residuals };
}
