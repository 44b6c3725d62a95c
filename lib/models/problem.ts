/** What the models are given and what they give back: one tile, already checked. */
import type { Transform } from '../algebra/transform.js';
import type { Precision } from '../core/session.js';
import type { FloatArray, Kind, Tensor } from '../core/tensor.js';

export type Task = 'complete' | 'denoise';
export type Model = 'adaptive' | 'tctv' | 'tnn' | 'tnn-tv';
export type Schedule = 'fast' | 'paper';
export type Status = 'converged' | 'max-iterations';

/** Everything that decides a result, and nothing that does not. Plain JSON. */
export interface Settings {
  task: Task;
  model: Model;
  kind: Kind;
  directions: readonly number[];
  /** Absent: the DFT, except that the adaptive model learns its own. */
  transform?: Transform;
  precision: Precision;
  schedule: Schedule;
  /** These four are absent unless the user gave them: each model has its own defaults. */
  lambda?: number;
  alpha?: number;
  tolerance?: number;
  maxIterations?: number;
}

/** A part of the data that is solved on its own, in the user's units. */
export interface Tile {
  /** Finite, or NaN where missing; at least one entry is observed. Overwritten by the result. */
  tensor: Tensor<FloatArray>;
  /** For `denoise`: as long as the data, and overwritten by the outliers found. */
  outliers?: FloatArray;
}

export interface Progress {
  /** From 0 to 1; never falls. */
  fraction: number;
  iteration: number;
  residual: number;
}

/** How a tile is run. None of it changes the result. */
export interface Control {
  threads: number;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** What a model found out about the data. */
export interface Findings {
  /** Adaptive completion: the root mean square error expected on the filled entries. */
  estimatedError?: number;
  /** Adaptive denoising: the standard deviation of the dense noise, 0 where there is none. */
  noiseLevel?: number;
  /** Denoising: the share of the observed entries that were outliers. */
  outlierShare?: number;
  /** Adaptive denoising: whether stripes were found and removed. */
  stripes?: boolean;
}

/** What happened in one tile. Plain JSON. */
export interface Summary extends Findings {
  status: Status;
  iterations: number;
  /** The relative residual after each iteration; the last decided the status. */
  residuals: number[];
  /** The relative residual that was aimed for. */
  tolerance: number;
  /** Seconds spent in kernels, by phase. */
  phases: Record<string, number>;
  /** Floating-point operations in matrix products. */
  flops: number;
  warnings: string[];
  /** The counts of entries, which weigh the tile's figures in the report. */
  observed: number;
  missing: number;
}
