/** Reads a table of text. */
import { describe, TctvError } from '../../core/errors.js';
import { Pacer } from '../../core/async/pacing.js';
import { extra, unkept } from '../carry/extras.js';
import type { Reader } from '../common/format.js';
import { bytesOf } from '../storage/numbers.js';
import { MemoryStore } from '../storage/store.js';
import { readText } from '../storage/text.js';
import { parseCell, splitCells, type DecimalMark } from './cells.js';
import { findTable, type Row, type Table } from './table.js';

function badRow(path: string, { line }: Row, fault: string): TctvError {
  return new TctvError('CORRUPT_FILE', `Line ${line} of ${path} ${fault}.`);
}

function cellsOf(row: Row, { separator, width }: Table, path: string): string[] {
  const cells = splitCells(row.text, separator);
  while (cells.length > width && cells.at(-1) === '') cells.pop();
  if (cells.length === width) return cells;
  throw badRow(
    path,
    row,
    `has ${cells.length} cells, but other rows have ${width}. Give every row the same number, leaving missing values empty`,
  );
}

/** One pass that finds the decimal mark, and the columns that are more than trailing separators. */
async function survey(
  table: Table,
  path: string,
  pacer: Pacer,
): Promise<{ mark: DecimalMark; usedWidth: number }> {
  let usedWidth = (table.header?.findLastIndex((name) => name !== '') ?? -1) + 1;
  let mark: DecimalMark | undefined;
  let doubtful: { row: Row; cell: string } | undefined;
  let hasIntegers = false;
  for (const row of table.rows) {
    const cells = cellsOf(row, table, path);
    usedWidth = Math.max(usedWidth, cells.findLastIndex((cell) => cell !== '') + 1);
    for (const cell of mark ? [] : cells.slice(Number(table.hasLabels))) {
      const [withPoint, withComma] = [parseCell(cell, '.'), parseCell(cell, ',')];
      if (Object.is(withPoint, withComma)) hasIntegers ||= Boolean(withPoint);
      else if (withPoint !== undefined && withComma !== undefined) doubtful ??= { row, cell };
      else mark ??= withPoint === undefined ? ',' : '.';
    }
    if (pacer.due) await pacer.rest();
  }
  usedWidth = Math.min(usedWidth, table.width);
  if (mark ?? !doubtful) return { mark: mark ?? '.', usedWidth };
  // Every number with a mark looks like 1,234 or 1.234.
  const used = doubtful.cell.includes(',') ? ',' : '.';
  const usual = table.separator === ';' ? ',' : '.';
  if (used === usual || (!hasIntegers && table.separator !== ',')) return { mark: used, usedWidth };
  throw new TctvError(
    'AMBIGUOUS_FILE',
    `In line ${doubtful.row.line} of ${path}, the mark in ${doubtful.cell} could separate decimals or thousands. Save the numbers without grouping, or with another number of decimals.`,
  );
}

export const reader: Reader = {
  async open(input) {
    const { path, signal } = input;
    const pacer = new Pacer(signal);
    const { lines, newline, byteOrderMark, encoding } = await readText(await input.open(), signal);
    const table = await findTable(lines, path, pacer);
    const { separator, title, header, hasLabels, rows } = table;
    const { mark, usedWidth } = await survey(table, path, pacer);
    const first = Number(hasLabels);
    const shape = [rows.length, Math.max(0, usedWidth - first)];
    const values = new Float64Array(shape[0] * shape[1]);
    const labels: string[] = [];
    let at = 0;
    for (const row of rows) {
      const cells = cellsOf(row, table, path);
      if (hasLabels) labels.push(cells[0]);
      for (let column = first; column < usedWidth; column++) {
        const value = parseCell(cells[column], mark);
        if (value === undefined) {
          throw badRow(
            path,
            row,
            `has ${describe(cells[column])} in column ${column + 1}, which is not a number such as 1${mark}5. Correct it, or leave it empty if it is missing. Only the first column may hold labels`,
          );
        }
        values[at++] = value;
      }
      if (pacer.due) await pacer.rest();
    }
    input.residentBytes += values.byteLength;
    const extras = [
      ...(title.length > 0 || header || hasLabels ? [extra('csv', 'the headings and labels')] : []),
      ...(table.hasComments ? [unkept('the comments among the rows')] : []),
    ];
    return {
      source: input.array(new MemoryStore(path, bytesOf(values)), { shape, dtype: 'float64' }),
      metadata: {
        format: 'csv',
        dtype: 'float64',
        kind: 'generic',
        extras: extras.length > 0 ? extras : undefined,
        csv: {
          separator,
          decimalMark: mark,
          newline,
          byteOrderMark,
          encoding,
          title: title.length > 0 ? title : undefined,
          header: header?.slice(0, usedWidth),
          labels: hasLabels ? labels : undefined,
        },
      },
    };
  },
};
