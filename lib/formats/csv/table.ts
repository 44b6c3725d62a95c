/** Finds the numbers in a file of text. */
import { TctvError } from '../../core/errors.js';
import type { Pacer } from '../../core/async/pacing.js';
import { unsupported } from '../storage/failures.js';
import { guessSeparator, isNumber, splitCells } from './cells.js';
import { hasLabelColumn, isHeader, isNumericHeader, isTitle } from './headings.js';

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
  /** Whether there are comments below the headings. */
  hasComments: boolean;
  /** Cells in a row, with its label. */
  width: number;
  rows: Row[];
}

/** Rows that are examined to find the separator, the width and the labels. */
const SAMPLE_ROWS = 40;

const TOTALS = /^(grand )?(totals?|sum):?$/i;

/** As spreadsheets pad a sheet: nothing but separators. */
function isEmpty({ text }: Row): boolean {
  return /^[\s,;|"]*$/.test(text);
}

/** Not a label such as #1, nor a spreadsheet's #N/A. */
function isComment({ text }: Row): boolean {
  return /^#(\s|#|$)/.test(text);
}

/** Joins the lines of quoted cells, and drops blank lines and the empty rows at the end. */
async function toRows(lines: readonly string[], pacer: Pacer): Promise<Row[]> {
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
  rows.length = rows.findLastIndex((row) => !isEmpty(row) && !isComment(row)) + 1;
  return rows;
}

function sampleOf(rows: readonly Row[]): string[] {
  const count = Math.min(SAMPLE_ROWS, rows.length);
  return Array.from(
    { length: count },
    (_, i) => rows[Math.ceil(((i + 1) * rows.length) / count) - 1],
  )
    .filter((row) => !isComment(row) && !isEmpty(row))
    .map(({ text }) => text);
}

function commonest(values: readonly number[]): number {
  const count = (value: number): number => values.filter((it) => it === value).length;
  return values.reduce((best, value) => (count(value) > count(best) ? value : best));
}

/** Finds where the numbers start: after any titles, and after the last row of headings. */
function findStart(
  rows: readonly Row[],
  cellsOf: (row: Row) => string[],
  width: number,
  hasLabels: boolean,
): { start: number; headerAt?: number } {
  let headerAt: number | undefined;
  let start = 0;
  for (; start < rows.length; start++) {
    const cells = cellsOf(rows[start]);
    if (isComment(rows[start])) continue;
    const isUnits = hasLabels && cells[0] === '' && !cells.some(isNumber) && !isEmpty(rows[start]);
    if (isUnits || isHeader(cells, width, hasLabels)) headerAt = start;
    else if (!isEmpty(rows[start]) && !isTitle(cells, width)) break;
  }
  // Under a header, a row without numbers is a row of gaps.
  if (headerAt !== undefined) return { start: headerAt + 1, headerAt };
  const [first, second] = rows.slice(start, start + 2).map(cellsOf);
  const isNumbered = start + 1 < rows.length && isNumericHeader(first, second, hasLabels);
  return isNumbered ? { start: start + 1, headerAt: start } : { start };
}

export async function findTable(
  lines: readonly string[],
  path: string,
  pacer: Pacer,
): Promise<Table> {
  const all = await toRows(lines, pacer);
  // Excel's way to name the separator.
  const declared = /^"?sep=([\t;,| ])"?\s*$/i.exec(all.at(0)?.text ?? '')?.[1];
  if (declared) all.shift();
  const sample = sampleOf(all);
  const separator = declared ?? guessSeparator(sample);
  const cellsOf = ({ text }: Row): string[] => splitCells(text, separator);
  const numeric = sample
    .map((text) => splitCells(text, separator))
    .filter((cells) => cells.some(isNumber));
  if (numeric.length === 0) {
    throw unsupported(
      path,
      'it has no rows of numbers',
      'Save a matrix, with at most a header and one label column',
    );
  }
  const width = commonest(numeric.map((cells) => cells.length).reverse());
  const { start, headerAt } = findStart(all, cellsOf, width, hasLabelColumn(numeric));
  const header = headerAt === undefined ? undefined : cellsOf(all[headerAt]);
  // R leaves out the corner above its row names.
  if (header?.length === width - 1 && numeric.some((cells) => cells.at(-1) !== ''))
    header.unshift('');
  const hasLabels = width > 1 && hasLabelColumn(numeric, header?.[0]);

  const rows: Row[] = [];
  for (const row of all.slice(start)) {
    const isSpacer = isEmpty(row) && (hasLabels || cellsOf(row).length !== width);
    if (!isSpacer && !isComment(row)) rows.push(row);
    if (pacer.due) await pacer.rest();
  }
  const last = rows.at(-1);
  if (last && TOTALS.test(cellsOf(last)[0])) {
    throw new TctvError(
      'AMBIGUOUS_FILE',
      `Line ${last.line} of ${path} holds totals, which would be taken for data. Remove it, or give it another label.`,
    );
  }
  const title = all.slice(0, headerAt ?? start).map(({ text }) => text);
  // From the lines, as the rows lack the comments at the end.
  const hasComments = lines.slice(all[start]?.line).some((text) => isComment({ line: 0, text }));
  return { separator, title, header, hasLabels, hasComments, width, rows };
}
