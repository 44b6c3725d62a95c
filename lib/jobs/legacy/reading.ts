/** How a job folder of an earlier format read its input and masks. */
import type { Reading } from '../inputs.js';
import { greyMarksOf } from './marks.js';

/** Every way in which format 1 read otherwise than the later ones, which read as a new job does. */
const FORMAT_1: Reading = {
  skip: {
    // What a TIFF mask, a .msk file, a colour key or a palette's no-data index hides was data.
    storedMasks: true,
    // The no-data value, scale and offset in a .aux.xml file had no effect.
    auxiliaryValues: true,
    // The pages of a TIFF were one axis, unless ImageJ described them.
    describedAxes: true,
    // A TIFF's no-data value was taken as written, even where its samples were widened or inverted.
    nodataConversion: true,
    // The pictures of a folder could differ in grid, scale and offset.
    gridAndScaleCheck: true,
    // Video in 4:2:0 came out a level darker.
    accurateColours: true,
  },
  // Only grey on black masked every channel. Any other colour masked its own channels.
  findMarks: greyMarksOf,
  // A mask was applied entry for entry, without a warning, whatever grid it lay on.
  alignMasks: false,
};

/**
 * How to read for a job folder of this format, or for a new job without one. A job resumes only
 * from the very numbers that its solved tiles were made from.
 */
export function readingFor(version?: number): Reading {
  return version === 1 ? FORMAT_1 : {};
}
