/** Splits, parses and quotes the cells of a table. */
export type DecimalMark = '.' | ',';

/** In order of preference. A space stands for any run of blanks. */
const SEPARATORS = ['\t', ';', ',', '|', ' '];

/** What spreadsheets, R, pandas, SAS and people write for a missing value. */
const GAP = /^(|[+-]?nan|<?na>?|#?n\/a|null|none|missing|[-\u2013\u2014?.]|--)$/i;

/** The digits and signs of East Asian keyboards. */
const FULL_WIDTH = /^[\d.,+-]*[\uff0b-\uff19][\d.,+\uff0b-\uff19-]*$/;

const INFINITY = /^[+-]?inf(inity)?$/i;

function numberPattern(mark: DecimalMark): RegExp {
  const group = `[${mark === '.' ? ',' : '.'} '\u2019\u00a0\u202f]`;
  const whole = `\\d+|[1-9]\\d{0,2}(${group}\\d{3})+`;
  return new RegExp(
    `^[+\\-\u2212]?((${whole})([${mark}]\\d${mark === '.' ? '*' : '+'})?|[${mark}]\\d+)([eE][+\\-\u2212]?\\d+)?$`,
  );
}

const NUMBER = { '.': numberPattern('.'), ',': numberPattern(',') };
const PLAIN = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;

function isGap(cell: string): boolean {
  return GAP.test(cell);
}

/** A cell's value, NaN for a gap, or undefined if it is no number under this decimal mark. */
export function parseCell(cell: string, mark: DecimalMark): number | undefined {
  if (mark === '.' && PLAIN.test(cell)) return Number(cell);
  if (isGap(cell)) return NaN;
  if (INFINITY.test(cell)) return cell.startsWith('-') ? -Infinity : Infinity;
  if (FULL_WIDTH.test(cell)) return parseCell(cell.normalize('NFKC'), mark);
  if (!NUMBER[mark].test(cell)) return undefined;
  const digits = cell
    .replaceAll('\u2212', '-')
    .replace(mark === '.' ? /[^\d.e+-]/gi : /[^\d,e+-]/gi, '');
  return Number(digits.replace(',', '.'));
}

export function isNumber(cell: string): boolean {
  return !isGap(cell) && !isText(cell);
}

export function isText(cell: string): boolean {
  return parseCell(cell, '.') === undefined && parseCell(cell, ',') === undefined;
}

/** In other code pages, the byte of a no-break space is a letter or half of one, so text keeps it. */
function trimCell(cell: string): string {
  const trimmed = cell.trim();
  return cell.includes('\u00a0') && /[\x80-\x9f\xa1-\uffff]/.test(trimmed) && isText(trimmed)
    ? cell.replace(/^[ \t]+|[ \t]+$/g, '')
    : trimmed;
}

/** The cells of a record (RFC 4180), trimmed and without their quotes. */
export function splitCells(record: string, separator: string): string[] {
  const blanks = separator === ' ';
  if (!record.includes('"')) {
    return blanks ? record.trim().split(/[ \t]+/) : record.split(separator).map(trimCell);
  }
  const pattern = new RegExp(
    `${blanks ? '\\s*' : ' *'}(?:"((?:[^"]|"")*)" *?|([^${separator}]*))([${separator}]|$)`,
    'gy',
  );
  const cells: string[] = [];
  for (const match of (blanks ? record.trim() : record).matchAll(pattern)) {
    cells.push(trimCell(match.at(1)?.replaceAll('""', '"') ?? match[2]));
    if (match[3] === '') break;
  }
  return cells;
}

/** The separator under which most of a sample's cells are numbers. */
export function guessSeparator(sample: readonly string[]): string {
  const score = (separator: string): number => {
    const rows = sample
      .map((record) => splitCells(record, separator))
      .filter((cells) => cells.length > 1);
    const values = rows.map(
      (cells) => cells.slice(1).filter((cell) => !isText(cell)).length / (cells.length - 1),
    );
    // A single column, under a title with a space or a comma.
    return rows.length < sample.length / 2 ? 0 : values.reduce((sum, share) => sum + share, 0);
  };
  const scores = SEPARATORS.map(score);
  const best = Math.max(...scores);
  return best > 0 ? SEPARATORS[scores.indexOf(best)] : ',';
}

export function quoteCell(cell: string, separator: string): string {
  const needsQuotes =
    cell.includes(separator) || /["\r\n]/.test(cell) || (cell === '' && separator === ' ');
  return needsQuotes ? `"${cell.replaceAll('"', '""')}"` : cell;
}
