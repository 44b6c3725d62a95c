import { TctvError } from '../../core/errors.js';
import { unsupported } from '../failures.js';
import type { Pacer } from '../storage/pacer.js';
import { guessSeparator, isGap, isText, parseCell, splitCells } from './cells.js';

export interface Row {
  /** Counted from 1, for messages. */
  line: number;
  text: string;
}

/** The rows of numbers in a file, and the text round them. */
export interface Table {
  separator: string;
  title: string[];
  header?: string[];
  hasLabels: boolean;
  /** Cells in a row, with its label. */
  width: number;
  rows: Row[];
}

/** Rows that are examined to find the separator, the width and the labels. */
const SAMPLE_ROWS = 40;

function sampleOf(rows: readonly Row[]): Row[] {
  const step = Math.ceil(rows.length / SAMPLE_ROWS);
  return rows.filter((_, index) => (rows.length - 1 - index) % step === 0);
}

/** Joins the lines of quoted cells, and drops blank lines. */
async function toRecords(lines: readonly string[], pacer: Pacer): Promise<Row[]> {
  const rows: Row[] = [];
  const togglesQuote = (line: string): boolean =>
    line.includes('"') && line.split('"').length % 2 === 0;
  for (let at = 0; at < lines.length; at++) {
    const row = { line: at + 1, text: lines[at] };
    if (togglesQuote(row.text) && /(^|[\t;,|])"/.test(row.text)) {
      do row.text += `\n${lines[++at] ?? ''}`;
      while (at < lines.length && !togglesQuote(lines[at]));
    }
    if (!/^ *$/.test(row.text)) rows.push(row);
    if (pacer.due) await pacer.rest();
  }
  return rows;
}

function commonest(values: readonly number[]): number {
  const count = (value: number): number => values.filter((it) => it === value).length;
  return values.reduce((best, value) => (count(value) >= count(best) ? value : best));
}

/** Whether cells rise as years, wavelengths or column numbers do. */
function isSequence(cells: readonly string[], evenly: boolean): boolean {
  const values = cells.map((cell) => parseCell(cell, '.') ?? parseCell(cell, ',') ?? NaN);
  const step = values[1] - values[0];
  const rises = (value: number, i: number): boolean =>
    evenly ? value - values[i] === step && step > 0 : value > values[i];
  return values.length > 1 && values.slice(1).every(rises);
}

/** Whether a first row of numbers names the columns, given the row below it. */
function isNumericHeader(
  [corner, ...names]: string[],
  below: string[],
  hasLabels: boolean,
): boolean {
  const countsFromZero = (cells: string[]): boolean => cells.every((cell, i) => cell === String(i));
  const standsOut = (evenly: boolean): boolean =>
    isSequence(names, evenly) && !isSequence(below.slice(1), evenly);
  if (hasLabels) return corner === '' || (names.length > 2 && standsOut(true));
  if (isText(corner)) return isSequence(names, false) || names.length === 0;
  // pandas numbers the columns, and by default the rows too.
  if (corner === '') return names.length > 1 && countsFromZero(names) && below[0] === '0';
  return (
    names.length > 2 &&
    countsFromZero([corner, ...names]) &&
    below.some((cell) => /\d[.,]\d/.test(cell))
  );
}

export async function findTable(
  lines: readonly string[],
  path: string,
  pacer: Pacer,
): Promise<Table> {
  const records = await toRecords(lines, pacer);
  // Excel's way to name the separator.
  const declared = /^"?sep=([\t;,| ])"?\s*$/i.exec(records.at(0)?.text ?? '')?.[1];
  if (declared) records.shift();
  const isComment = ({ text }: Row): boolean => /^#(?!N\/A)/i.test(text);
  const isEmpty = ({ text }: Row): boolean => /^[\s,;|"]*$/.test(text);
  const sample = sampleOf(records.filter((row) => !isComment(row) && !isEmpty(row)));
  const separator = declared ?? guessSeparator(sample.map(({ text }) => text));
  const cellsOf = ({ text }: Row): string[] => splitCells(text, separator);
  const isNumbers = (cells: string[]): boolean => {
    const values = cells.length > 1 ? cells.slice(1) : cells;
    return (
      !values.some(isText) &&
      (values.some((cell) => cell !== '') || (cells[0] !== '' && !isText(cells[0])))
    );
  };
  const numeric = sample.map(cellsOf).filter(isNumbers);
  if (numeric.length === 0) {
    throw unsupported(
      path,
      'it has no rows of numbers',
      'Save a matrix with at most one header row and one label column',
    );
  }
  const width = commonest(numeric.map((cells) => cells.length));
  const mostlyText = (cells: string[]): boolean =>
    cells.filter(isText).length > cells.filter((cell) => !isGap(cell)).length / 2;
  // The first of them may be a header of numbers.
  let hasLabels =
    width > 1 && mostlyText(numeric.slice(Number(numeric.length > 1)).map(([first]) => first));

  // The table starts at the first row that is mostly numbers, so that a slip in it is an error.
  const startsTable = (row: Row): boolean => {
    const cells = cellsOf(row);
    const values = cells.slice(Number(width > 1));
    const numbers = values.filter((cell) => cell !== '' && !isText(cell)).length;
    if (isComment(row)) return false;
    if (isText(cells[0]) && (cells.length !== width || (!hasLabels && numbers < values.length / 2)))
      return false;
    return (
      numbers > values.filter(isText).length ||
      (cells[0] !== '' && !isText(cells[0]) && !values.every(isText)) ||
      (width === 1 && numbers > 0)
    );
  };
  let start = records.findIndex(startsTable);
  if (start < 0)
    throw unsupported(
      path,
      'it has no rows of numbers',
      'Save a matrix with at most one header row and one label column',
    );
  const isHeader = (row: Row): boolean => {
    const cells = cellsOf(row);
    return (
      !isComment(row) &&
      Math.abs(cells.length - width) <= 1 &&
      (width === 1 || cells.slice(1).some(isText))
    );
  };
  const below = records.at(start + 1);
  let headerAt = records.slice(0, start).findLastIndex(isHeader);
  if (headerAt < 0 && below && isNumericHeader(cellsOf(records[start]), cellsOf(below), hasLabels))
    headerAt = start;
  // Under a header, a row without numbers is a row of gaps.
  if (headerAt >= 0) start = headerAt + 1;
  const header = headerAt < 0 ? undefined : cellsOf(records[headerAt]);
  // R leaves out the corner above its row names.
  if (header?.length === width - 1 && (hasLabels || numeric.some((cells) => cells.at(-1) !== '')))
    header.unshift('');
  hasLabels ||= width > 1 && header?.[0] === '';

  const end = records.findLastIndex((row) => !isEmpty(row) && !isComment(row)) + 1;
  const rows = records
    .slice(start, end)
    .filter(
      (row) => !isComment(row) && (!isEmpty(row) || (!hasLabels && cellsOf(row).length === width)),
    );
  const title = records.slice(0, headerAt < 0 ? start : headerAt).map(({ text }) => text);
  return { separator, title, header, hasLabels, width, rows };
}

export function badRow(path: string, { line }: Row, fault: string): TctvError {
  return new TctvError('CORRUPT_FILE', `Line ${line} of ${path} ${fault}.`);
}
