/**
 * The whole native surface.
 *
 * A *stack* is a tensor stored slice after slice: trailing axes first, then rows and columns. Its
 * `shape` is still written rows, columns, trailing axes. Stacks and matrices are `Floats`, of the
 * session's precision; parameters and sums are Float64Array. Every array must come from the same
 * session's `allocate` and have exactly the length that the shape implies. Kernels work in place.
 * TypeScript may rewrite any array between two runs.
 */

export type Floats = Float32Array | Float64Array;
export type Precision = 'single' | 'double';
export type Simd = 'portable' | 'avx2' | 'avx512';

export interface SessionOptions {
  precision: Precision;
  /** The most threads that work for this session at once. */
  threads: number;
  /** What all sessions share. */
  cores: number;
  /** The widest instructions to use, where the processor has them. */
  simd: Simd;
}

export interface Statistics {
  /** Time from start to end of each kind of kernel, summed over runs that may have overlapped. */
  seconds: Record<string, number>;
  /** Floating-point operations in matrix products. */
  flops: number;
  /** Buffers and temporaries allocated so far. */
  allocations: number;
  /** The width of the vectors in use. */
  vectorBytes: number;
}

/** One call's memory and its share of the pool of threads. Errors carry a `code`. */
export interface NativeSession {
  /** Zeroed and aligned. Detaching it cannot free the memory under a kernel. */
  allocate(bytes: number): ArrayBuffer;
  /** Checks some kernels' arguments, once, and returns the number of the program that runs them. */
  bind(kernels: readonly Kernel[]): number;
  /** Runs a program's kernels in order, off the event loop. Different programs may overlap. */
  run(program: number, times?: number, alone?: boolean): Promise<void>;
  /** A point to which `release` can return. */
  mark(): number;
  /** Detaches and frees the buffers, and forgets the programs, made since a mark. */
  release(mark: number): void;
  statistics(): Statistics;
  /** Cancels and rejects what is running, detaches every buffer and frees the memory. */
  close(): void;
}

export interface Addon {
  Session: new (options: SessionOptions) => NativeSession;
  /** Frees an ordinary ArrayBuffer now, without waiting for the collector. */
  detach(buffer: ArrayBufferLike): void;
}

interface OnStack {
  shape: readonly number[];
  x: Floats;
}

/* ADMM */

/** The identity, or a forward difference within each slice: along an axis or a diagonal. */
export interface Difference {
  along: 'none' | 'rows' | 'columns' | 'falling' | 'rising';
  /** Edges reflect; otherwise they wrap round. */
  reflect: boolean;
}

/** One constraint, split = K x, where K is the difference. */
export interface TermBuffers extends Difference {
  split: Floats;
  /** Λ, not scaled by the penalty. */
  multiplier: Floats;
  /** A slice's weight in the objective. */
  weights: Float64Array;
  /** A slice's penalty, μ, before `controls[0]` multiplies it. Zero leaves the slice out. */
  penalties: Float64Array;
  /** A factor on every penalty; the over-relaxation; and 1 to shrink by the SVD, 0 by products. */
  controls: Float64Array;
  /** Out: the sums of μ‖K x − split‖², μ‖split − last split‖², μ‖K x‖² and ‖Λ‖² / μ. */
  sums: Float64Array;
}

/** A chain of odd polynomials: see native/math/clip/clip.h. */
export interface Filter {
  range: number;
  stages: readonly { coefficients: readonly number[] }[];
}

/** Updates each term by singular value thresholding of its slices. */
interface Shrink extends OnStack {
  kernel: 'shrink';
  terms: readonly TermBuffers[];
  /** The stack is a Hartley transform, whose planes k and −k are one complex slice of the DFT. */
  paired: boolean;
  filters: readonly Filter[];
  /** One number. When it changes, the kernel forgets which filter each slice used last. */
  restart: Float64Array;
  /** Acts as if gesdd never converged, so that the fallback can be tested. */
  distrustGesdd?: boolean;
}

/** Updates each term by an entrywise step toward `data` (NaN at the gaps), or toward zero. */
interface Fit extends OnStack {
  kernel: 'fit';
  terms: readonly TermBuffers[];
  data?: Floats;
  /** A factor on each entry's weight. */
  entryWeights?: Floats;
  /** For each slice, the miss up to which the loss is quadratic. */
  knees?: Float64Array;
}

/** x ← Σ Kᵀ (μ split − Λ), added to x if `accumulate`. */
interface Pull extends OnStack {
  kernel: 'pull';
  terms: readonly TermBuffers[];
  accumulate: boolean;
}

/** Zeroes the split and the multiplier in every slice that has a penalty. */
interface Reset {
  kernel: 'reset';
  shape: readonly number[];
  terms: readonly TermBuffers[];
}

/**
 * Each slice's matrix in equation 29: identity + down R + across C + curvature (R + C)² + cross R C,
 * where R and C are the DᵀD of rows and of columns.
 */
export type System = Record<'identity' | 'down' | 'across' | 'curvature' | 'cross', Float64Array>;

/** x ← (penalty · system)⁻¹ x, with the penalty of `controls`. */
interface Solve extends OnStack, System {
  kernel: 'solve';
  controls: Float64Array;
  reflect: boolean;
}

/* Linear passes */

/** The mode product with a square matrix along a trailing axis. */
interface Rotate extends OnStack {
  kernel: 'rotate';
  axis: number;
  matrix: Floats;
  /** Only so many rows of the matrix are used, and so many slices written or, if transposed, read. */
  rank?: number;
  transposed: boolean;
}

/** An orthonormal transform along all trailing axes. Hartley's is its own inverse. */
interface Fourier extends OnStack {
  kernel: 'fourier';
  transform: 'hartley' | 'cosine' | 'inverse-cosine';
}

/** target ← D source, or target ← target + Dᵀ source, along a trailing axis that wraps round. */
interface Differ {
  kernel: 'differ';
  shape: readonly number[];
  target: Floats;
  source: Floats;
  axis: number;
  adjoint: boolean;
}

/** ‖K x‖² of each slice. */
interface Energy extends OnStack, Difference {
  kernel: 'energy';
  energies: Float64Array;
}

/**
 * target ← 0 (`clear`); amount · source (`copy`); source, where that is not NaN (`impose`);
 * target + amount · source (`add`); 1 if they differ by more than amount, else 0 (`disagree`);
 * 1 if source is under amount (`below`) or at least amount (`above`), else 0; NaN where source is
 * not amount (`keep`), or where it is (`drop`).
 */
export interface Entrywise {
  kernel: 'entrywise';
  operation: 'clear' | 'copy' | 'impose' | 'add' | 'disagree' | 'below' | 'above' | 'keep' | 'drop';
  shape: readonly number[];
  target: Floats;
  source?: Floats;
  /** 1 if absent. */
  amount?: number;
}

/* Algebra and metrics */

/** A transformed stack. Its faces are its slices, or the DFT's complex slices if `paired`. */
interface OnFaces extends OnStack {
  paired: boolean;
}

/** x ← left · right, or left · rightᴴ if `adjoint`, face by face. `left` has `inner` columns. */
interface Facewise extends OnFaces {
  kernel: 'facewise';
  left: Floats;
  right: Floats;
  inner: number;
  adjoint: boolean;
}

/** The singular values of each face, falling: min(rows, columns) of them for every slice. */
interface Decompose extends OnFaces {
  kernel: 'decompose';
  values: Floats;
}

/** Also the leading singular vectors, as the columns of two stacks. */
interface DecomposeWithVectors extends Decompose {
  u: Floats;
  v: Floats;
  leftWidth: number;
  rightWidth: number;
  /** Vectors whose singular value is at most this are set to zero. */
  floor: number;
}

/** Rebuilds each face from its `rank` leading singular values, each less `threshold`. */
interface Rebuild extends OnFaces {
  kernel: 'rebuild';
  rank: number;
  threshold: number;
}

/** An index of similarity between each slice of x and that of y, for a peak of 1. */
interface Similarity extends OnStack {
  kernel: 'ssim' | 'fsim';
  y: Floats;
  scores: Float64Array;
}

/* Starting points */

/** Adds to x what it misses at the observed entries of `data`, spread smoothly over the gaps. */
interface Spread extends OnStack {
  kernel: 'spread';
  data: Floats;
  /** Two stacks to work in. */
  values: Floats;
  weights: Floats;
  /** For each trailing axis, a neighbouring slice's weight: 0 keeps slices apart, 1 pools them. */
  decays: readonly number[];
  /** How many samples the next coarser level counts as. */
  prior: number;
  /** The share of entries observed. */
  rate: number;
}

/** The median of 3 × 3 within each slice, or of 4 neighbours if that is a line, or of 3 along a trailing axis. */
interface Median extends OnStack {
  kernel: 'median';
  /** Along a line, the entries where this is NaN are passed over. */
  data?: Floats;
  axis?: number;
}

/* The adaptive model */

/** Copies a window out of x, or, given `ramps`, adds it to x with their product as its weights. */
interface Window extends OnStack {
  kernel: 'window';
  window: Floats;
  windowShape: readonly number[];
  /** The axis of x that each of the window's runs along, and where on it the window starts. */
  axes: readonly number[];
  origin: Float64Array;
  /** One weight for each entry of each axis, the axes one after another. */
  ramps?: Floats;
}

/** The principal components of x's spatial gradients along a trailing axis, as rows of `matrix`. */
interface Learn extends OnStack {
  kernel: 'learn';
  axis: number;
  matrix: Floats;
  work: Floats;
}

/** Sets a quadratic form, three planes, that is stiff along x's edges and soft across them. */
interface Orient extends OnStack {
  kernel: 'orient';
  /** Of each slice's squared differences. */
  weights: Float64Array;
  form: Floats;
}

/** Updates the two diagonal terms by the proximal step of that form. */
interface Steer extends OnStack {
  kernel: 'steer';
  terms: readonly TermBuffers[];
  form: Floats;
}

/** x ← (x − offset) / scale, with an offset and a scale for each slice. */
interface Rescale extends OnStack {
  kernel: 'rescale';
  offsets: Float64Array;
  scales: Float64Array;
}

/** The observed entries of `data` whose chance in `inliers`, if given, is over a half. */
interface Inliers {
  shape: readonly number[];
  data: Floats;
  inliers?: Floats;
}

/** Two quantiles of a sample of the data's mixed differences, in each slice or over all. */
interface Quantiles extends Inliers {
  kernel: 'quantiles';
  /** The distance of the difference on each axis; 0 for none. At most three are not 0. */
  lags: readonly number[];
  tail: number;
  pooled: boolean;
  /** Places to try in each group. */
  probes: number;
  /** Out: each group's count of samples, lower quantile and upper quantile. */
  results: Float64Array;
}

/** One round of classifying: updates `inliers`, each entry's chance of being sound, and `densities`. */
interface Classify extends OnStack {
  kernel: 'classify';
  data: Floats;
  /** x was fitted to the accepted entries, and is not a filter of them. */
  fitted: boolean;
  /** An entry's scale comes from the other slices alone, so that a whole blot stands out. */
  alone?: boolean;
  /** A quick first round, on the large misses only, which learns no densities. */
  rare?: boolean;
  inliers: Floats;
  work: Floats;
  /** The odds of an outlier, in 512 bins over a slice's range. Their mean is the odds of any. */
  densities: Float64Array;
  /** The least and the greatest value of each slice. */
  ranges: Float64Array;
  /** For each slice: the step between the values that it can take, and what one photon adds. */
  quanta: Float64Array;
  photons: Float64Array;
  /** The mass of the tail that is clipped to either end, over its density there and its scale. */
  clipped: number;
}

/** entryWeights ← weight · max(inliers², least), with a weight for each slice. */
interface Reweight {
  kernel: 'reweight';
  shape: readonly number[];
  inliers: Floats;
  entryWeights: Floats;
  least: number;
  weights: Float64Array;
}

/* Measuring damage */

/** A stack of order 4, whose bands lie along `axis` and whose frames lie along the other. */
export interface Banded {
  shape: readonly number[];
  axis: 2 | 3;
}

interface WithStates {
  /** For each entry: 0 if it is imputed, 1 if it is as observed, 2 if also in a constant region. */
  states: Floats;
}

/** Clears the suspects that other bands, their neighbours or similar patches predict. */
interface Vouch extends OnStack, Banded {
  kernel: 'vouch';
  data: Floats;
  inliers: Floats;
  /** The least and the greatest value of each slice. */
  ranges: Float64Array;
  /** Frames are the slices of a volume, and a structure may run across them. */
  volume: boolean;
  /** The bands are a spectrum. */
  spectral: boolean;
  /** The user says that there are outliers, so a structure must show in another frame. */
  named: boolean;
  /** Out: the share of entries still suspected. */
  suspects: Float64Array;
}

/** Gives the entries of constant regions the state 2, and counts them in each slice. */
interface Flat extends WithStates {
  kernel: 'flat';
  shape: readonly number[];
  data: Floats;
  counts: Float64Array;
  /** Out: the other entries of each slice that equal the next in their row or column. */
  repeats: Float64Array;
}

interface OnLines extends WithStates {
  shape: readonly number[];
  /** The axis that a line runs along. Each array has a number for each line of each slice. */
  along: 0 | 1;
  /** For lines at a slant: how far each position along them is moved across, or −1 to pass it over, and their number. */
  shifts?: Float64Array;
  lines?: number;
}

/** Robust statistics of each line, and of its difference from the line before. */
interface Profiles extends OnLines {
  kernel: 'profiles';
  data: Floats;
  /** In mean deviations: a difference much farther from the typical one has no say. */
  width: number;
  /** The difference is fitted as a line in the brightness, mostly where the scene is flat, and given at the line's mean. */
  gains?: boolean;
  /** Out: the typical difference in each of a slice's four quarters, and its mean deviation. */
  steps: Floats;
  spreads: Floats;
  /** Out: the difference's growth with brightness. */
  slopes: Floats;
  /** Out: the line's mean, and the share of its entries that equal the one before. */
  means: Floats;
  repeats: Floats;
}

/** The steps between lines: four rows, one for each quarter of a line, and a column for each line. */
interface OnSteps extends OnStack {
  /** One for each line of each slice, and one for each slice. */
  offsets?: Float64Array;
  scales: Float64Array;
}

/** x ← (step − Δ offset) / scale. Without offsets: the difference of the two quarters in each half. */
interface Remainder extends OnSteps {
  kernel: 'remainder';
  steps: Floats;
}

/** Compares the two halves of each line of such steps. */
interface Halves extends OnStack {
  kernel: 'halves';
  /** Out, for each slice, as sums over its inner lines: −(one half's step · the other's next), its square, and (half their difference)². */
  moments: Float64Array;
}

/** Overwrites the first quarter with the o that minimises Σ w (step − Δo)² + ‖o‖². */
interface Integrate extends OnStack {
  kernel: 'integrate';
  /** For each slice, a and b of 1 / w = a + b · the variance of the step's mean. o is 0 unless a is finite. */
  doubts: Float64Array;
}

/** Adds the first quarter, times its scale, to the offsets. */
interface Accrue extends Required<OnSteps> {
  kernel: 'accrue';
  /** If not 0, offsets within so many of their median size then become 0. */
  medians: number;
  /** Out, for each slice: the root mean square of what was added or, with `medians`, the share of the squares that is kept. */
  sizes: Float64Array;
}

/** For each slice: the largest share, in any of its lines, of the neighbours along it that are equal. */
interface Repeats {
  kernel: 'repeats';
  shape: readonly number[];
  data: Floats;
  along: 0 | 1;
  shares: Float64Array;
}

/** How well the steps across the lines agree along them, at each of `count` slants: 1 by chance. */
interface Radon extends OnStack {
  kernel: 'radon';
  along: 0 | 1;
  count: number;
  /** For each: a slope, from −1 to 1, and a phase, from 0 to 1. A position's shift is ⌊slope · position + phase⌋. */
  slants: Float64Array;
  /** Out, slant after slant: one for each slice. */
  scores: Float64Array;
}

/** x ← gain · x + offset, except in constant regions. */
interface Recalibrate extends OnStack, OnLines {
  kernel: 'recalibrate';
  gains: Floats;
  offsets: Floats;
}

/** Summarises the cosine spectra of `count` blocks of `rows` × `columns` in every band. */
interface Blocks extends OnStack, Banded, WithStates {
  kernel: 'blocks';
  rows: number;
  columns: number;
  count: number;
  /** The row, column and frame of each block. */
  corners: Float64Array;
  /** Out, band after band: see lib/models/adaptive/damage/noise/blocks.ts. */
  records: Float64Array;
}

/** The principal components of the bands, each centred and multiplied by its scale. */
interface Components extends OnStack, Banded {
  kernel: 'components';
  scales: Float64Array;
  /** Out: the bands' means; the variances, falling; the components, as rows; the inverse covariance. */
  means: Float64Array;
  values: Float64Array;
  vectors: Float64Array;
  precision?: Float64Array;
}

/* Filling gaps */

interface OnData {
  shape: readonly number[];
  /** NaN at the gaps. */
  data: Floats;
}

/** Counts the observed entries of each slice and of each pixel. */
interface Count extends OnData {
  kernel: 'count';
  inSlices: Float64Array;
  inPixels: Floats;
}

/** x and before ← before + weight · (x − before) at the gaps, and the data elsewhere. */
interface Blend extends OnData, OnStack {
  kernel: 'blend';
  before: Floats;
  /** As `count` gives it. */
  inPixels: Floats;
  /** Two for each slice: in the pixels that are empty in all slices, and in the others. */
  weights: Float64Array;
  /** The square of each move is added to it. */
  moves?: Floats;
}

/** x ← the mean of each gap's season along an axis, plus the smoothed departure of its neighbours from theirs. */
interface Seasons extends OnData, OnStack {
  kernel: 'seasons';
  axis: number;
  /** For each step: its place in the cycle, from 0 to 1, and how much of a departure is left from the step before. */
  phases: Float64Array;
  decays: Float64Array;
  /** The number of means round the cycle. */
  knots: number;
  /** The share of a departure's variance that is not white noise. */
  lasting: number;
}

/** The logarithms of each entry's distance from its slice's observations, and of x's roughness there. */
interface Surroundings extends OnData, OnStack {
  kernel: 'surroundings';
  remoteness: Floats;
  roughness: Floats;
  /** In: squares. Out: the logarithm of their local mean. */
  moves?: Floats;
}

/** The logarithm of how sharply x bends from slice to slice near each pixel, over the mean of all. */
interface Rarity extends OnData, OnStack {
  kernel: 'rarity';
  /** One plane. */
  rarity: Floats;
}

/** Labels each pixel with one of `count` clusters, and gives about how many each has. */
interface Cluster extends OnStack {
  kernel: 'cluster';
  count: number;
  labels: Floats;
  sizes: Float64Array;
}

interface OnVariables extends OnData {
  /** If given, only the pixels of that label count. */
  labels?: Floats;
  label?: number;
  slices: readonly number[];
  /** Those slices' means, and the inverse covariances of their values and of their gradients. */
  moments: Float64Array;
}

/** Learns the moments from wherever the slices are observed. */
interface Moments extends OnVariables {
  kernel: 'moments';
}

/** Moves x, at those slices' gaps, to the minimum of three weighted squares: see krige.cc. */
interface Krige extends OnVariables, OnStack {
  kernel: 'krige';
  /** It ends sooner, at this share of the first residual's square. */
  tolerance?: number;
  slope: number;
  curvature: number;
  level: number;
}

/* Motion and parallax */

interface OnFrames {
  shape: readonly number[];
  /** The stack has this many runs of frames, which move alike. */
  channels: number;
}

interface Warping extends OnFrames, OnData, OnStack {
  /** The data with an estimate at its gaps. */
  source: Floats;
  /** Out, for each frame that is set: the mean square by which its sources differ from it. */
  disagreements: Float64Array;
}

/** Sets frames of x between two frames of `source` each, along the optical flow. */
interface Flow extends Warping {
  kernel: 'flow';
  count: number;
  /** For each: the frame, the one before, the one after, and its share of the way between them. */
  triples: Float64Array;
  /** Where the first flow leaves much unexplained, more are searched for, and blended. */
  searches?: boolean;
}

/** The optical flow from the first frame to each. */
interface Motion extends OnFrames, OnStack {
  kernel: 'motion';
  /** Out: two planes for each frame, down and across. */
  flows: Floats;
}

/** Sets the `wanted` views of x from the nearest `known` ones. Both have a flag for each view. */
interface Render extends Warping {
  kernel: 'render';
  /** For each view: how far down and across it shows a point of disparity 1. */
  places: Float64Array;
  known: Float64Array;
  wanted: Float64Array;
  /** The disparities that are searched. */
  least: number;
  most: number;
  /** Out, a plane for each view that was used: its disparities, and how badly they match. */
  maps: Floats;
  costs: Floats;
}

/** Each frame is moved back by its shift, in whole entries down and across, from the middle of a larger plane, round whose edges it wraps. */
export interface Shearing extends OnFrames {
  height: number;
  width: number;
  shifts: Float64Array;
}

/** aligned ← x, with NaN where no entry lands, or `back` from there. Without margins, the two may be one stack. */
interface Shear extends Shearing, OnStack {
  kernel: 'shear';
  aligned: Floats;
  back: boolean;
}

/** The velocity of the `wanted` frames, in entries a frame, from the frames up to so far `apart` from each. */
interface Velocity extends OnFrames, OnStack, Pick<Tracks, 'down' | 'across'> {
  kernel: 'velocity';
  wanted: Float64Array;
  apart: number;
}

/** The `maps` of `render`, for the `wanted` views, in the cells of `Tracks`. */
interface Sweep extends Omit<Render, 'kernel' | 'x' | 'costs' | 'disagreements'> {
  kernel: 'sweep';
}

/** A point of frame f lies in frame g further down by `down` · (g's first place − f's), and across likewise. */
export interface Tracks {
  /** Two for each frame. */
  places: Float64Array;
  /** For each cell of 3 × 3 pixels of each frame: its velocity, or its disparity in both. */
  down: Floats;
  across: Floats;
  /** The farthest that a point is followed, down and across. */
  reach: number;
}

/**
 * Follows the 8 × 8 patches of a few frames along their tracks, and shrinks the DCT of each such stack
 * of patches. The result must not be x.
 */
interface Aligned extends OnFrames, OnStack, Tracks {
  kernel: 'aligned';
  result: Floats;
  /** To work in: a plane for each frame. */
  cover: Floats;
  /** The frames lie on a grid of so many columns, and a stack of patches spans so many of its rows and columns. */
  width: number;
  span: readonly number[];
  /** For each of `count` runs of frames: its first frame, and the one whose patches are followed. */
  runs: Float64Array;
  count: number;
  /** The step between patches, and where the first starts before the corner, down and across. */
  stride: number;
  phase: readonly number[];
  threshold: number;
}

/** The variance across the aligned frames of the observed entries near each place. */
interface Misalignment extends Shearing, OnData {
  kernel: 'misalignment';
  /** Out: one aligned plane. */
  costs: Floats;
}

/* Groups of patches */

/** Shrinks the singular values of groups of similar patches, in the leading `bands` of x. The search follows any tracks. */
interface Groups extends OnStack, Banded, Partial<Tracks> {
  kernel: 'groups';
  /** Where the variances differ between frames: the factor on each frame's deviation. */
  levels?: Float64Array;
  /** Of the noise, or 1 if absent. No group is made for a patch where they are all 0. */
  variances?: Floats;
  /** If given, groups are made only for patches where this has a NaN. */
  gaps?: Floats;
  result: Floats;
  /** To work in: as long as one band, for each set of bands that are filtered `together`. */
  cover: Floats;
  bands: number;
  together: number;
  /** The leading bands by which patches are compared. */
  guides: number;
  /** In rows, columns and frames: a patch, the places searched, and the step between references. */
  patch: readonly number[];
  search: readonly number[];
  stride: readonly number[];
  /** The patches in a group. */
  size: number;
  /** The ridge, over the largest eigenvalue that the noise alone would give a group. */
  strength: number;
}

/** Filters the leading `bands` of x in the DCT of its patches, on the principal components of each block. */
interface Wiener extends OnStack, Banded {
  kernel: 'wiener';
  /** Where the variances differ between frames: the factor on each frame's deviation. */
  levels?: Float64Array;
  /** Of the noise, or 1 if absent. */
  variances?: Floats;
  result: Floats;
  bands: number;
  /** The most bands and frames whose components are found together. */
  together: number;
  frames: number;
  /** In deviations of the noise: smaller coefficients are left out of the pilot. */
  threshold: number;
  /** A factor on the noise's variance in the Wiener filter. */
  strength: number;
}

/** x ← (1 + amount R)(1 + amount C) x, or the inverse of that, with reflecting edges. */
interface Whiten extends OnStack {
  kernel: 'whiten';
  amount: number;
  inverse: boolean;
}

export interface NoiseModel extends Banded, WithStates {
  data: Floats;
  /** Each slice's variance at a value: the intercept, the slope, the least and the most. Then what one photon adds. */
  curves: Float64Array;
  /** One plane of factors on those. */
  places?: Floats;
}

/** Gives x back the local mean of what it has lost of the data, where that is more than chance. */
interface GiveBack extends OnStack, NoiseModel {
  kernel: 'giveBack';
  /** Unless this is 0, also the mean over about its square root of entries each way, everywhere. */
  wide: number;
}

/** Sets `variances` from x. Then x ← x + share · (data − x) where noisy, and the data where constant. */
interface Reinject extends OnStack, NoiseModel {
  kernel: 'reinject';
  variances?: Floats;
  share: number;
  /** The variance of an imputed entry, over that of a noisy one. */
  imputed: number;
}

/** Undoes clipping in x. Then x ← data + strength · (x − data), except where imputed. */
interface Temper extends OnStack, NoiseModel {
  kernel: 'temper';
  strengths: Float64Array;
  /** Each band's floor, the deviation of the noise there or 0, and the same for its ceiling. */
  clips: Float64Array;
  /** Also gives a pixel back what its spectrum has lost beyond the noise, and its spectral lines. */
  spectral: boolean;
  /** Out: the sum of the squared changes of each band's noisy entries. */
  removed: Float64Array;
}

/* The survey. Here `x` is a box of the user's tensor, in row-major order. */

/** The contents of a typed array of any type. */
export interface Numbers {
  /** Its name, less "Array". */
  type: string;
  /** As long as it is, with its bytes at the start. */
  numbers: Float64Array;
}

/** x ← the numbers, with `gap` for NaN and `nodata`. A number that equals `gap` changes its sign. */
interface Mark extends OnStack, Numbers {
  kernel: 'mark';
  nodata: number;
  gap: number;
}

/** x ← filler, wherever a flag is NaN or not zero. If `observed`, wherever it is NaN or zero. */
interface Hide extends OnStack, Numbers {
  kernel: 'hide';
  /** Along each axis, the box's length or 1. */
  flagShape: readonly number[];
  observed: boolean;
  filler: number;
  /** Out: their count. */
  hidden: Float64Array;
}

/** Counts over all of x, and over a grid of square cells in the plane. */
interface Tally extends OnStack {
  kernel: 'tally';
  /** NaN; infinities; pixels with a NaN and no finite value; the least finite value and its count; the greatest and its count. */
  totals: Float64Array;
  /** A cell's side, and the box's corner within the first cell. */
  side: number;
  top: number;
  left: number;
  /** For each cell: the pixels that have a NaN, and those that have no finite value. */
  damaged: Float64Array;
  empty: Float64Array;
}

/* In and out */

/** A range of the user's tensor, in row-major order. */
export interface Chunked {
  shape: readonly number[];
  /** In either precision, whatever the session's. */
  chunk: Floats;
  /** The length of `chunk`. */
  capacity: number;
  /** The first entry's index in the tensor, and the number of entries. */
  range: Float64Array;
}

/** A chunk, and each slice's units: the stack holds (value − offset) / scale. */
interface InUnits extends Chunked {
  offsets: Float64Array;
  scales: Float64Array;
}

/**
 * Adds each value, in those units, to one of 2048 bins (count, least, greatest), by its exponent, or
 * to another that no break parts from that one.
 */
interface Extent extends InUnits {
  kernel: 'extent';
  bins: Float64Array;
  /** Bins in use that lie farther apart have a break between them. */
  reach: number;
  /** In and out: the least and the greatest of each slice. */
  ends: Float64Array;
}

/** x ← (value − offset) / scale, held within [least, greatest]. NaN stays. */
interface Load extends InUnits {
  kernel: 'load';
  x: Floats;
  least: number;
  greatest: number;
  /** A value outside them becomes NaN instead. */
  drop?: boolean;
}

/** Replaces a chunk's values by offset + scale · x. */
interface Store extends InUnits {
  kernel: 'store';
  x: Floats;
  /** Gaps are always replaced. `all` spares the inliers that `load` would hold. */
  replace: 'gaps' | 'outliers' | 'all';
  least: number;
  greatest: number;
  /** The values are the powers of e instead. */
  logarithms?: boolean;
  /** Bounds on every new value. */
  low: number;
  high: number;
  /** Non-zero at the outliers, and NaN where an observed value must stay as it is. */
  outlying?: Floats;
  /** Out, like `chunk`: value − result at the outliers, else zero. */
  outliers?: Floats;
  /** Two numbers, to which are added the counts of the outliers and of the numbers that overflowed. */
  found: Float64Array;
}

export type Kernel =
  | Mark
  | Hide
  | Tally
  | Shrink
  | Fit
  | Pull
  | Reset
  | Solve
  | Rotate
  | Fourier
  | Differ
  | Energy
  | Entrywise
  | Facewise
  | Decompose
  | DecomposeWithVectors
  | Rebuild
  | Similarity
  | Spread
  | Median
  | Window
  | Learn
  | Orient
  | Steer
  | Rescale
  | Quantiles
  | Vouch
  | Flat
  | Profiles
  | Remainder
  | Halves
  | Integrate
  | Accrue
  | Repeats
  | Radon
  | Recalibrate
  | Blocks
  | Components
  | Count
  | Blend
  | Seasons
  | Surroundings
  | Rarity
  | Cluster
  | Moments
  | Krige
  | Flow
  | Motion
  | Render
  | Shear
  | Velocity
  | Sweep
  | Aligned
  | Misalignment
  | Groups
  | Wiener
  | Whiten
  | Reinject
  | GiveBack
  | Temper
  | Classify
  | Reweight
  | Extent
  | Load
  | Store;
