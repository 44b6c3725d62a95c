/** The names of a folder's pictures: which belong, and in what order. */
import { basename } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf } from '../../core/window.js';
import type { Descriptor } from '../common/descriptors.js';
import { stemOf } from '../common/header-pair.js';
import { descriptorFor } from '../common/recognise.js';

export const NATURAL = new Intl.Collator('en', { numeric: true });

/** Hidden files include the ._ twins that macOS leaves. */
export function sortOf(name: string): Descriptor['member'] {
  return basename(name).startsWith('.') ? undefined : descriptorFor(name).member;
}

export function isPicture(name: string): boolean {
  return sortOf(name) === 'picture' || sortOf(name) === 'raster';
}

function patternOf(name: string): string {
  return stemOf(name).toLowerCase().replace(/\d+/g, '#');
}

/** Leaves out the unnumbered previews and masks that data sets keep beside a numbered series. */
export function seriesIn(names: readonly string[]): string[] {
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

/** A grid with this share of its views is taken for a light field that lacks the others. Less will do if the names say "view". */
const NEARLY_FULL = { any: 0.75, named: 0.5 };

export interface ViewGrid {
  /** The rows and the columns. */
  grid: number[];
  /** Of every view, row by row. Those that the folder lacks are named like the others. */
  names: string[];
}

/** The name with some of its numbers replaced, each as wide as it was if it had leading zeros. */
function renumbered(name: string, numbers: ReadonlyMap<number, number>): string {
  let field = 0;
  return name.replace(/\d+/g, (digits) => {
    const number = numbers.get(field++);
    return number === undefined
      ? digits
      : String(number).padStart(digits.startsWith('0') ? digits.length : 1, '0');
  });
}

/** Undefined unless the names are those of a light field. */
export function viewGrid(names: readonly string[]): ViewGrid | undefined {
  const numbers = names.map((name) => (stemOf(name).match(/\d+/g) ?? []).map(Number));
  const varying = [...numbers[0].keys()]
    .filter((field) => numbers.some((it) => it[field] !== numbers[0][field]))
    .slice(0, 2);
  if (varying.length < 2) {
    // The HCI benchmark numbers its cameras row by row.
    const side = Math.sqrt(names.length);
    const areCameras = names.every((name) => /(cam|view)[_-]?\d+$/i.test(stemOf(name)));
    return areCameras && side > 1 && Number.isInteger(side)
      ? { grid: [side, side], names: [...names] }
      : undefined;
  }
  const indices = varying.map((field) =>
    [...new Set(numbers.map((it) => it[field]))].sort((a, b) => a - b),
  );
  // Dates and times vary in two numbers too, but do not count from 0 or 1.
  const counts = indices.every(
    (values) => values[0] <= 1 && values.every((value, i) => value === values[0] + i),
  );
  const cells = new Map(
    numbers.map((it, i) => [varying.map((field) => it[field]).join(), names[i]]),
  );
  const grid = indices.map((values) => values.length);
  const least = NEARLY_FULL[/view/i.test(names[0]) ? 'named' : 'any'] * entryCount(grid);
  if (!counts || /frame/i.test(names[0]) || cells.size < Math.max(names.length, least))
    return undefined;
  if (names.length === entryCount(grid)) return { grid, names: [...names] };
  const nameAt = (_: unknown, view: number): string => {
    const cell = positionOf(view, grid).map((place, axis) => indices[axis][place]);
    return (
      cells.get(cell.join()) ??
      renumbered(names[0], new Map(varying.map((field, axis) => [field, cell[axis]])))
    );
  };
  return { grid, names: Array.from({ length: entryCount(grid) }, nameAt) };
}

/** Names that read back as the same series or grid. */
export function inventNames(stack: readonly number[], stem: string, extension: string): string[] {
  const digits = Math.max(2, ...stack.map((length) => String(length - 1).length));
  return Array.from({ length: entryCount(stack) }, (_, index) => {
    const position = positionOf(index, stack).map((it) => String(it).padStart(digits, '0'));
    return `${stem}_${position.join('_')}${extension}`;
  });
}
