/** What a picture marked in a job of format 1, which knew neither coloured paint nor layers. */
import { sameShape } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { TensorFile } from '../../formats/index.js';
import { isGrey, paintOn, refuseOneColour, splitPicture, strokes } from '../../formats/paint.js';
import type { PaintOptions } from '../../formats/paint.js';

/** How far a pixel may lie from the paint's hue, as a share of its strength: rounding error only. */
const STRAY = 1e-6;

/** One channel for grey on black, and otherwise a mask for each channel, without a warning. */
export async function greyMarksOf(
  file: TensorFile,
  path: string,
  dataShape: readonly number[],
  options: PaintOptions,
): Promise<Source> {
  const { signal } = options;
  const { range, separate, opacity } = await splitPicture(file, signal);
  const paint = file.metadata.colour ? await paintOn(0, separate, STRAY, signal) : undefined;
  const grey = paint && isGrey(paint) ? paint : undefined;
  if (opacity) {
    refuseOneColour(path, range);
    // The mask of data with two or four bands, whose last only looks like alpha.
    if (sameShape(file.shape, dataShape)) return file;
  }
  // The faint values of a lossy picture are already gone from `separate`.
  return grey ? strokes(separate, grey, false, options) : separate;
}
