/** What a picture marks: the paint of one colour on black or white, or else each channel by itself. */
import { TctvError } from '../core/errors.js';
import { inChunks } from '../core/async/pacing.js';
import { cropped, mapped, withoutLast } from '../core/source.js';
import { entryCount, sameShape } from '../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../core/window.js';
import { FORMATS, type FormatName } from './common/descriptors.js';
import type { TensorFile } from './common/format.js';
import { CHANNEL_AXIS } from './common/metadata.js';
import { SLAB_ENTRIES, surveyValues } from './common/values.js';

/**
 * How far a pixel may lie from a blend of paint and ground, as a share of the paint's strength.
 * Soft edges stay within the first. The colours of a mask for each channel lie at 0.47 or more.
 */
const STRAY = { exact: 0.03, lossy: 0.35 };

export interface PaintOptions {
  /** Whether a set flag means "observed", which white ground is and paint on it is not. */
  marksObserved?: boolean;
  warn?: (warning: string) => void;
  signal?: AbortSignal;
}

type Visit = (pixel: Float64Array, index: number) => void;

/** Visits the pixels of a window of one channel, each with all its channels less the ground. */
async function forEachPixel(
  picture: Source,
  { start, shape }: Window,
  ground: number,
  visit: Visit,
  signal?: AbortSignal,
): Promise<void> {
  const pixel = new Float64Array(picture.shape[CHANNEL_AXIS]);
  const { data } = await picture.read({ start, shape: shape.with(CHANNEL_AXIS, pixel.length) });
  const frames = entryCount(shape.slice(CHANNEL_AXIS + 1));
  const walk = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) {
      const first = (i - (i % frames)) * pixel.length + (i % frames);
      for (let c = 0; c < pixel.length; c++)
        pixel[c] = Math.abs(Number(data[first + c * frames]) - ground);
      visit(pixel, i);
    }
  };
  await inChunks(entryCount(shape), walk, signal);
}

async function forAllPixels(
  picture: Source,
  ground: number,
  visit: Visit,
  signal?: AbortSignal,
): Promise<void> {
  for (const slab of slabs(wholeWindow(picture.shape.with(CHANNEL_AXIS, 1)), SLAB_ENTRIES / 4))
    await forEachPixel(picture, slab, ground, visit, signal);
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let c = 0; c < a.length; c++) sum += a[c] * b[c];
  return sum;
}

function strongest(pixel: Float64Array): number {
  let most = 0;
  for (let c = 0; c < pixel.length; c++) most = Math.max(most, pixel[c]);
  return most;
}

interface Paint {
  ground: number;
  /** The paint less the ground. */
  colour: Float64Array;
  /** Whether any pixel shows the ground. */
  isPartial: boolean;
}

/** The paint, if every pixel is a blend of it and the ground. */
export async function paintOn(
  ground: number,
  picture: Source,
  stray: number,
  signal?: AbortSignal,
): Promise<Paint | undefined> {
  const everyPixel = (visit: Visit): Promise<void> => forAllPixels(picture, ground, visit, signal);
  const colour = new Float64Array(picture.shape[CHANNEL_AXIS]);
  let [power, least, farthest] = [0, Infinity, 0];
  await everyPixel((pixel) => {
    const own = dot(pixel, pixel);
    if (own > power) colour.set(pixel);
    power = Math.max(power, own);
    least = Math.min(least, own);
  });
  await everyPixel((pixel) => {
    farthest = Math.max(farthest, dot(pixel, pixel) - dot(pixel, colour) ** 2 / power || 0);
  });
  const allowed = stray ** 2 * power;
  return farthest <= allowed
    ? { ground, colour, isPartial: least <= Math.min(allowed, power / 4) }
    : undefined;
}

export function isGrey({ colour }: Paint): boolean {
  return Math.min(...colour) >= (1 - STRAY.exact) * strongest(colour);
}

async function findPaint(
  picture: Source,
  most: number,
  format: FormatName,
  signal?: AbortSignal,
): Promise<Paint | undefined> {
  const stray = FORMATS[format].isLossy ? STRAY.lossy : STRAY.exact;
  const onBlack = await paintOn(0, picture, stray, signal);
  if (onBlack?.isPartial) return onBlack;
  const onWhite = await paintOn(most, picture, stray, signal);
  if (onWhite?.isPartial && !isGrey(onWhite)) return onWhite;
  // JPEG smears thin strokes into other colours, and could hold no mask for each channel.
  return onBlack ?? (format === 'jpeg' ? paintOn(0, picture, Infinity, signal) : undefined);
}

/** One channel, which is set where there is paint. */
export function strokes(
  picture: Source,
  { ground, colour }: Paint,
  isLossy: boolean,
  { marksObserved, signal }: PaintOptions,
): Source {
  const threshold = isLossy ? strongest(colour) / 2 : 0;
  const isInverse = ground > 0 && marksObserved;
  return {
    shape: picture.shape.with(CHANNEL_AXIS, 1),
    async read(window) {
      const data = new Uint8Array(entryCount(window.shape));
      const mark: Visit = (pixel, i) =>
        (data[i] = strongest(pixel) > threshold === !isInverse ? 255 : 0);
      await forEachPixel(picture, window, ground, mark, signal);
      return { data, shape: window.shape };
    },
  };
}

/** The picture, with black where it is transparent. */
function flattened(picture: Source, opacity: Source, signal?: AbortSignal): Source {
  return {
    shape: picture.shape,
    async read(window) {
      const { start, shape } = window;
      const plane = { start: start.with(CHANNEL_AXIS, 0), shape: shape.with(CHANNEL_AXIS, 1) };
      const shown = (await opacity.read(plane)).data;
      const data = (await picture.read(window)).data.slice();
      const frames = entryCount(shape.slice(CHANNEL_AXIS + 1));
      const hide = (begin: number, end: number): void => {
        for (let i = begin; i < end; i++)
          if (!shown[Math.floor(i / frames / shape[CHANNEL_AXIS]) * frames + (i % frames)])
            data[i] = 0;
      };
      await inChunks(data.length, hide, signal);
      return { data, shape };
    },
  };
}

/** Whether any value lies between black and white, as none does in a mask for each channel. */
async function hasShades(picture: Source, white: number, signal?: AbortSignal): Promise<boolean> {
  const isShade = (value: number): number => Number(value > 0 && value < white);
  return (await surveyValues(mapped(picture, isShade, signal, Uint8Array), signal)).range[1] > 0;
}

/** Whether most coloured pixels repeat the one before, as strokes do and random gaps do not. */
async function looksPainted(picture: Source, signal?: AbortSignal): Promise<boolean> {
  const before = new Float64Array(picture.shape[CHANNEL_AXIS]);
  let balance = 0;
  const visit: Visit = (pixel) => {
    if (pixel.some((value) => value !== pixel[0]))
      balance += pixel.every((value, c) => value === before[c]) ? 1 : -1;
    before.set(pixel);
  };
  await forAllPixels(picture, 0, visit, signal);
  return balance > 0;
}

interface MaskPicture {
  /** Without its alpha channel. */
  picture: Source;
  range: [number, number];
  /** The marks of each channel by itself. */
  separate: Source;
  /** The alpha channel, if it varies. */
  opacity?: Source;
}

export async function splitPicture(file: TensorFile, signal?: AbortSignal): Promise<MaskPicture> {
  const { alpha, format } = file.metadata;
  const picture = alpha ? withoutLast(file, CHANNEL_AXIS) : file;
  const { range } = await surveyValues(picture, signal);
  // Compression leaves faint values round a painted edge, which must not count as marks.
  const separate = FORMATS[format].isLossy
    ? mapped(picture, (value) => Number(value > range[1] / 2), signal, Uint8Array)
    : picture;
  if (!alpha) return { picture, range, separate };
  const opacity = cropped(file, CHANNEL_AXIS, picture.shape[CHANNEL_AXIS], 1);
  const [clearest, densest] = (await surveyValues(opacity, signal)).range;
  return { picture, range, separate, opacity: clearest < densest ? opacity : undefined };
}

/** Refuses a picture of one colour, whose marks could only lie in its varying transparency. */
export function refuseOneColour(
  path: string,
  [least, most]: MaskPicture['range'],
  paint?: Paint,
): void {
  if (least === most || (paint && !paint.isPartial)) {
    throw new TctvError(
      'AMBIGUOUS_FILE',
      `The mask ${path} has one colour, and differs only in its transparency. Flatten it into white marks on black. To fill the transparent pixels of the input itself, give the word alpha (--missing alpha).`,
    );
  }
}

/** What a picture marks, with one channel unless it is a mask for each. */
export async function marksOf(
  file: TensorFile,
  path: string,
  dataShape: readonly number[],
  options: PaintOptions,
): Promise<Source> {
  const { colour, format } = file.metadata;
  const { signal } = options;
  const { picture, range, separate, opacity } = await splitPicture(file, signal);
  const [, most] = range;
  const isLossy = FORMATS[format].isLossy === true;
  const paint = colour ? await findPaint(picture, most, format, signal) : undefined;

  if (opacity) {
    // A layer of strokes may keep the photograph under its transparent pixels.
    const clarity = mapped(opacity, (value) => Number(value === 0), signal, Uint8Array);
    if (await hasShades(flattened(picture, clarity, signal), most, signal)) {
      const shown = flattened(picture, opacity, signal);
      const layer = await findPaint(shown, most, format, signal);
      if (layer?.colour.some(Boolean)) return strokes(shown, layer, isLossy, options);
    }
    refuseOneColour(path, range, paint);
    // The mask of data with two or four bands, whose last only looks like alpha.
    if (sameShape(file.shape, dataShape) && (!paint || isGrey(paint))) return file;
  }
  if (paint) return strokes(picture, paint, isLossy, options);
  if (colour && (await looksPainted(separate, signal)))
    options.warn?.(
      `The mask ${path} has several colours, so each of its channels masks that channel alone. To mask them all, paint in one colour.`,
    );
  return separate;
}
