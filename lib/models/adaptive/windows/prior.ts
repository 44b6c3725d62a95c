/** How a window's own statistics become the weights of its model. */
import { frequencyOf } from '../../../algebra/transform.js';
import { geometricMean, largest, sum } from '../../../core/statistics.js';
import { sliceCount } from '../../../core/tensor.js';
import { NEGLIGIBLE, type Solver } from '../../../solver/solver.js';
import { FALLOFF, KNEE, LOST_IN_NOISE, NOISY_DATA_WEIGHT, RATIO_POWERS } from '../tuning.js';
import type { WindowGrid } from './grid.js';
import type { Hyperparameters, PowerLaw } from './hyperparameters.js';

/** What the data is worth in denoising. */
export interface Fidelity {
  /** The standard deviation of the dense noise. */
  noise: number;
  /** The share of entries observed. */
  rate: number;
  /** The data's weight against the prior's, if there were no noise. */
  dataWeight: number;
  /** A factor on the whole loss. */
  emphasis: number;
}

export function cosineEnergyRatios(
  { shape, axes }: WindowGrid,
  directions: readonly number[],
): Float64Array {
  return new Float64Array(sliceCount(shape)).map((_, slice) => {
    let ratio = 1;
    for (let k = 2; k < shape.length; k++) {
      const frequency = frequencyOf(slice, shape, k);
      if (directions.includes(axes[k])) ratio *= (1 + frequency) ** FALLOFF.power;
      else if (frequency > 0) ratio *= FALLOFF.unordered;
    }
    return Math.min(ratio, FALLOFF.most);
  });
}

function setLoss(solver: Solver, fidelity: Fidelity, unit: number, ratio: number): void {
  const { noise, rate, dataWeight, emphasis } = fidelity;
  const fromNoise = ((noise / unit) ** 2 * rate * Math.sqrt(ratio)) / NOISY_DATA_WEIGHT;
  const variance = fromNoise + 1 / (dataWeight * ratio ** RATIO_POWERS.dataWeight);
  const knee = Math.hypot(KNEE.noise * noise, (KNEE.detail * unit) / ratio);
  solver.loss.weights.fill((emphasis * knee) / variance);
  solver.problem.knees?.fill(knee);
  solver.negligible = Math.max(NEGLIGIBLE, LOST_IN_NOISE * noise);
}

function valueOf([factor, power]: PowerLaw, ratio: number): number {
  return factor * ratio ** power;
}

export interface Prior {
  hyperparameters: Hyperparameters;
  /** Each slice's energy ratio, where it is assumed instead of measured. */
  assumed?: Float64Array;
  fidelity?: Fidelity;
}

/** Sets a measured solver's weights and penalties, and each slice's say in where the edges are. */
export function setPrior(
  solver: Solver,
  edgeWeights: Float64Array,
  { hyperparameters, assumed, fidelity }: Prior,
): void {
  const [rows, columns] = solver.problem.shape;
  const { terms, steered, loss, system, stiffness } = solver;
  const strengths = terms[0].energies.map((energy, slice) =>
    Math.sqrt((energy + terms[1].energies[slice]) / (2 * rows * columns)),
  );
  const unit = largest(strengths) + NEGLIGIBLE;
  const ratios =
    assumed ??
    strengths.map(
      (strength) => unit / Math.sqrt(strength ** 2 + (hyperparameters.floor * unit) ** 2),
    );
  // A slice's singular values are about √(its longer side) times its typical entry.
  const singular = Math.sqrt(Math.max(rows, columns)) * unit;
  const { lowRank, curvature, steering, penalty, steeringPenalty, faint } = hyperparameters;
  ratios.forEach((ratio, slice) => {
    const unranked = ratio > faint.lowRankFrom;
    const unsteered = ratio > faint.steeringFrom;
    for (const { buffers } of terms) {
      buffers.weights[slice] = singular * valueOf(lowRank, ratio);
      buffers.penalties[slice] = unranked ? 0 : valueOf(penalty, ratio);
    }
    system.curvature[slice] = valueOf(curvature, ratio);
    steered[0].weights[slice] = valueOf(steering, ratio);
    steered[0].penalties[slice] = unsteered ? 0 : valueOf(steeringPenalty, ratio);
    stiffness[slice] =
      (unranked ? valueOf(faint.gradient, ratio) : 0) +
      (unsteered ? faint.unsteered * steered[0].weights[slice] : 0);
    edgeWeights[slice] = ratio ** RATIO_POWERS.edges;
  });
  const edges =
    2 * sum(strengths.map((strength, slice) => edgeWeights[slice] * strength ** 2)) +
    NEGLIGIBLE ** 2;
  edgeWeights.set(edgeWeights.map((weight) => weight / edges));
  const typical = geometricMean(ratios);
  loss.penalties.fill(valueOf(hyperparameters.lossPenalty, typical));
  if (fidelity) setLoss(solver, fidelity, unit, typical);
  solver.updateSystem();
}
