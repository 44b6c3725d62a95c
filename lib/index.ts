/**
 * The public names of tctv. Each is a promise, which test/public-names.test.ts guards.
 *
 * @packageDocumentation
 */
export { TctvError, type ErrorCode } from './core/errors.js';
export type { Precision } from './core/session.js';
export type { Kind, NumericArray, Tensor } from './core/tensor.js';

export {
  gradient,
  incoherence,
  tctvNorm,
  tidentity,
  tnn,
  tprod,
  trank,
  truncate,
  tsvd,
  tsvt,
  ttranspose,
  tvNorm,
} from './algebra/index.js';
export type {
  AlgebraOptions,
  Incoherence,
  IncoherenceOptions,
  RankOptions,
  TctvOptions,
  TransformOption,
  Tsvd,
  TsvdOptions,
  TvOptions,
} from './algebra/index.js';

export {
  analyse,
  damage,
  ergas,
  fsim,
  psnr,
  relativeError,
  sam,
  ssim,
  synthesize,
} from './evaluation/index.js';
export type {
  Analysis,
  AnalysisOptions,
  DamageOptions,
  MetricOptions,
  Pattern,
  SynthesisOptions,
} from './evaluation/index.js';

export { complete, denoise } from './recovery/index.js';
export type {
  CompleteOptions,
  Completion,
  DenoiseOptions,
  Denoising,
  Mask,
  Model,
  Progress,
  RecoveryOptions,
  Report,
  Schedule,
  Status,
  Task,
} from './recovery/index.js';

export { readTensor, writeTensor } from './formats/index.js';
export type { Dtype, Metadata, ReadOptions, WriteOptions } from './formats/index.js';

export type { FileOptions } from './jobs/options.js';
export type { FileProgress } from './jobs/progress.js';
export { recoverFile, type FileReport } from './jobs/recover-file.js';
