/**
 * The scene model: all that `fit` learns and `apply` needs. It is plain JSON. But for `levels`, its
 * numbers are in the units that `levels` defines, which every tile shares.
 */

/** Raise it with any change that alters what a model means, or what a tile makes of it. */
export const REVISION = 4;

/** Numbers as little-endian bytes, in base64. */
export type Packed = string;

export function pack(numbers: Float32Array | Float64Array): Packed {
  return Buffer.from(numbers.buffer, numbers.byteOffset, numbers.byteLength).toString('base64');
}

/** Fills an array of the type that was packed. */
export function unpack<Numbers extends Float32Array | Float64Array>(
  packed: Packed,
  target: Numbers,
): Numbers {
  Buffer.from(target.buffer, target.byteOffset, target.byteLength).write(packed, 'base64');
  return target;
}

/** A band's value v becomes (v − offset) / scale. A single pair serves all bands. */
export interface Levels {
  offsets: number[];
  scales: number[];
}

/** value ← gain · value + offset, for a stretch of the columns or rows of some slices. */
export interface Stripes {
  /** The first line and their number, and where the slices start on the trailing axes. */
  first: number;
  lines: number;
  origin: readonly number[];
  /** Float32, slice after slice. */
  gains: Packed;
  offsets: Packed;
}

/** In the user's units, and 0 for none. */
export interface Quantisation {
  /** The step between the values that the data can take. */
  quantum: number;
  /** What one photon adds to a value. */
  photon: number;
}

/** How some slices vary together. */
export interface Covariance {
  slices: number[];
  /** Float64, as the kernel `moments` gives them. */
  moments: Packed;
}

/** The gaps of one type. */
export interface GapPattern {
  /** Of all entries. */
  share: number;
  /** They touch in the plane more than chance would have them. */
  clustered: boolean;
  /** The trailing axes along which they are lost as a whole. */
  tied: number[];
  /** If they are separate rows or columns, the axis that those run along. */
  along?: number;
}

/** What the gaps are like, which says what is worth trying on them. */
export interface Gaps {
  /** For each `GapType`. */
  types: GapPattern[];
  /** No type is clustered. */
  scattered: boolean;
  /** Many have no observed neighbour in their slice, and not by chance. */
  wide: boolean;
  /** They are wide, and many are far from any observation, unlike those of a scratch. */
  deep: boolean;
  /** Linear prediction suits them: they are wide, or few in a spectrum that is mostly whole. */
  predictable: boolean;
  /** They are scattered among many clean observations, and t-CTV can spare those held out. */
  dense: boolean;
  /** Some lost slices lie between no others. */
  extrapolated: boolean;
  /** The share of entries observed. */
  rate: number;
  /** The standard deviation of the observations' white noise, where that is plain, or 0. */
  noise: number;
}

/** One setting of a method, as the held-out entries judged it. */
export interface FittedMethod {
  method: string;
  /** For the report. */
  name: string;
  setting: unknown;
  /** For each `GapType`: how far the estimate moves toward the method's own. */
  weights: number[];
  /** As in a `Candidate`. */
  fixed?: true;
  starts?: true;
  extrapolates?: true;
}

/** The logarithm of a squared error: a constant, and a multiple of each of a gap's features. */
export interface ErrorRegression {
  constant: number;
  powers: number[];
}

export interface ErrorModel {
  /** For each `GapType`. */
  regressions: ErrorRegression[];
  /** The factor on the squared error of a lost frame that lies between no others. */
  extrapolation: number;
  /** Whether whole frames could be held out. */
  hasHeldFrames: boolean;
  /** The most steps that one of those lay from known frames. */
  heldSpan: number;
}

export interface FillModel {
  gaps: Gaps;
  /** In the order in which they run. */
  methods: FittedMethod[];
  errors?: ErrorModel;
}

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

/** Factors on the noise's variance. */
export interface Variation {
  frames?: number[];
  /** A square grid, row by row, between the first and the last row, and column, of the scene that `ends` names. */
  grid?: { ends: number[][]; factors: number[] };
}

export interface Noise {
  bands: BandNoise[];
  variation?: Variation;
  /** How far it is blurred: by (1 + grain · DᵀD)⁻¹ along rows and along columns. 0 is white. */
  grain: number;
  /** A band's level over the standard deviation of its entries, which grain makes more than 1. */
  peak: number;
  /** Between any two colour channels. */
  correlation: number;
}

/** The principal components of the bands, in units of their noise, that hold more than noise. */
export interface Subspace {
  rank: number;
  means: number[];
  /** Float64: `rank` rows. */
  vectors: Packed;
}

/** The parts that hold for the slices of one tile, wherever in the plane it lies. */
export interface StretchModel {
  quantisation?: Quantisation;
  /** Their share of the sample. */
  outliers?: number;
  covariances?: Covariance[];
  fill?: FillModel;
  noise?: Noise;
  subspace?: Subspace;
  /** How many of its components gain enough from patch groups. Absent where that was not tried. */
  grouped?: number;
}

/** A tile fits any part that is absent on itself. Data of one tile is thus its own sample. */
export interface SceneModel extends StretchModel {
  /** A matrix whose columns are quantities of their own. */
  table?: boolean;
  levels?: Levels;
  /** For denoising: the values of data that is labels, in the user's units, or none. */
  classes?: number[];
  /** Of a light field: how far points move between the views that a pixel is drawn from, in pixels. */
  shift?: number;
  /** Of the columns and of the rows. Null where each tile fits its own. */
  stripes?: (Stripes[] | null)[];
  /** Where tiles cut the slices, the parts of each stretch of them, by `stretchOf`. */
  stretches?: Record<string, StretchModel>;
  /** What `fit` has to say of the whole scene. */
  warnings?: string[];
}

/** Names a stretch by where its slices start on the trailing axes. */
export function stretchOf({ origin = [] }: { origin?: readonly number[] }): string {
  return origin.slice(2).join();
}
