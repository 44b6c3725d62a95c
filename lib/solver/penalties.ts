/** First penalties from the starting point: ADMM is fastest with thresholds near the values cut. */
import { conjugateOf } from '../algebra/transform.js';
import { geometricMean, mean } from '../core/statistics.js';
import { NEGLIGIBLE, type Solver, type Term } from './solver.js';

/** A typical singular value over the threshold: of a difference, and of x itself. */
const DIFFERENCE_PENALTY = 0.8;
const IDENTITY_PENALTY = 0.55;

/** The loss's penalty over the first term's typical one. Higher holds the start for longer. */
const LOSS_PENALTY = 1.7;

/** The share of the mean energy in a slice's own, which keeps faint slices from stiffening. */
const POOLING = 0.1;

function tuneTerm({ problem }: Solver, { norm, axis, resident, energies, buffers }: Term): void {
  const { shape, basis } = problem;
  const plane = shape[0] * shape[1];
  const values = norm === 'nuclear' ? Math.min(shape[0], shape[1]) : plane;
  const typical = mean(energies) + plane * NEGLIGIBLE ** 2;
  const pooling = resident ? POOLING : 1;
  const ratio = axis === undefined ? IDENTITY_PENALTY : DIFFERENCE_PENALTY;
  buffers.weights.forEach((weight, slice) => {
    const own = (energies[slice] + energies[basis.paired ? conjugateOf(slice, shape) : slice]) / 2;
    const energy = (1 - pooling) * own + pooling * typical;
    buffers.penalties[slice] = (ratio * weight) / Math.sqrt(energy / values);
  });
}

/** For a solver whose terms' energies have been measured. */
export function tunePenalties(solver: Solver): void {
  for (const term of solver.terms) tuneTerm(solver, term);
  const leading = solver.terms[0].buffers.penalties.filter((penalty) => penalty > 0);
  solver.loss.penalties.fill(LOSS_PENALTY * geometricMean(leading));
  solver.updateSystem();
}
