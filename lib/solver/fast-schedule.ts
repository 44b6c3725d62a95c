/** A warm start, over-relaxation, and a penalty that is steady unless the residuals drift apart. */
import type { Kernel } from '../../binding.js';
import type { Precision, Program, Session } from '../core/session.js';
import { Accuracy } from './accuracy.js';
import type { Schedule } from './admm.js';
import { COARSE_FILTERS } from './filters.js';
import { CONTROL, type Solver } from './solver.js';
import { iteration, warmIteration } from './steps.js';

/** Higher saves iterations up to about 1.8, where the filters' ripple starts to unsettle them. */
const RELAXATION = 1.7;

/** Residual balancing starts once imagery would have converged, and pauses between moves. */
const BALANCE_FROM = 20;
const FIRST_PAUSE = 5;

/** The dual residual that it aims for, over the primal, and the drift that it lets pass. */
const BALANCE = 3;
const DRIFT = 2;

/** The largest factor by which it moves the penalty at once, and in all. */
const STRIDE = 4;
const REACH = 1e4;

function within(value: number, factor: number): number {
  return Math.min(factor, Math.max(1 / factor, value));
}

/** Gives the factor on the penalties that brings the two residuals together. */
function balancer(): (iteration: number, primal: number, dual: number) => number {
  let [penalty, direction, pause, due] = [1, 0, FIRST_PAUSE, 0];
  return (iteration, primal, dual) => {
    const drift = (BALANCE * primal) / dual;
    if (iteration < due || !(drift > DRIFT || drift < 1 / DRIFT)) return penalty;
    // A penalty that swings for ever can make ADMM diverge, so each turn doubles the pause.
    if (Math.sign(drift - 1) === -direction) pause *= 2;
    direction = Math.sign(drift - 1);
    due = iteration + pause;
    penalty = within(penalty * within(Math.sqrt(drift), STRIDE), REACH);
    return penalty;
  };
}

export interface Steps {
  /** `warmIteration`, and `iteration` with each set of filters, bound. */
  first: Program;
  coarse: Program;
  next: Program;
  precision: Precision;
}

export function bindSteps(
  session: Session,
  solver: Solver,
  inBasis: readonly Kernel[] = [],
  alone = false,
): Steps {
  return {
    first: session.bind(warmIteration(solver, inBasis), alone),
    coarse: session.bind(iteration(solver, COARSE_FILTERS), alone),
    next: session.bind(iteration(solver), alone),
    precision: session.precision,
  };
}

export interface Pace {
  tolerance: number;
  relaxation?: number;
  /** The coarse filters may be used. */
  coarse: boolean;
  /** Keeps the penalties. A factor on them would scale the system's own weights too. */
  steady?: boolean;
}

/** For a solver whose energies are measured and whose system is set. */
export function fastSchedule(solver: Solver, steps: Steps, pace: Pace): Schedule {
  const { tolerance, coarse, steady, relaxation = RELAXATION } = pace;
  const { controls } = solver;
  solver.restarts[0]++;
  const accuracy = new Accuracy(steps.precision, tolerance, coarse);
  const balance = balancer();
  controls[CONTROL.penalty] = 1;
  return {
    prepare(iteration) {
      controls[CONTROL.relaxation] = iteration === 1 ? 1 : relaxation;
      controls[CONTROL.exact] = Number(accuracy.exact);
      return iteration === 1 ? steps.first : accuracy.coarse ? steps.coarse : steps.next;
    },
    review(iteration, { primal, dual }) {
      // The first iteration has no last split to be compared with: its dual residual says little.
      const residual = Math.max(primal, iteration === 1 ? Math.min(1, dual) : dual);
      accuracy.review(iteration, residual);
      if (!steady && iteration >= BALANCE_FROM)
        controls[CONTROL.penalty] = balance(iteration, primal, dual);
      return residual;
    },
    mayStop: () => accuracy.sufficient,
  };
}
