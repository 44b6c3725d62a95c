/** How far ADMM is from a solution: relative residuals, with each term weighed by its penalty. */
import { CONTROL, NEGLIGIBLE, type Solver } from './solver.js';

export interface Residuals {
  /** ‖K x − split‖ over ‖K x‖. */
  primal: number;
  /** ‖μ (split − last split)‖ over ‖Λ‖. */
  dual: number;
  /** ‖split − last split‖ over ‖K x‖. */
  step: number;
}

/** The places in a term's `sums`. */
const SUM = { primal: 0, change: 1, image: 2, multiplier: 3 };

export function residualsOf(solver: Solver): Residuals {
  const { constraints, loss, controls, x, negligible, stiffness, terms } = solver;
  let [primal, change, , multiplier] = loss.sums;
  // The loss's own ‖x‖ depends on the data's offset, so it is left out of the scale.
  let image = controls[CONTROL.penalty] * loss.penalties[0] * x.length * negligible ** 2;
  // A squared gradient has no split, and counts as it was last measured.
  for (const { energies } of terms)
    stiffness.forEach((weight, slice) => (image += weight * energies[slice]));
  for (const { sums } of constraints) {
    primal += sums[SUM.primal];
    change += sums[SUM.change];
    image += sums[SUM.image];
    multiplier += sums[SUM.multiplier];
  }
  return {
    primal: Math.sqrt(primal / image),
    dual: Math.sqrt(change / Math.max(multiplier, image * NEGLIGIBLE ** 2)),
    step: Math.sqrt(change / image),
  };
}
