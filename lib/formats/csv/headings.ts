// What tells the text round a table from its data. In doubt a row is data, where a cell that is
// no number is an error, so that a slip never makes a row vanish.
import { isNumber, isText, parseCell } from './cells.js';

/** Headings of a first column that labels the rows even if it holds numbers. */
const LABEL_HEADING = /^(|date|time|date.?time|timestamp|year|id|index|name|label|unnamed: 0)$/i;

/** `rows` are a sample of those with numbers. */
export function hasLabelColumn(rows: readonly string[][], heading?: string): boolean {
  if (heading !== undefined && LABEL_HEADING.test(heading)) return true;
  // The first row may be a header of numbers.
  const cells = rows.slice(Number(rows.length > 1)).map(([first]) => first);
  return cells.filter(isText).length > cells.filter(isNumber).length;
}

export function isTitle(cells: readonly string[], width: number): boolean {
  const [first, ...others] = cells;
  if (!isText(first) && (cells.length === width || !others.some(isText))) return false;
  return cells.length !== width || others.every((cell) => cell === '');
}

export function isHeader(cells: readonly string[], width: number, hasLabels: boolean): boolean {
  if (Math.abs(cells.length - width) > 1) return false;
  const names = cells.slice(Number(hasLabels && cells.length >= width));
  if (width > 1 && !cells.slice(1).some(isText)) return false;
  return names.filter(isText).length > names.filter(isNumber).length;
}

/** Whether cells rise, as wavelengths do; or in equal steps, as years and column numbers do. */
function isSequence(cells: readonly string[], evenly: boolean): boolean {
  const values = cells.map((cell) => parseCell(cell, '.') ?? parseCell(cell, ',') ?? NaN);
  const step = values[1] - values[0];
  const rises = (value: number, i: number): boolean =>
    value > values[i] && (!evenly || value - values[i] === step);
  return values.length > 1 && values.slice(1).every(rises);
}

/** Whether a first row of numbers names the columns, given the row below it. */
export function isNumericHeader(
  [corner, ...names]: readonly string[],
  below: readonly string[],
  hasLabels: boolean,
): boolean {
  if (hasLabels) {
    const standsOut =
      names.length > 2 && isSequence(names, true) && !isSequence(below.slice(1), true);
    return standsOut || LABEL_HEADING.test(corner);
  }
  if (isText(corner)) return !/\d|^#/.test(corner) && isSequence(names, false);
  // pandas numbers the columns, and by default the rows too.
  const countFromZero = (cells: string[]): boolean => cells.every((cell, i) => cell === String(i));
  if (corner === '') return names.length > 1 && countFromZero(names) && below[0] === '0';
  return (
    names.length > 2 &&
    countFromZero([corner, ...names]) &&
    below.some((cell) => /\d[.,]\d/.test(cell))
  );
}
