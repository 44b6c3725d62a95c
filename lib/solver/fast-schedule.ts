/** A warm start, over-relaxation, and penalties that follow the data. */
import { knob } from '../core/knob.js';
import type { Session } from '../core/session.js';
import type { Schedule } from './admm.js';
import { NEGLIGIBLE } from './residuals.js';
import { Control, type Solver, type Term } from './solver.js';

export interface Pace {
  shape: readonly number[];
  tolerance: number;
  /** The result must come from exact steps, whatever the tolerance. */
  exact: boolean;
  /** The share of the entries that pin the estimate. */
  rate: number;
}

export const ROUGH_UNTIL = 2e-3;

function mean(values: Float64Array): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function tuneTerm(
  { norm, resident, buffers }: Term,
  shape: readonly number[],
  partner: (s: number) => number,
): void {
  const { energies, weights, penalties } = buffers;
  const plane = shape[0] * shape[1];
  const values = norm === 'nuclear' ? Math.min(shape[0], shape[1]) : plane;
  const typical = mean(energies) + plane * NEGLIGIBLE ** 2;
  const pooled = resident ? knob('POOL', 0.1) : 1;
  const identity = buffers.along === 'none' && resident;
  const c = identity ? knob('PI', 1.5) : knob('P', 1.5);
  for (let slice = 0; slice < penalties.length; slice++) {
    const own = (energies[slice] + energies[partner(slice)]) / 2;
    const energy = (1 - pooled) * own + pooled * typical;
    penalties[slice] = (c * weights[slice]) / Math.sqrt(energy / values);
  }
}

export async function fastSchedule(
  session: Session,
  solver: Solver,
  pace: Pace,
  partner: (s: number) => number,
): Promise<Schedule> {
  const { controls, terms, loss } = solver;
  const first = session.bind(solver.warmIteration());
  const next = session.bind(solver.iteration());
  const tune = (): void => {
    for (const term of terms) tuneTerm(term, pace.shape, partner);
    const lead = terms[0].buffers.penalties;
    loss.penalties.fill(
      knob('PD', 1) * pace.rate ** knob('PR', 0) * Math.exp(mean(lead.map(Math.log))),
    );
    solver.updateSystem();
  };
  await session.run(solver.measure());
  tune();
  let exact = false;
  let wasExact = false;
  const needsExact = pace.exact || pace.tolerance < ROUGH_UNTIL;
  return {
    prepare(iteration) {
      controls[Control.relaxation] = iteration === 1 ? 1 : knob('RELAX', 1.7);
      controls[Control.exact] = Number((wasExact = exact || knob('EXACT', 0) > 0));
      return iteration === 1 ? first : next;
    },
    review(iteration, { primal, dual }) {
      const residual = Math.max(primal, dual);
      if (knob('TRACE', 0))
        console.log(iteration, primal.toExponential(2), dual.toExponential(2), controls[0]);
      if (iteration <= knob('RETUNE', 8)) tune();
      if (needsExact && residual < Math.max(ROUGH_UNTIL, 1.3 * pace.tolerance)) exact = true;
      return residual;
    },
    mayStop: () => wasExact || !needsExact,
  };
}
