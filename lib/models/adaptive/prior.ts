/**
 * How a window's own statistics become the weights of its model. A slice's *energy ratio* is the strongest
 * slice's typical difference over its own: the fainter it is, the smoother it is held.
 */
import { frequencyOf } from '../../algebra/transform.js';
import { geometricMean, largest, sum } from '../../core/statistics.js';
import { sliceCount } from '../../core/tensor.js';
import { NEGLIGIBLE, type Solver } from '../../solver/solver.js';
import type { WindowGrid } from './windows.js';

/** A task's constants, for the strongest slice and in units of its typical difference. */
export interface Hyperparameters {
  /** Weights: of the gradients' nuclear norms, the Laplacian's square, and smoothness along edges. */
  lowRank: number;
  curvature: number;
  steering: number;
  /** The faintest that a slice is taken to be. Lower fits spectra closer, but learns slower. */
  floor: number;
  /** ADMM's penalties: of the nuclear norms, the steering and the loss. */
  penalty: number;
  steeringPenalty: number;
  lossPenalty: number;
}

/** Sparse data needs more steering to bridge its gaps, and higher penalties to move across them. */
export function hyperparametersFor(sparseness: number): Hyperparameters {
  const between = (dense: number, sparse: number): number => dense + sparseness * (sparse - dense);
  return {
    lowRank: 0.63,
    curvature: 0.3,
    steering: between(0.22, 0.62),
    floor: between(0.006, 0.005),
    penalty: between(1.2, 4.8),
    steeringPenalty: between(0.4, 2.6),
    lossPenalty: between(6, 7.2),
  };
}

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

/**
 * The power of energy ratio in each weight. Known variances would call for 1 in a norm and 2 in a
 * square, but an estimate's faint slices are fainter than the truth's, and would stay so.
 */
const POWERS = {
  lowRank: 0.83,
  squares: 0.64,
  steeringPenalty: 1.4,
  lossPenalty: 0.83,
  dataWeight: 1.4,
  edges: 0.33,
};

/** Before anything is learned: the energy ratio of a DCT slice along a smooth axis, or along another. */
const FALLOFF = { power: 0.83, unordered: 4, most: 50 };

/**
 * The data's weight under noise, over the Gaussian one: lower smooths more. It falls as the window's
 * slices grow more alike, since they then vouch for each other, and rises as entries go missing.
 */
const NOISY_DATA_WEIGHT = 10;

/** The loss is quadratic up to so many deviations of the noise and of a typical slice's detail. */
const KNEE = { noise: 3, detail: 1.4 };

/** Differences under this share of the noise count as zero in the residuals. */
const LOST_IN_NOISE = 0.15;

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
  const variance = fromNoise + 1 / (dataWeight * ratio ** POWERS.dataWeight);
  const knee = Math.hypot(KNEE.noise * noise, (KNEE.detail * unit) / ratio);
  solver.loss.weights.fill((emphasis * knee) / variance);
  solver.problem.knees?.fill(knee);
  solver.negligible = Math.max(NEGLIGIBLE, LOST_IN_NOISE * noise);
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
  const { terms, steered, loss, system } = solver;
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
  const lowRank = hyperparameters.lowRank * Math.sqrt(Math.max(rows, columns)) * unit;
  ratios.forEach((ratio, slice) => {
    const [inNorms, inSquares] = [ratio ** POWERS.lowRank, ratio ** POWERS.squares];
    for (const { buffers } of terms) {
      buffers.weights[slice] = lowRank * inNorms;
      buffers.penalties[slice] = hyperparameters.penalty * ratio;
    }
    system.curvature[slice] = hyperparameters.curvature * inSquares;
    steered[0].weights[slice] = hyperparameters.steering * inSquares;
    steered[0].penalties[slice] = hyperparameters.steeringPenalty * ratio ** POWERS.steeringPenalty;
    edgeWeights[slice] = ratio ** POWERS.edges;
  });
  const edges =
    2 * sum(strengths.map((strength, slice) => edgeWeights[slice] * strength ** 2)) +
    NEGLIGIBLE ** 2;
  edgeWeights.set(edgeWeights.map((weight) => weight / edges));
  const typical = geometricMean(ratios);
  loss.penalties.fill(hyperparameters.lossPenalty * typical ** POWERS.lossPenalty);
  if (fidelity) setLoss(solver, fidelity, unit, typical);
  solver.updateSystem();
}
