/** The public algebra. */
export { truncate, tsvt } from './approximate.js';
export { tidentity } from './diagonal.js';
export { gradient } from './gradient.js';
export { incoherence } from './incoherence.js';
export type {
  GradientIncoherence,
  Incoherence,
  IncoherenceOptions,
  IncoherenceParameters,
} from './incoherence.js';
export type { AlgebraOptions, DirectionOptions, RankOptions, SignalOptions } from './options.js';
export { tprod } from './product.js';
export { tnn, trank } from './spectrum.js';
export type { TransformOption } from './transform.js';
export { ttranspose } from './transpose.js';
export { tsvd, type Tsvd, type TsvdOptions } from './tsvd.js';
export { tctvNorm, tvNorm, type TctvOptions, type TvOptions } from './variation.js';
