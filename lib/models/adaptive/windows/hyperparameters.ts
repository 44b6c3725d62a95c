/**
 * The adaptive model's constants. A slice's *energy ratio* is the strongest slice's typical
 * difference over its own: the fainter it is, the smoother it is held.
 */

/** A factor, which is the value for the strongest slice, times a power of the energy ratio. */
export type PowerLaw = readonly [factor: number, power: number];

/** In units of the strongest slice's typical difference. */
export interface Hyperparameters {
  /** Weights: of the gradients' nuclear norms, the Laplacian's square, and smoothness along edges. */
  lowRank: PowerLaw;
  curvature: PowerLaw;
  steering: PowerLaw;
  /** The faintest that a slice is taken to be. Lower fits spectra closer, but learns slower. */
  floor: number;
  /** ADMM's penalties: of the nuclear norms, the steering, and the loss at the typical ratio. */
  penalty: PowerLaw;
  steeringPenalty: PowerLaw;
  lossPenalty: PowerLaw;
  faint: Faint;
  /** ADMM's. Stages with few filters to unsettle can take more. */
  relaxation: number;
}

/**
 * A faint slice has a squared gradient in the place of its nuclear norms or its steering. That goes
 * into the linear solve and needs no split, so a deep cube pays in full only for its leading components.
 */
export interface Faint {
  /** The energy ratios from which each is replaced. */
  lowRankFrom: number;
  steeringFrom: number;
  /** The weight that stands for the nuclear norms, and that for the steering over its own. */
  gradient: PowerLaw;
  unsteered: number;
}

/** Goes from a value for dense data to one for sparse data. */
function between(sparseness: number) {
  const number = (dense: number, sparse: number): number => dense + sparseness * (sparse - dense);
  const law = (dense: PowerLaw, sparse: PowerLaw): PowerLaw => [
    number(dense[0], sparse[0]),
    number(dense[1], sparse[1]),
  ];
  return { number, law };
}

/** The first stage assumes the DCT, the next ones warm up, and the last gives the result. */
export type Role = 'first' | 'warm-up' | 'last';

/**
 * Known variances would call for a power of 1 in a norm and 2 in a square, but an estimate's faint
 * slices are fainter than the truth's, and would stay so. Without noise, the last stage treats none
 * as faint: an outlier often hides a sparse detail of one, which a squared gradient would smooth away.
 */
export function forDenoising(sparseness: number, role: Role, isNoisy: boolean): Hyperparameters {
  const { number } = between(sparseness);
  const from = isNoisy ? 15 : role === 'last' ? Infinity : 25;
  const hold = role === 'last' ? 1.5 : 1;
  return {
    lowRank: [0.63, 0.83],
    curvature: [0.3, 0.64],
    steering: [number(0.22, 0.62), 0.64],
    floor: number(0.006, 0.005),
    penalty: [hold * number(1.2, 4.8), 1],
    steeringPenalty: [hold * number(0.4, 2.6), 1.4],
    lossPenalty: [hold * number(6, 7.2), 0.83],
    faint: { lowRankFrom: from, steeringFrom: from, gradient: [0.3, 2], unsteered: 1 },
    relaxation: 1.7,
  };
}

/** Sparse data needs more steering to bridge its gaps, and higher penalties to move across them. */
export function forCompletion(sparseness: number, role: Role): Hyperparameters {
  const { number, law } = between(sparseness);
  const gradient = law([0.12, 2], [0.44, 1.93]);
  const unsteered = number(0.7, 4.8);
  const faint = {
    first: { lowRankFrom: 0, steeringFrom: 0, gradient: [0.37, 2.07] as const, unsteered },
    'warm-up': { lowRankFrom: 0, steeringFrom: 20, gradient, unsteered },
    last: { lowRankFrom: 30, steeringFrom: 30, gradient, unsteered },
  }[role];
  const hold = { first: 6.75, 'warm-up': 1, last: number(2, 3.8) }[role];
  return {
    lowRank: law([0.56, 0.8], [1.8, 0.65]),
    curvature: law([0.3, 1.2], [1.7, 0.96]),
    steering: law([0.38, 1.05], [1.13, 1.1]),
    floor: number(0.001, 0.0034),
    penalty: [number(2.2, 8), 1],
    steeringPenalty: law([1, 1.48], [11, 0.8]),
    lossPenalty: law([15.6 * hold, 1], [6.6 * hold, 0.725]),
    faint,
    relaxation: 1.85,
  };
}
