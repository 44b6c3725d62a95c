/** What the models are given and what they give back: one tile, already checked. */
import type { Transform } from '../algebra/transform.js';
import type { Precision } from '../core/session.js';
import type { FloatArray, Kind, Tensor } from '../core/tensor.js';

export type Task = 'complete' | 'denoise';
export type Model = 'adaptive' | 'tctv' | 'tnn' | 'tnn-tv';
export type Schedule = 'fast' | 'paper';
export type Status = 'converged' | 'max-iterations';
export type Effort = 'normal' | 'best';

/** The kinds of damage that `denoise` removes. Dead lines count as stripes. */
export type Fault = 'noise' | 'outliers' | 'stripes';
export const FAULTS: readonly Fault[] = ['noise', 'outliers', 'stripes'];

/** The least and the greatest. Where there is no limit, ±Number.MAX_VALUE, which JSON can hold. */
export type Bounds = readonly [low: number, high: number];

/** The dense noise of one band. */
export interface BandNoise {
  /** The standard deviation of white noise that is as strong at low frequencies. */
  level: number;
  /** From 0 to 1: how much of it is to be removed. */
  strength: number;
  /** Where it changes with brightness: the values at which it is least and most, and its levels there. */
  curve?: readonly (readonly [value: number, level: number])[];
  /** The values at which it was clipped. */
  floor?: number;
  ceiling?: number;
}

export interface Noise {
  bands: BandNoise[];
  /** How far it is blurred: by (1 + grain · DᵀD)⁻¹ along rows and along columns. 0 is white. */
  grain: number;
  /** Between any two colour channels. */
  correlation: number;
}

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
  /** These are absent at their defaults, as in the plans of jobs that did not know them. */
  noise?: number;
  remove?: readonly Fault[];
  range?: Bounds;
  effort?: 'best';
  times?: readonly number[];
  maxDistance?: number;
  uncertainty?: true;
}

/** How some slices vary together. */
export interface Moments {
  slices: number[];
  /** As the kernel `moments` gives them, for (value − offset) / scale: float64, in base64. */
  values: string;
  offsets: number[];
  scales: number[];
}

/** What was learned from the whole scene, so that its tiles agree. Plain JSON. */
export interface Known {
  /** On every value that is changed. */
  bounds?: Bounds;
  noise?: Noise;
  moments?: Moments;
}

/** The NaN entries of a tile that are not wanted, and so need no good fill. */
export interface Left {
  /** Not zero at those entries. */
  flags: Int8Array;
  count: number;
}

/** A part of the data that is solved on its own, in the user's units. */
export interface Tile extends Known {
  /** Finite, or NaN where missing; at least one entry is observed. Overwritten by the result. */
  tensor: Tensor<FloatArray>;
  /** For `denoise`: as long as the data, and overwritten by the outliers found. */
  outliers?: FloatArray;
  /** Where it starts in the whole data. */
  origin?: readonly number[];
  left?: Left;
  /** Pixels, in row-major order, whose values are a coarse fill's and not observed. */
  seeded?: readonly number[];
  /** In a mosaic: set for each pixel that is too near a seam to be a fair test of the fill. */
  seams?: Uint8Array;
  /** With the setting of that name: as long as the data, and overwritten. */
  uncertainty?: FloatArray;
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
  /** Adaptive denoising: the same for each band or channel, in which it may differ. */
  noiseByBand?: number[];
  /** Denoising: the share of the observed entries that were outliers. */
  outlierShare?: number;
  /** Adaptive denoising: whether stripes or dead lines were found. */
  stripes?: boolean;
  /** Denoising: the kinds of damage that were found and removed. */
  removed?: Fault[];
}

/** What happened in one tile. Plain JSON. */
export interface Summary extends Findings {
  status: Status;
  iterations: number;
  /** The relative residual after each iteration; the last decided the status. */
  residuals: number[];
  /** Adaptive denoising: the noise that was reckoned with. It is not kept with a solved tile. */
  noise?: Noise;
  /** The relative residual that was aimed for. */
  tolerance: number;
  /** Seconds spent in kernels, by phase. */
  phases: Record<string, number>;
  /** Floating-point operations in matrix products. */
  flops: number;
  /** Of a tile that was only measured. */
  moments?: Moments;
  /** The model that made the result, where that is not the one asked for. */
  model?: Model;
  warnings: string[];
  /** The counts of entries, which weigh the tile's figures in the report. */
  observed: number;
  missing: number;
}

/** What a solved tile holds besides the result, if anything. */
export function secondLayerOf({
  task,
  uncertainty,
}: Settings): 'outliers' | 'uncertainty' | undefined {
  return task === 'denoise' ? 'outliers' : uncertainty && 'uncertainty';
}
