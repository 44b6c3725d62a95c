/**
 * The weights and penalties of t-CTV on a window. A slice's *energy ratio* is the strongest slice's
 * typical difference over its own: the fainter it is, the smoother it is held.
 */
import { COMPLETION_PRIOR, DENOISING_PRIOR } from '../tuning.js';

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

/** The first stage assumes the DCT, the next ones warm up, and the last gives the result. */
export type Role = 'first' | 'warm-up' | 'last';

/** Goes from a value for dense data to one for sparse data, if there are two. */
function between(sparseness: number) {
  const number = ([dense, sparse = dense]: readonly number[]): number =>
    dense + sparseness * (sparse - dense);
  const law = (ends: readonly PowerLaw[], times = 1): PowerLaw => [
    times * number(ends.map(([factor]) => factor)),
    number(ends.map(([, power]) => power)),
  ];
  return { number, law };
}

export function forDenoising(sparseness: number, role: Role, isNoisy: boolean): Hyperparameters {
  const [{ number, law }, prior] = [between(sparseness), DENOISING_PRIOR];
  const from = prior.faintFrom[isNoisy ? 'noisy' : role];
  const hold = role === 'last' ? prior.hold : 1;
  return {
    lowRank: law(prior.lowRank),
    curvature: law(prior.curvature),
    steering: law(prior.steering),
    floor: number(prior.floor),
    penalty: law(prior.penalty, hold),
    steeringPenalty: law(prior.steeringPenalty, hold),
    lossPenalty: law(prior.lossPenalty, hold),
    faint: { lowRankFrom: from, steeringFrom: from, gradient: law(prior.gradient), unsteered: 1 },
    relaxation: prior.relaxation,
  };
}

export function forCompletion(sparseness: number, role: Role): Hyperparameters {
  const [{ number, law }, prior] = [between(sparseness), COMPLETION_PRIOR];
  const [lowRankFrom, steeringFrom] = prior.faintFrom[role];
  const gradient = role === 'first' ? prior.firstGradient : law(prior.gradient);
  return {
    lowRank: law(prior.lowRank),
    curvature: law(prior.curvature),
    steering: law(prior.steering),
    floor: number(prior.floor),
    penalty: law(prior.penalty),
    steeringPenalty: law(prior.steeringPenalty),
    lossPenalty: law(prior.lossPenalty, number(prior.hold[role])),
    faint: { lowRankFrom, steeringFrom, gradient, unsteered: number(prior.unsteered) },
    relaxation: prior.relaxation,
  };
}
