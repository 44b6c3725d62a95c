import type { Precision } from '../core/session.js';
import type { Kind } from '../core/tensor.js';
import type { Model, Schedule, Status, Task } from './problem.js';

/** What a recovery did. Plain JSON. */
export interface Report {
  /** The version of this format. New fields may appear without changing it. */
  version: 1;
  task: Task;
  /** `converged` only if every tile did. */
  status: Status;
  /** The most that any tile took. */
  iterations: number;
  /** Recovery alone: no file input or output, and no waiting for memory. */
  seconds: number;
  shape: number[];
  model: Model;
  kind: Kind;
  directions: number[];
  /** `matrices` were given by the caller; `learned` is the adaptive model's own. */
  transform: 'dft' | 'dct' | 'matrices' | 'learned';
  precision: Precision;
  schedule: Schedule;
  threads: number;
  /** The number of parts that were solved separately and blended. */
  tiles: number;
  /** The last relative residual, of the worst tile. */
  residual: number;
  /** The relative residual that was aimed for. */
  tolerance: number;
  /** The relative residual after each iteration, of the worst tile at that iteration. */
  residuals: number[];
  /** Seconds spent in kernels, by phase. */
  phases: Record<string, number>;
  /** Floating-point operations in matrix products. */
  flops: number;
  /** Adaptive completion: the root mean square error expected on the filled entries. */
  estimatedError?: number;
  /** Adaptive denoising: the standard deviation of the dense noise, 0 where there is none. */
  noiseLevel?: number;
  /** Denoising: the share of the observed entries that were outliers. */
  outlierShare?: number;
  /** Adaptive denoising: whether stripes were found and removed. */
  stripes?: boolean;
  warnings: string[];
}
