/** The names of a folder's pictures: which belong, and in what order. */
import { TctvError } from '../../core/errors.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf } from '../../core/window.js';
import { stemOf } from '../common/header-pair.js';
import { formatByExtension } from '../common/recognise.js';

const PICTURE_FORMATS = ['png', 'jpeg', 'webp', 'bmp', 'tiff'];

export const NATURAL = new Intl.Collator('en', { numeric: true });

/** Hidden files include the ._ twins that macOS leaves. */
export function isPicture(name: string): boolean {
  return !name.startsWith('.') && PICTURE_FORMATS.includes(formatByExtension(name) ?? '');
}

function patternOf(name: string): string {
  return stemOf(name).toLowerCase().replace(/\d+/g, '#');
}

/** Leaves out the unnumbered previews and masks that data sets keep beside a numbered series. */
function seriesIn(names: readonly string[]): string[] {
  const numbered = names.filter((name) => /\d/.test(stemOf(name)));
  const patterns = new Set(numbered.map(patternOf));
  if (patterns.size !== 1 || numbered.length <= names.length / 2) return [...names];
  // "frame.png" does belong with "frame (2).png".
  return names.filter((name) => [...patterns][0].startsWith(patternOf(name)));
}

/** The pictures among a folder's files, in natural order: 2 comes before 10. */
export function orderPictures(files: readonly string[], folder: string): string[] {
  const stems = new Map(files.map((name) => [name, stemOf(name).toLowerCase()]));
  const compare = (a: string, b: string): number =>
    NATURAL.compare(stems.get(a) ?? a, stems.get(b) ?? b);
  const names = seriesIn(files.filter(isPicture)).sort(compare);
  const twin = names.findIndex((name, index) => index > 0 && compare(name, names[index - 1]) === 0);
  if (twin < 0) return names;
  throw new TctvError(
    'AMBIGUOUS_FILE',
    `${names[twin - 1]} and ${names[twin]} in ${folder} claim the same place in the series. Remove one.`,
  );
}

/** A grid with this share of its views is taken for a light field that lacks the others. */
const NEARLY_FULL = 0.75;

/** The rows and columns of views, where the names are those of a light field. */
export function viewGrid(names: readonly string[], folder: string): number[] | undefined {
  const numbers = names.map((name) => (stemOf(name).match(/\d+/g) ?? []).map(Number));
  const varying = [...numbers[0].keys()]
    .filter((field) => numbers.some((it) => it[field] !== numbers[0][field]))
    .slice(0, 2);
  if (varying.length < 2) {
    // The HCI benchmark numbers its cameras row by row.
    const side = Math.sqrt(names.length);
    const areCameras = names.every((name) => /(cam|view)[_-]?\d+$/i.test(stemOf(name)));
    return areCameras && side > 1 && Number.isInteger(side) ? [side, side] : undefined;
  }
  const indices = varying.map((field) =>
    [...new Set(numbers.map((it) => it[field]))].sort((a, b) => a - b),
  );
  // Dates and times vary in two numbers too, but do not count from 0 or 1.
  const counts = indices.every(
    (values) => values[0] <= 1 && values.every((value, i) => value === values[0] + i),
  );
  const cells = new Set(numbers.map((it) => varying.map((field) => it[field]).join()));
  const grid = indices.map((values) => values.length);
  if (
    !counts ||
    /frame/i.test(names[0]) ||
    cells.size < Math.max(names.length, NEARLY_FULL * entryCount(grid))
  )
    return undefined;
  if (names.length === entryCount(grid)) return grid;
  throw new TctvError(
    'AMBIGUOUS_FILE',
    `The names in ${folder} are those of ${grid.join(' × ')} views, but there are only ${names.length}. Add the missing views, or number the pictures in one series.`,
  );
}

/** Names that read back as the same series or grid. */
export function inventNames(stack: readonly number[], stem: string, extension: string): string[] {
  const digits = Math.max(2, ...stack.map((length) => String(length - 1).length));
  return Array.from({ length: entryCount(stack) }, (_, index) => {
    const position = positionOf(index, stack).map((it) => String(it).padStart(digits, '0'));
    return `${stem}_${position.join('_')}${extension}`;
  });
}
