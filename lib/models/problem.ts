/** What the models are given and what they give back: one tile, already checked. */
import type { Transform } from '../algebra/transform.js';
import type { Precision, Session } from '../core/session.js';
import type { FloatArray, Kind, Tensor } from '../core/tensor.js';

export type Task = 'complete' | 'denoise';
export type Model = 'adaptive' | 'tctv' | 'tnn' | 'tnn-tv';
export type Schedule = 'fast' | 'paper';
export type Status = 'converged' | 'max-iterations';
export type Effort = 'fast' | 'normal' | 'best';
export type Scale = 'linear' | 'log';

/** Where bands and channels lie. */
export const BAND_AXIS = 2;

/** The kinds of damage that `denoise` removes. Dead lines count as stripes. */
export type Fault = 'noise' | 'outliers' | 'stripes';
export const FAULTS: readonly Fault[] = ['noise', 'outliers', 'stripes'];

/** The least and the greatest. Where there is no limit, ±Number.MAX_VALUE, which JSON can hold. */
export type Bounds = readonly [low: number, high: number];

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
  effort?: 'fast' | 'best';
  times?: readonly number[];
  period?: number;
  /** The user's number for each band that the models see, unless they see all in their order. */
  bands?: readonly number[];
  /** Of the bands that the models see, rising or falling, unless they are evenly spaced. */
  wavelengths?: readonly number[];
  /** Rows and columns that wrap reach the models with a margin from the other end. */
  wrap?: readonly number[];
  scale?: Scale;
  maxDistance?: number;
  uncertainty?: true;
  /** Only of the paper's models: the adaptive one is cut without it. */
  tiled?: true;
}

/** The NaN entries of a tile that are not wanted, and so need no good fill. */
export interface Left {
  /** Not zero at those entries. */
  flags: Int8Array;
  count: number;
}

/** A part of the data that is solved on its own, in the user's units. */
export interface Tile {
  /** Finite, or NaN where missing; at least one entry is observed. Overwritten by the result. */
  tensor: Tensor<FloatArray>;
  /** For `denoise`: as long as the data, and overwritten by the outliers found. */
  outliers?: FloatArray;
  /** On every value that is changed. */
  bounds?: Bounds;
  /** Of positive data: a positive number, far below its values, that no result falls under. */
  floor?: number;
  /** Where it starts in the scene, which is the whole data. */
  origin?: readonly number[];
  /** The scene's shape, if that is not its own. */
  sceneShape?: readonly number[];
  /** Of a sample that is put together from crops: where each row and each column lies in the scene. */
  lines?: readonly [rows: readonly number[], columns: readonly number[]];
  left?: Left;
  /** Pixels, in row-major order, whose values are a coarse fill's and not observed. */
  seeded?: readonly number[];
  /** In a mosaic or a sample: set for each pixel that is too near a seam to be a fair test of the fill. */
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
  /** The most threads at work on this tile and the others in flight, if fewer than the machine has. */
  cores?: number;
  /** One that outlasts the tile, to use in the place of a new one. */
  session?: Session;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** What a model found out about the data. */
export interface Findings {
  /** Adaptive completion: the root mean square error expected on the filled entries. */
  estimatedError?: number;
  /** Adaptive denoising: the standard deviation of the dense noise that was found, 0 where there is none. */
  noiseLevel?: number;
  /** Adaptive denoising: the root mean square by which the filter of that noise changed the entries. */
  noiseRemoved?: number;
  /** Adaptive denoising: `noiseLevel` for each band or channel, and 0 for those that were left alone. */
  noiseByBand?: number[];
  /** Denoising: the share of the observed entries that were outliers. */
  outlierShare?: number;
  /** Adaptive denoising: whether stripes or dead lines were found. */
  stripes?: boolean;
  /** Denoising: the kinds of damage that were found and removed. */
  removed?: Fault[];
}

/** A method of the adaptive model that ran. */
export interface MethodReport {
  name: string;
  seconds: number;
  /** How far the fill moved toward this method's own, as fitted on held-out entries. 0 if it was tried and dropped. */
  weight?: number;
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
  methods?: MethodReport[];
  /** The count of the observed values that lie far beyond all the others. */
  extreme?: number;
  /** The model that made the result, where that is not the one asked for. */
  model?: Model;
  warnings: string[];
  /** The counts of entries, which weigh the tile's figures in the report. */
  observed: number;
  missing: number;
}

/** What the user calls a band that the models see. */
export function bandNumber({ bands }: Pick<Settings, 'bands'>, band: number): number {
  return bands?.[band] ?? band;
}

/** What a solved tile holds besides the result, if anything. */
export function secondLayerOf({
  task,
  uncertainty,
}: Settings): 'outliers' | 'uncertainty' | undefined {
  return task === 'denoise' ? 'outliers' : uncertainty && 'uncertainty';
}
