/** The alpha channel of an input: passed on as it is, or taken for the mask. */
import { cropped, mapped } from '../core/source.js';
import { slabs, wholeWindow, type Source } from '../core/window.js';
import {
  alphaChannelOf,
  CHANNEL_AXIS,
  surveyValues,
  type TensorFile,
  type TensorWriter,
} from '../formats/index.js';
import { EXTRA_SAMPLE } from '../formats/tiff/tags.js';
import { READ_ENTRIES } from '../recovery/request/marking.js';

/** Given in the place of a mask's file. */
export const ALPHA = 'alpha';

export const ALPHA_ADVICE = `To fill the transparent pixels and make them opaque, give the word ${ALPHA} as the mask (--missing ${ALPHA}). To leave them out of the scene, use --leave ${ALPHA}.`;

export interface Transparency {
  /** The alpha channel, with its axis of length 1. */
  opacity: Source;
  channel: number;
  range: [number, number];
}

export async function transparencyOf(
  file: TensorFile,
  signal?: AbortSignal,
): Promise<Transparency | undefined> {
  const { nodata = 0 } = file.metadata;
  const channel = alphaChannelOf(file.metadata, file.shape);
  if (channel === undefined) return undefined;
  // An opacity that equals the no-data value is read as a gap.
  const restore = (value: number): number => (Number.isNaN(value) ? nodata : value);
  const opacity = mapped(cropped(file, CHANNEL_AXIS, channel, 1), restore, signal);
  return { opacity, channel, range: (await surveyValues(opacity, signal)).range };
}

/** Set where a pixel is transparent. Premultiplied colours are dimmed wherever it is not opaque. */
export function transparentPixels(
  file: TensorFile,
  { opacity, range }: Transparency,
  isInverse: boolean,
  signal?: AbortSignal,
): Source {
  const least =
    file.metadata.tiff?.samples?.extra.findLast(Boolean) === EXTRA_SAMPLE.premultiplied
      ? range[1]
      : Number.MIN_VALUE;
  return mapped(opacity, (value) => Number(value < least !== isInverse), signal, Uint8Array);
}

/** Writes the alpha channel. With `unfilled`, whose channel 0 is infinite where nothing was filled, the rest is opaque. */
export async function writeAlpha(
  writer: TensorWriter,
  { opacity, channel, range }: Transparency,
  unfilled?: Source,
): Promise<void> {
  const { metadata } = writer.output;
  for (const slab of slabs(wholeWindow(opacity.shape), READ_ENTRIES)) {
    const marks = (await unfilled?.read(slab))?.data;
    const data = ((await opacity.read(slab)).data as Float64Array).map((value, i) => {
      const own = marks && Math.abs(Number(marks[i])) !== Infinity ? range[1] : value;
      return own === metadata.nodata ? NaN : own;
    });
    await writer.write(
      { ...slab, start: slab.start.with(CHANNEL_AXIS, channel) },
      { data, shape: slab.shape },
    );
  }
}
