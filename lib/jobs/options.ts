/** The options of `recoverFile`, as users write them, and its report. */
import { checkChoice, checkOptionNames, checkSignal } from '../core/checks.js';
import { expected, TctvError } from '../core/errors.js';
import type { NumericArray, Tensor } from '../core/tensor.js';
import { checkAddress, shown } from '../formats/storage/address.js';
import type { Dtype } from '../formats/storage/numbers.js';
import type { Task } from '../models/problem.js';
import type { FileProgress } from '../recovery/progress.js';
import type { Report } from '../recovery/report.js';
import { OPTION_NAMES, type DenoiseOptions, type Mask } from '../recovery/request/options.js';
import { isLeaveWord } from '../recovery/request/unobserved.js';
import type { Axes } from './axes.js';

/** The options of `complete` and `denoise`, and those that concern files. */
export interface FileOptions extends Omit<
  DenoiseOptions,
  'observed' | 'missing' | 'leave' | 'transform' | 'onProgress'
> {
  /** `complete` fills gaps. `denoise` also removes outliers, noise and stripes. */
  task: Task;
  /** A file of any format that `readTensor` reads, or a folder of pictures. */
  input: string;
  /** Its extension names the format. It appears only when it is whole. */
  output: string;
  /**
   * Set where an entry was observed: a file of any format, or a mask as `complete` takes it. Its
   * axes are in the order of the input file's. The word `alpha` takes the input's transparent pixels
   * for the gaps, and makes them opaque.
   * @defaultValue every entry that is neither NaN nor the file's no-data value
   */
  observed?: string | Mask;
  /** Like `observed`, but set where an entry is missing. Give one of the two. */
  missing?: string | Mask;
  /** Like `observed`, but set where an entry is no part of the scene. Or `outside`, `unobserved` or `alpha`. */
  leave?: string | Mask;
  /** As for `complete`. Each matrix may also be the path of a file. */
  transform?: DenoiseOptions['transform'] | readonly (string | Tensor<NumericArray>)[];
  /**
   * The array to take from an npz, MAT, NetCDF or HDF5 file or a Zarr store, or the bands to take from a folder, as in `B2,B3`.
   * @defaultValue the only one
   */
  variable?: string;
  /**
   * The same for the file or folder of `observed` or `missing`, which may be the input. Without those, for that of `leave`.
   * @defaultValue the only array, or a folder's only quality layer
   */
  maskVariable?: string;
  /**
   * The order of the file's axes, such as `bands,rows,columns`. The outputs keep that order, while
   * `directions` and the report count axes in tctv's.
   * @defaultValue rows, columns, and then the rest
   */
  axes?: Axes;
  /** For `denoise`: a file for the outliers found. */
  outliers?: string;
  /** For `complete`: a file for the error to expect of each entry. */
  uncertainty?: string;
  /** An HTML file that shows what was done. */
  report?: string;
  /**
   * The number type of the output. Values are rounded and clamped to it.
   * @defaultValue the input's, where the output's format can hold it
   */
  dtype?: Dtype;
  /**
   * Replace outputs that exist.
   * @defaultValue false
   */
  force?: boolean;
  /**
   * A folder that keeps each finished tile, so that the same call resumes.
   * @defaultValue none; with `redis`, the output's path and `.job`, removed on success
   */
  job?: string;
  /**
   * Lets the input, the masks, the outputs and `job` be `s3://bucket/key`, and the input and the masks `http://` or `https://`.
   * @defaultValue false
   */
  allowRemote?: boolean;
  /** The URL of a Redis server through which `tctv worker` processes solve the tiles. */
  redis?: string;
  /** Called after iterations and tiles. If it throws, the call stops with `CALLBACK_FAILED`. */
  onProgress?: (progress: FileProgress) => void;
  /** Hears the warnings that should not wait for the report, such as that no worker is there. */
  onWarning?: (message: string) => void;
}

/** What `recoverFile` did. Plain JSON. */
export interface FileReport extends Report {
  /** With the option `job`: its folder, and the number of tiles that earlier runs had finished. */
  job?: { folder: string; reused: number };
}

const FILE_OPTION_NAMES: readonly (keyof FileOptions)[] = [
  'task',
  'input',
  'output',
  'variable',
  'maskVariable',
  'axes',
  'outliers',
  'report',
  'dtype',
  'force',
  'job',
  'redis',
  'allowRemote',
  'onWarning',
];

/** The options that may name a file to read. */
export const INPUT_OPTIONS = ['input', 'observed', 'missing', 'leave'] as const;

/** For all but the opening of the files, since a URL's query may be a secret. */
export function withoutQueries(options: FileOptions): FileOptions {
  const own = { ...options };
  for (const name of INPUT_OPTIONS) {
    const path = options[name];
    if (typeof path === 'string') own[name] = shown(path);
  }
  return own;
}

export function checkText(value: unknown, name: string): void {
  if (typeof value !== 'string' || value === '' || value.includes('\0')) {
    throw expected(/variable$/i.test(name) ? 'a name' : 'a path', name, value);
  }
}

/** Checks what can be checked before a file is opened, and copies the options. */
export function checkFileOptions(options: FileOptions): FileOptions {
  checkOptionNames(options, [...OPTION_NAMES, ...FILE_OPTION_NAMES], 'recoverFile');
  const { task, allowRemote, onWarning, signal } = options;
  checkChoice(task, ['complete', 'denoise'], 'task');
  for (const name of ['input', 'output'] as const) checkText(options[name], name);
  for (const name of [
    'variable',
    'maskVariable',
    'outliers',
    'uncertainty',
    'report',
    'job',
  ] as const) {
    if (options[name] !== undefined) checkText(options[name], name);
  }
  const hasMaskFile = [options.observed, options.missing, options.leave].some(
    (mask) => typeof mask === 'string' && !isLeaveWord(mask),
  );
  if (options.maskVariable !== undefined && !hasMaskFile) {
    throw new TctvError(
      'INVALID_OPTION',
      `maskVariable (--mask-variable) names an array of a mask's file, but none is given. If it lies in the input, add --missing ${shown(options.input)} or --observed ${shown(options.input)}.`,
    );
  }
  for (const name of ['force', 'allowRemote'] as const) {
    const value = options[name];
    if (value !== undefined && typeof value !== 'boolean')
      throw expected('true or false', name, value);
  }
  for (const path of INPUT_OPTIONS.map((name) => options[name]))
    if (typeof path === 'string') checkAddress(path, 'read', allowRemote);
  for (const path of [
    options.output,
    options.outliers,
    options.uncertainty,
    options.report,
    options.job,
  ])
    if (path !== undefined) checkAddress(path, 'write', allowRemote);
  if (onWarning !== undefined && typeof onWarning !== 'function') {
    throw expected('a function', 'onWarning', onWarning);
  }
  checkSignal(signal);
  if (options.outliers !== undefined && task !== 'denoise') {
    throw new TctvError(
      'INVALID_OPTION',
      'Only denoise looks for outliers. Use it, or leave out outliers (--outliers).',
    );
  }
  return { ...options };
}
