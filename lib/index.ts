/**
 * The public names of tctv. Each is a promise, which test/public-names.test.ts guards.
 * The work behind them loads on first use, so that importing the package costs next to nothing.
 *
 * @packageDocumentation
 */
import { onFirstUse } from './core/async/first-use.js';

export { TctvError, type ErrorCode } from './core/errors.js';
export type { Precision } from './core/session.js';
export type { Kind, NumericArray, Tensor } from './core/tensor.js';

const algebra = onFirstUse(() => import('./algebra/index.js'));
/** @function */ export const gradient = algebra('gradient');
/** @function */ export const incoherence = algebra('incoherence');
/** @function */ export const tctvNorm = algebra('tctvNorm');
/** @function */ export const tidentity = algebra('tidentity');
/** @function */ export const tnn = algebra('tnn');
/** @function */ export const tprod = algebra('tprod');
/** @function */ export const trank = algebra('trank');
/** @function */ export const truncate = algebra('truncate');
/** @function */ export const tsvd = algebra('tsvd');
/** @function */ export const tsvt = algebra('tsvt');
/** @function */ export const ttranspose = algebra('ttranspose');
/** @function */ export const tvNorm = algebra('tvNorm');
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

const evaluation = onFirstUse(() => import('./evaluation/index.js'));
/** @function */ export const analyse = evaluation('analyse');
/** @function */ export const damage = evaluation('damage');
/** @function */ export const ergas = evaluation('ergas');
/** @function */ export const fsim = evaluation('fsim');
/** @function */ export const psnr = evaluation('psnr');
/** @function */ export const relativeError = evaluation('relativeError');
/** @function */ export const sam = evaluation('sam');
/** @function */ export const ssim = evaluation('ssim');
/** @function */ export const synthesize = evaluation('synthesize');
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
  Scale,
  Schedule,
  Effort,
  Fault,
  Status,
  Task,
} from './recovery/index.js';

const formats = onFirstUse(() => import('./formats/whole.js'));
/** @function */ export const readTensor = formats('readTensor');
/** @function */ export const writeTensor = formats('writeTensor');
export type { Dtype, Metadata, ReadOptions, WriteOptions } from './formats/index.js';

export type { FileOptions, FileReport } from './jobs/options.js';
export type { FileProgress } from './recovery/progress.js';
export { recoverFile } from './jobs/recover-file.js';
