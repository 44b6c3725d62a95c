/** Which tags pass from a TIFF, or from EXIF, into a new TIFF. */
import { bytesIn } from '../carry/extras.js';
import type { Metadata } from '../common/metadata.js';
import { fromBlock, numbersOf, type Directory } from './directory.js';
import { FIELD, POINTERS, TAGS } from './tags.js';

/** Inclusive ranges of the tags that say how the samples are stored, or are statistics of them. */
const STRUCTURAL = [
  [254, 259], // kind of page, size, bits, compression
  [262, 266], // colour model, dithering, order of bits
  [273, 273], // strips
  [277, 281], // samples, strips, least and greatest sample
  [284, 284], // planes
  [288, 289], // free space
  [292, 293], // fax options
  [317, 317], // predictor
  [320, 330], // palette, tiles, fax errors, overviews
  [338, 341], // extra samples, number type, least and greatest sample
  [347, 347], // JPEG tables
  [512, 532], // old JPEG, YCbCr
  [50674, 50674], // LERC
];

export function isStructural(tag: number): boolean {
  return STRUCTURAL.some(([first, last]) => tag >= first && tag <= last);
}

/** These hold positions in the file, in a maker's own layout, and cannot be moved. */
export const PLACED_TAGS = new Map([
  [33628, "MetaMorph's tags"],
  [34412, "Zeiss's LSM tag"],
]);

/** Make, model, software, date, artist and copyright, which pictures keep in their EXIF. */
export const EXIF_TAGS = [271, 272, 305, 306, 315, 33432, ...POINTERS];

const INCHES_PER_UNIT: Partial<Record<number, number>> = { 2: 1, 3: 1 / 2.54 };

/** Dots per inch, where the tags give a unit. */
export function resolutionIn(directory: Directory): Metadata['resolution'] {
  const [across, down, [unit = 2]] = (
    ['XResolution', 'YResolution', 'ResolutionUnit'] as const
  ).map((name) => {
    const field = directory.get(TAGS[name][0]);
    return field ? numbersOf(field) : [];
  });
  const [x, y] = [across, down].map(
    ([dots, per = 1]) => dots / per / (INCHES_PER_UNIT[unit] ?? NaN),
  );
  return x > 0 && y > 0 && Number.isFinite(x + y) ? [x, y] : undefined;
}

/** The tags that the extras hold, by page. */
export async function carriedFields({
  extras = [],
}: Partial<Metadata>): Promise<Map<number, Directory>> {
  const pages = new Map<number, Directory>();
  for (const part of extras) {
    const { id, page = 0 } = part;
    if (!['tiff:tags', 'exif', 'xmp'].includes(id)) continue;
    const bytes = bytesIn(part);
    const fields: Directory =
      id === 'xmp' ? new Map([[TAGS.XMP[0], { type: FIELD.byte, bytes }]]) : await fromBlock(bytes);
    const descriptive = [...fields].filter(([tag]) => !isStructural(tag));
    pages.set(page, new Map([...(pages.get(page) ?? []), ...descriptive]));
  }
  return pages;
}
