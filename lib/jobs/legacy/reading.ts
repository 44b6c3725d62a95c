/** How a job folder of an earlier format read its input and masks. */
import { compareEvenGrids } from '../../formats/carry/alignment.js';
import type { Reading } from '../inputs.js';
import { greyMarksOf } from './marks.js';

/** Every way in which formats 2 and 3 read otherwise than a new job does. */
const FORMAT_3: Reading = {
  skip: {
    // Only _Unsigned made a variable unsigned, and the signed type's default fill was still a gap.
    unsignedRanges: true,
    // Coordinates in another group had no say in what a dimension is.
    sidewaysSearch: true,
    // The axes and marks of PRISMA, NEON and PACE were not known.
    products: true,
    // A TIFF's alpha was a band like the others, unless it was the last.
    innerAlpha: true,
    // All the pictures of a folder lay along one axis, quality layers too.
    scenes: true,
  },
  // A mask was turned only where both grids were evenly spaced.
  compare: compareEvenGrids,
  exactNodata: true,
  // Bad bands were recovered like the others, bands lay at even steps, and no longitude wrapped.
  ignoresStated: true,
};

/** And those in which format 1 differed from these. */
const FORMAT_1: Reading = {
  ...FORMAT_3,
  skip: {
    ...FORMAT_3.skip,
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
  compare: () => ({ reversed: [] }),
};

/**
 * How to read for a job folder of this format, or for a new job without one. A job resumes only
 * from the very numbers that its solved tiles were made from.
 */
export function readingFor(version = Infinity): Reading {
  return version === 1 ? FORMAT_1 : version <= 3 ? FORMAT_3 : {};
}
