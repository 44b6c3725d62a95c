/** The files that a job reads, presented as `complete` and `denoise` would be given them. */
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { TctvError } from '../core/errors.js';
import type { Float } from '../core/floats.js';
import { without } from '../recovery/request/picked.js';
import { sortingOrder } from '../core/statistics.js';
import type { Kind } from '../core/tensor.js';
import type { Source } from '../core/window.js';
import { aligned, type compareGrids } from '../formats/carry/alignment.js';
import {
  alphaChannelOf,
  CHANNEL_AXIS,
  openMask,
  openTensor,
  readTensor,
} from '../formats/index.js';
import type { MaskOptions, TensorFile } from '../formats/index.js';
import { withAxes } from '../formats/netcdf/axes.js';
import { isRemote } from '../formats/storage/address.js';
import { checkMask, type CheckedMask } from '../recovery/request/mask.js';
import { OPTION_NAMES, type UncheckedOptions } from '../recovery/request/options.js';
import { checkRequest, type Request } from '../recovery/request/request.js';
import { isLeaveWord } from '../recovery/request/unobserved.js';
import { cutShape } from '../recovery/tiles/cut.js';
import type { Outline } from '../recovery/tiles/plan.js';
import { resolveAxes, type AxisOrder } from './axes.js';
import { refined } from './products/coarse-mask.js';
import { packedNodata } from './nodata.js';
import { withoutQueries, type FileOptions } from './options.js';
import { classWarning, statedBy } from './products/stated.js';
import {
  ALPHA,
  ALPHA_ADVICE,
  transparencyOf,
  transparentPixels,
  type Transparency,
} from './transparency.js';
import { transposed } from './transposed.js';

export interface Inputs extends AsyncDisposable {
  /** The input, and then the masks that are files. */
  files: readonly TensorFile[];
  order: AxisOrder;
  /** The input in our order of axes, without its alpha channel. */
  original: Source;
  /** The same in the request's arrangement. */
  values: Source;
  request: Request;
  /** Of an input with an alpha channel. It is read when it is first asked for. */
  transparency: () => Promise<Transparency | undefined>;
  /** Whether the transparent pixels are the gaps, or are left, or else are taken for data. */
  alphaUse?: 'gaps' | 'left';
  /** Throws if one of the files has been written to since it was opened. */
  checkUnchanged: () => Promise<void>;
}

/** Departures from the usual way to read an input and its masks. */
export interface Reading extends Pick<MaskOptions, 'skip' | 'findMarks'> {
  /** Finds the axes of a mask that are turned to run as the data's do. */
  compare?: typeof compareGrids;
  /** `nodata` marks only entries of exactly that value, even in packed data. */
  exactNodata?: boolean;
  /** The input, where it is open already. */
  opened?: TensorFile;
  /** The file's bad bands, wavelengths and global grid have no effect. */
  ignoresStated?: boolean;
}

/** A mask with k axes covers our first k, in the order in which the file has them. */
function arrangeMask(
  mask: unknown,
  name: CheckedMask['name'],
  file: TensorFile,
  { toOurs, toFile }: AxisOrder,
  signal?: AbortSignal,
): Source {
  const { shape } = Object(mask) as { shape?: unknown };
  const { flags } = checkMask(mask, name, Array.isArray(shape) ? (shape as number[]) : file.shape);
  const places = flags.shape.map((_, axis) => toOurs[axis] ?? axis);
  const ours = transposed(flags, sortingOrder(sortingOrder(places)), signal);
  const channels = toFile[CHANNEL_AXIS];
  const alpha = alphaChannelOf(file.metadata, file.shape);
  const coversAlpha = alpha !== undefined && ours.shape[channels] === file.shape[CHANNEL_AXIS];
  return coversAlpha ? without(ours, channels, alpha) : ours;
}

/** `variable` picks the input's array, so the usual advice on a file of several would mislead. */
function adviseMaskVariable(error: unknown): never {
  if (!(error instanceof TctvError && error.message.includes('--variable'))) throw error;
  const message = error.message.replace('variable (--variable', 'maskVariable (--mask-variable');
  throw new TctvError(
    error.code,
    `${message} Or save the mask first: tctv convert FILE mask.npy --variable NAME.`,
  );
}

/** Whether a folder of masks has as many dates as the data, but other ones. */
function hasOtherDates(
  { metadata: { format, times } }: TensorFile,
  data: readonly number[] = [],
): boolean {
  return (
    format === 'folder' &&
    times?.length === data.length &&
    times.some((days, i) => Math.abs(days - data[i]) >= 1)
  );
}

/** Says what becomes of transparent pixels, if there are any and the user has not said. */
export async function alphaWarning({
  alphaUse,
  transparency,
}: Inputs): Promise<string | undefined> {
  if (alphaUse || (await transparency())?.range[0] !== 0) return undefined;
  return `The alpha channel is kept as it is, so transparent pixels stay hidden, and their colours count as data. ${ALPHA_ADVICE}`;
}

/** The type of the tiles, as far as the file tells. */
function floatOfInput({ files: [{ metadata }] }: Inputs): Float {
  return metadata.dtype === 'float32' && !metadata.scaling ? 'float32' : 'float64';
}

/** As this release would cut the input, into tiles of at most `largest` entries. */
export function freshOutline(inputs: Inputs, largest?: number): Outline {
  const [{ shape }, { settings }] = [inputs.values, inputs.request];
  return {
    shape,
    settings,
    float: floatOfInput(inputs),
    spans: cutShape(shape, settings, largest),
  };
}

async function readMatrices({ transform, allowRemote, signal }: FileOptions): Promise<unknown> {
  if (!Array.isArray(transform)) return transform;
  const matrices: unknown[] = [];
  for (const item of transform as unknown[]) {
    matrices.push(
      typeof item === 'string' ? await readTensor(item, { allowRemote, signal }) : item,
    );
  }
  return matrices;
}

async function watch(files: readonly TensorFile[]): Promise<() => Promise<void>> {
  const stampOf = async (path: string): Promise<string> => {
    const status = await stat(path).catch(() => undefined);
    return `${status?.size} ${status?.mtimeMs}`;
  };
  const stamps = new Map<string, string>();
  // A remote file is checked with every read of it.
  const local = files.flatMap((file) => file.files).filter((path) => !isRemote(path));
  for (const path of local) stamps.set(path, await stampOf(path));
  return async () => {
    for (const [path, stamp] of stamps) {
      if ((await stampOf(path)) === stamp) continue;
      throw new TctvError(
        'INPUT_CHANGED',
        `${path} changed while it was being recovered. Leave it alone until the job has finished.`,
      );
    }
  };
}

/** Opens the input and its mask, and checks the options against them. */
export async function openInputs(
  addressed: FileOptions,
  scratch: string,
  {
    skip,
    findMarks,
    compare,
    exactNodata,
    ignoresStated,
    opened,
    roots,
    pins,
  }: Reading & Pick<MaskOptions, 'roots' | 'pins'> = {},
): Promise<Inputs> {
  const options = withoutQueries(addressed);
  const { task, input, variable, axes, signal } = options;
  const how = {
    scratch,
    byDate: options.kind === 'timeseries',
    fileOrder: axes !== undefined,
    skip,
    roots,
    pins,
    allowRemote: options.allowRemote,
    signal,
  };
  const masks = [options.observed, options.missing, options.leave].filter(
    (it) => it !== undefined && !isLeaveWord(it),
  );
  const file =
    opened ?? (await openTensor(addressed.input, { ...how, variable, isMasked: masks.length > 0 }));
  let found: Promise<Transparency | undefined> | undefined;
  const transparency: Inputs['transparency'] = () => (found ??= transparencyOf(file, signal));
  const files = [file];
  const close = async (): Promise<void> => {
    await Promise.allSettled(files.map((opened) => opened.close()));
  };
  try {
    const order = resolveAxes(axes ?? [...file.shape.keys()], file.shape);
    const whole = transposed(file, order.toOurs, signal);
    const opacity = alphaChannelOf(file.metadata, file.shape);
    const original =
      opacity === undefined ? whole : without(whole, order.toFile[CHANNEL_AXIS], opacity);

    const given: UncheckedOptions = Object.fromEntries(
      OPTION_NAMES.map((name) => [name, options[name]]),
    );
    given.transform = await readMatrices(options);
    const warnings: string[] = [];
    const warn = (warning: string): void => void warnings.push(warning);
    if (typeof options.nodata === 'number' && !exactNodata)
      given.nodata = await packedNodata(options.nodata, file, file.metadata, warn, signal);
    let alphaUse: Inputs['alphaUse'];
    for (const name of ['observed', 'missing', 'leave'] as const) {
      let mask = options[name];
      if (name === 'leave' && isLeaveWord(mask)) continue;
      const marksObserved = name === 'observed';
      if (mask === ALPHA && !existsSync(ALPHA)) {
        const alpha = await transparency();
        if (!alpha)
          throw new TctvError(
            'INVALID_OPTION',
            `${input} has no alpha channel. Give a file for ${name} (--${name}).`,
          );
        mask = transparentPixels(file, alpha, marksObserved, signal);
        alphaUse ??= name === 'leave' ? 'left' : 'gaps';
      } else if (typeof mask === 'string') {
        const maskOptions = {
          ...how,
          byDate: how.byDate || (file.metadata.times !== undefined && !skip?.scenes),
          variable: name === 'leave' && masks.length > 1 ? undefined : options.maskVariable,
          findMarks,
          isQuality: name !== 'leave' && (options.maskBits ?? options.maskValues) !== undefined,
          marksObserved,
          warn,
        };
        const maskFile = await openMask(addressed[name] as string, file.shape, maskOptions).catch(
          adviseMaskVariable,
        );
        files.push(maskFile);
        const placed =
          refined(maskFile, file, signal) ??
          aligned(maskFile, maskFile.metadata, file.metadata, signal, compare);
        if (!placed)
          warn(
            `The mask ${mask} and the data lie on different grids. It is applied entry for entry. If that is wrong, resample it to the data's grid, as gdalwarp does.`,
          );
        if (hasOtherDates(maskFile, file.metadata.times))
          warn(
            `The masks in ${mask} have other dates than the data. They are applied in their order. If that is wrong, give one mask for each date of the data.`,
          );
        mask = placed ?? maskFile;
      }
      if (mask === undefined) continue;
      const flags = arrangeMask(mask, name, file, order, signal);
      const read: Source['read'] = (window, room) => flags.read(window, room);
      given[name] = { shape: flags.shape, read, file: options[name] };
    }

    const hint: Kind | undefined = order.kind ?? file.metadata.kind;
    given.uncertainty = options.uncertainty !== undefined;
    const isDated =
      (options.kind ?? hint) === 'timeseries' &&
      (options.model ?? 'adaptive') === 'adaptive' &&
      options.schedule !== 'paper';
    const staysLast = order.toOurs.at(-1) === file.shape.length - 1;
    if (isDated && (staysLast || file.metadata.dataset?.dimensions.length === file.shape.length))
      given.times ??= withAxes(file.metadata, order.toOurs).times;
    const stated = ignoresStated ? {} : statedBy(file, order, opacity);
    const request = await checkRequest(task, original.shape, given, hint, stated);
    request.warnings.push(...warnings, ...classWarning(file.metadata, options));
    const checkUnchanged = await watch(files);
    return {
      files,
      order,
      original,
      values: request.arrangement.of(original),
      request,
      transparency,
      alphaUse,
      checkUnchanged,
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
