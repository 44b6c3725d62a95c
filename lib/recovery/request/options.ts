/** The options of `complete` and `denoise`, as users write them. */
import type { TransformOption } from '../../algebra/transform.js';
import type { Precision } from '../../core/session.js';
import type { Kind, NumericArray, Tensor } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Effort, Fault, Model, Progress, Scale, Schedule } from '../../models/problem.js';

/** One flag an entry. `true` or a number other than zero is set; NaN always means missing. */
export type Flags = NumericArray | readonly boolean[] | readonly number[];

/**
 * A flat array as long as the data, or a tensor. A tensor's shape may be the data's leading axes
 * only, or have axes of length 1; it is repeated along those. A mask too large for memory can be
 * an object that reads it by windows.
 */
export type Mask = Flags | Tensor<Flags> | Source;

/** The options that `complete` and `denoise` share. */
export interface RecoveryOptions {
  /**
   * Set where an entry was observed. Give this or `missing`, not both.
   * @defaultValue every entry that is not NaN
   */
  observed?: Mask;
  /**
   * Set where an entry is missing. NaN is missing whatever the mask says.
   * @defaultValue the entries that are NaN
   */
  missing?: Mask;
  /**
   * Reads `observed` or `missing` as a quality band: it is set where any of these bits is. 0 is the lowest.
   * @defaultValue it is set where it is not zero
   */
  maskBits?: readonly number[];
  /**
   * Reads `observed` or `missing` as a map of classes: it is set where it holds one of these values.
   * @defaultValue it is set where it is not zero
   */
  maskValues?: readonly number[];
  /**
   * Whatever lies within this many pixels of a gap in the same slice, as the crow flies, is a gap
   * too. What `leave` marks does not grow.
   * @defaultValue 0
   */
  grow?: number;
  /**
   * The number that marks a missing entry. It is rounded as the data was for a `Float32Array`.
   * @defaultValue none
   */
  nodata?: number;
  /**
   * Set where an entry is no part of the scene, such as land or a background. It is never used, and
   * comes back as it came, gaps included. `'unobserved'` stands for the pixels that are missing in
   * every slice, and `'outside'` for those of them that are joined to the border.
   * @defaultValue none
   */
  leave?: Mask | 'outside' | 'unobserved';
  /**
   * Bands, counted from 0 along axis 2, that are never used and come back as they came. `[]` or
   * `'none'` uses all.
   * @defaultValue none; in `recoverFile`, the file's list
   */
  badBands?: readonly number[] | 'none';
  /**
   * For a `hyperspectral` cube, which it implies: a number for each band, in any order.
   * @defaultValue even steps; in `recoverFile`, the file's
   */
  wavelengths?: readonly number[];
  /**
   * Axes whose two ends are neighbours, such as the longitude of a global grid. Only for the adaptive model.
   * @defaultValue none; in `recoverFile`, the longitude of a global grid
   */
  wrap?: readonly number[];
  /**
   * A gap farther than this from every observed entry stays a gap. It counts entries, as the crow
   * flies over the axes of `directions`.
   * @defaultValue none
   */
  maxDistance?: number;
  /**
   * For a `timeseries`, which it implies: a number for each date, rising or falling.
   * @defaultValue even steps; in `recoverFile`, the file's dates
   */
  times?: readonly number[];
  /**
   * The length of the seasonal cycle of a time series, or of a table's rows: in the units of
   * `times`, or else in steps. 0 is none. Only for the adaptive model.
   * @defaultValue found in the data
   */
  period?: number;
  /**
   * `log` works on the logarithms of positive data. Results are in the data's units either way.
   * @defaultValue for an adaptive completion, the one that fills held-out entries better; else `linear`
   */
  scale?: Scale;
  /**
   * Bounds on every value that is changed. Either may be infinite.
   * @defaultValue for the adaptive model, a floor or ceiling on which many observations lie;
   * and data that is positive stays so
   */
  range?: readonly [low: number, high: number];
  /**
   * `fast` gives up some accuracy, and is about as quick as the simplest tools. `best` may take ten
   * times as long as `normal`, for a few tenths of a decibel. Only for the adaptive model.
   * @defaultValue `normal`
   */
  effort?: Effort;
  /**
   * What the axes mean.
   * @defaultValue guessed from the shape; the report says what was chosen
   */
  kind?: Kind;
  /**
   * The axes along which the data is smooth, counted from 0.
   * @defaultValue those of the kind
   */
  directions?: readonly number[];
  /**
   * `adaptive` learns its transform and weights from the data; `tctv` is the paper's model; `tnn`
   * is the tensor nuclear norm alone, and `tnn-tv` adds total variation to it.
   * @defaultValue `adaptive`, or `tctv` under `schedule: 'paper'`
   */
  model?: Model;
  /**
   * Lets `tctv`, `tnn` and `tnn-tv` be cut into overlapping tiles, so that their memory does not
   * grow with the data. The result is then near the global one, not equal to it. The adaptive model
   * is always tiled.
   * @defaultValue false
   */
  tiled?: boolean;
  /**
   * The transform along the trailing axes: `dft`, `dct`, or one orthogonal matrix for each.
   * @defaultValue `dft`; the adaptive model learns its own, and ignores this with a warning
   */
  transform?: TransformOption;
  /**
   * The weight of total variation. Only for `model: 'tnn-tv'`.
   * @defaultValue Theorem 6's `lambda` times 0.15 for `complete`, and times 0.02 for `denoise`
   */
  alpha?: number;
  /**
   * The relative residual at which to stop, between 0 and 1.
   * @defaultValue 0.1 for the last stage of `adaptive` (0.5 at the fast effort), 0.025 for `tctv`, 0.005 for `tnn` and
   * `tnn-tv`, and 1e-8 under the paper's schedule
   */
  tolerance?: number;
  /**
   * The most iterations to run. Reaching it is a status, not an error.
   * @defaultValue 500; for `tctv`, `tnn` and `tnn-tv`, 5000 under the fast schedule with a
   * `tolerance` given
   */
  maxIterations?: number;
  /**
   * The precision of the solver's arithmetic. The result's type follows the input's regardless.
   * @defaultValue `single` where the tolerance allows
   */
  precision?: Precision;
  /**
   * `paper` follows the paper's iteration: a penalty of 1e-4 growing by 1.1, and no warm start.
   * The adaptive model has no such schedule.
   * @defaultValue `fast`
   */
  schedule?: Schedule;
  /**
   * The most threads to use. It never changes the result.
   * @defaultValue the cores that the process may use
   */
  threads?: number;
  /**
   * A cap in bytes on Node itself, the input, the result and the work between them. It never
   * changes the result: a cap that is too small is an error.
   * @defaultValue half the memory that the process may use
   */
  memory?: number;
  /** Called after iterations. If it throws, the call stops with `CALLBACK_FAILED`. */
  onProgress?: (progress: Progress) => void;
  /** Stops the call, which frees its memory and rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The options of `complete`. */
export interface CompleteOptions extends RecoveryOptions {
  /**
   * Adds the tensor `uncertainty` to the result. Only for the adaptive model.
   * @defaultValue false
   */
  uncertainty?: boolean;
}

/** The options of `denoise`. */
export interface DenoiseOptions extends RecoveryOptions {
  /**
   * The weight of the outliers, λ: the larger, the fewer entries are taken for outliers.
   * @defaultValue Theorem 6's, 1 / √(ℓ · max(rows, columns)), where ℓ is the number of slices
   * under the DFT and 1 under other transforms; the adaptive model finds its own
   */
  lambda?: number;
  /**
   * The standard deviation of the noise, in the data's units. Only for the adaptive model.
   * @defaultValue measured, in each band and at each brightness
   */
  noise?: number;
  /**
   * The kinds of damage to remove; the others are not touched. Dead lines count as stripes. Naming
   * a kind also removes its doubtful cases, such as tracks in one frame. Only for the adaptive model.
   * @defaultValue all that are found
   */
  remove?: readonly Fault[];
}

type OptionName = keyof (CompleteOptions & DenoiseOptions);

export const OPTION_NAMES: readonly OptionName[] = [
  'observed',
  'missing',
  'maskBits',
  'maskValues',
  'grow',
  'nodata',
  'leave',
  'badBands',
  'wavelengths',
  'wrap',
  'maxDistance',
  'times',
  'period',
  'scale',
  'uncertainty',
  'range',
  'effort',
  'noise',
  'remove',
  'kind',
  'directions',
  'model',
  'tiled',
  'transform',
  'lambda',
  'alpha',
  'tolerance',
  'maxIterations',
  'precision',
  'schedule',
  'threads',
  'memory',
  'onProgress',
  'signal',
];

/** Options whose names are known, and whose values could be anything. */
export type UncheckedOptions = Partial<Record<OptionName, unknown>>;

export const MODELS: readonly Model[] = ['adaptive', 'tctv', 'tnn', 'tnn-tv'];
export const SCHEDULES: readonly Schedule[] = ['fast', 'paper'];
export const EFFORTS: readonly Effort[] = ['fast', 'normal', 'best'];
export const SCALES: readonly Scale[] = ['linear', 'log'];
export const PRECISIONS: readonly Precision[] = ['single', 'double'];
