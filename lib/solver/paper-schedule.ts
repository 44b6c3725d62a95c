/** The paper's own iteration: a cold start, exact steps, and a penalty that keeps growing. */
import type { Session } from '../core/session.js';
import type { Schedule } from './admm.js';
import { CONTROL, type Solver } from './solver.js';
import { iteration } from './steps.js';

const FIRST_PENALTY = 1e-4;
const GROWTH = 1.1;
const LAST_PENALTY = 1e10;

/** `unit` is √ℓ, by which the objective in unitary form exceeds the paper's. */
export function paperSchedule(session: Session, solver: Solver, unit: number): Schedule {
  const step = session.bind(iteration(solver));
  solver.updateSystem();
  return {
    prepare(count) {
      const penalty = Math.min(FIRST_PENALTY * GROWTH ** (count - 1), LAST_PENALTY);
      solver.controls[CONTROL.penalty] = unit * penalty;
      return step;
    },
    // Under a growing penalty the dual residual never vanishes. The paper stops when nothing moves.
    review: (_, { primal, step }) => Math.max(primal, step),
    mayStop: () => true,
  };
}
