/** Reads a mask from a file, however it was painted or saved. */
import { TctvError } from '../core/errors.js';
import { inChunks } from '../core/pacing.js';
import { cropped, mapped, withoutLast } from '../core/source.js';
import { sameShape, type NumericArray } from '../core/tensor.js';
import { slabs, wholeWindow, type Source } from '../core/window.js';
import type { TensorFile } from './common/format.js';
import { CHANNEL_AXIS } from './common/metadata.js';
import { SLAB_ENTRIES, surveyValues } from './common/values.js';
import { openTensor } from './open.js';
import type { OpenOptions } from './storage/input.js';

/** Compression leaves faint values round a painted edge, which must not count as marks. */
const LOSSY_FORMATS = ['jpeg', 'webp', 'video'];

function channel(picture: Source, index: number): Source {
  return cropped(picture, CHANNEL_AXIS, index, 1);
}

/** Whether all the channels of a picture are the same. */
async function isGrey(picture: Source, signal?: AbortSignal): Promise<boolean> {
  const first = channel(picture, 0);
  let same = true;
  const compare = (a: NumericArray, b: NumericArray): Promise<void> =>
    inChunks(
      a.length,
      (begin, end) => {
        for (let i = begin; i < end; i++) same &&= a[i] === b[i];
      },
      signal,
    );
  for (const slab of slabs(wholeWindow(first.shape), SLAB_ENTRIES)) {
    const { data } = await first.read(slab);
    for (let other = 1; other < picture.shape[CHANNEL_AXIS]; other++) {
      await compare(data, (await channel(picture, other).read(slab)).data);
    }
  }
  return same;
}

/** Removes axis 2, which has length 1, or inserts such an axis. */
function withChannelAxis(source: Source, present: boolean): Source {
  const change = (list: readonly number[], insert: boolean, value: number): number[] =>
    insert ? list.toSpliced(2, 0, value) : list.toSpliced(2, 1);
  return {
    shape: change(source.shape, present, 1),
    async read({ start, shape }) {
      const inner = { start: change(start, !present, 0), shape: change(shape, !present, 1) };
      return { data: (await source.read(inner)).data, shape };
    },
  };
}

/** What a picture marks, with one channel unless its colours differ. */
async function marksOf(
  file: TensorFile,
  path: string,
  dataShape: readonly number[],
  signal?: AbortSignal,
): Promise<Source> {
  const { alpha, colour, format } = file.metadata;
  let marks: Source = alpha ? withoutLast(file, CHANNEL_AXIS) : file;
  const [least, most] = (await surveyValues(marks, signal)).range;
  const opacity =
    alpha && (await surveyValues(channel(file, file.shape[CHANNEL_AXIS] - 1), signal)).range;
  if (opacity && opacity[0] < opacity[1]) {
    if (least === most) {
      throw new TctvError(
        'AMBIGUOUS_FILE',
        `The mask ${path} has one colour, and differs only in its transparency. Flatten it into white marks on black.`,
      );
    }
    // The mask of data with two or four bands, whose last only looks like alpha.
    if (sameShape(file.shape, dataShape)) return file;
  }
  if (LOSSY_FORMATS.includes(format)) {
    marks = mapped(marks, (value) => Number(value > most / 2), signal, Uint8Array);
  }
  return colour && (await isGrey(marks, signal)) ? channel(marks, 0) : marks;
}

/**
 * Opens a mask for data of the given shape. A black-and-white picture serves however it was
 * saved: its alpha is ignored, and equal channels count as one.
 */
export async function openMask(
  path: string,
  dataShape: readonly number[],
  options: OpenOptions = {},
): Promise<TensorFile> {
  // GIS tools often declare a mask's zero as its no-data value.
  const file = await openTensor(path, { ...options, keepNodata: true });
  try {
    const { colour, format } = file.metadata;
    const isPainted = colour === true || LOSSY_FORMATS.includes(format);
    let marks = isPainted ? await marksOf(file, path, dataShape, options.signal) : file;
    if (colour && marks.shape[2] === 1) marks = withChannelAxis(marks, false);
    // Grey frames for colour frames: the same marks in every channel.
    const { shape } = marks;
    const hasFrames =
      shape.length > 2 && (format === 'folder' || format === 'video' || file.metadata.tiff?.pages);
    if (hasFrames && sameShape(shape.slice(2), dataShape.slice(3))) {
      marks = withChannelAxis(marks, true);
    }
    return { ...file, shape: marks.shape, read: (window) => marks.read(window) };
  } catch (error) {
    await file.close();
    throw error;
  }
}
