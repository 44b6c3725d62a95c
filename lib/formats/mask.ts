/** Reads a mask from a file, however it was painted or saved. */
import { TctvError } from '../core/errors.js';
import { sameShape } from '../core/tensor.js';
import type { Source } from '../core/window.js';
import { FORMATS } from './common/descriptors.js';
import type { TensorFile } from './common/format.js';
import { openTensor } from './open.js';
import { marksOf, type PaintOptions } from './paint.js';
import { shown } from './storage/address.js';
import type { OpenOptions } from './storage/input.js';

export interface MaskOptions extends OpenOptions, PaintOptions {
  /** Finds what a picture marks. By default, `marksOf`. */
  findMarks?: typeof marksOf;
  /** Its numbers are flags or classes, and no paint. */
  isQuality?: boolean;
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

/**
 * Opens a mask for data of the given shape. A picture that is painted in one colour serves however
 * it was saved, and masks every channel.
 */
export async function openMask(
  given: string,
  dataShape: readonly number[],
  options: MaskOptions = {},
): Promise<TensorFile> {
  // GIS tools often declare a mask's zero as its no-data value.
  const file = await openTensor(given, {
    ...options,
    keepNodata: true,
    keepIndices: options.isQuality,
  });
  const path = shown(given);
  try {
    const { colour, format } = file.metadata;
    const { findMarks = marksOf } = options;
    const isPainted = colour === true || FORMATS[format].isLossy;
    if (options.isQuality && isPainted && (file.shape.length > 2 || FORMATS[format].isLossy)) {
      const message = `${path} is a picture in colour, or one that was compressed with loss, so it has no exact flags or classes. Give the product's own quality band, such as its GeoTIFF.`;
      throw new TctvError('INVALID_OPTION', message);
    }
    let marks =
      isPainted && !options.isQuality ? await findMarks(file, path, dataShape, options) : file;
    if (colour && marks.shape[2] === 1) marks = withChannelAxis(marks, false);
    // Grey frames for colour frames: the same marks in every channel.
    const { shape } = marks;
    const hasFrames = shape.length > 2 && (FORMATS[format].hasFrames ?? file.metadata.tiff?.pages);
    if (hasFrames && sameShape(shape.slice(2), dataShape.slice(3))) {
      marks = withChannelAxis(marks, true);
    }
    return { ...file, shape: marks.shape, read: (window) => marks.read(window) };
  } catch (error) {
    await file.close();
    throw error;
  }
}
