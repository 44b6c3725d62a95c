/** The `axes` option: the order of a file's axes, where it is not ours. */
import { nearestName } from '../core/checks.js';
import { expected, TctvError } from '../core/errors.js';
import { sortingOrder } from '../core/statistics.js';
import { formatShape, type Kind } from '../core/tensor.js';

/** A name for each axis of a file, or the place of each in our order: a list, or one with commas. */
export type Axes = string | readonly (string | number)[];

export interface AxisOrder {
  /** Our axis i is the file's axis `toOurs[i]`. */
  toOurs: number[];
  /** The file's axis i is our axis `toFile[i]`. */
  toFile: number[];
  /** What the names say that the data is. */
  kind?: Kind;
}

/** In our order. The first name of each is the documented one. */
const AXES: readonly { names: readonly string[]; kind?: Kind }[] = [
  { names: ['rows', 'row', 'height', 'y'] },
  { names: ['columns', 'column', 'cols', 'width', 'x'] },
  { names: ['slices', 'slice', 'depth', 'z'], kind: 'volume' },
  { names: ['bands', 'band'], kind: 'hyperspectral' },
  { names: ['channels', 'channel'], kind: 'image' },
  { names: ['view-rows', 'view-row'], kind: 'lightfield' },
  { names: ['view-columns', 'view-column', 'view-cols'], kind: 'lightfield' },
  { names: ['frames', 'frame', 'time'], kind: 'video' },
  { names: ['dates', 'date'], kind: 'timeseries' },
];

/** Where the names suggest several kinds, the first of these is meant. */
const PRECEDENCE: readonly Kind[] = [
  'timeseries',
  'lightfield',
  'volume',
  'hyperspectral',
  'video',
  'image',
];

function rankOf(name: string): number {
  const letters = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  const rank = AXES.findIndex(({ names }) => names.map(letters).includes(letters(name)));
  if (rank >= 0) return rank;
  const known = AXES.map(({ names }) => names[0]);
  throw new TctvError(
    'INVALID_OPTION',
    `There is no axis "${name}" for axes (--axes). Did you mean "${nearestName(name, known)}"? The names are ${known.join(', ')}.`,
  );
}

export function resolveAxes(axes: unknown, fileShape: readonly number[]): AxisOrder {
  const list: unknown = typeof axes === 'string' ? axes.split(',') : axes;
  if (!Array.isArray(list)) throw expected('a list such as "bands,rows,columns"', 'axes', axes);
  const names = list.map((name) => String(name).trim());
  if (names.length !== fileShape.length) {
    throw new TctvError(
      'INVALID_OPTION',
      `The file is ${formatShape(fileShape)}, but axes (--axes) lists ${names.length}. Name each of its ${fileShape.length} axes, in the file's order.`,
    );
  }
  const numbered = names.every((name) => /^\d+$/.test(name));
  const ranks = names.map(numbered ? Number : rankOf);
  const required = numbered ? names.map((_, axis) => axis) : [0, 1];
  if (new Set(ranks).size < ranks.length || !required.every((rank) => ranks.includes(rank))) {
    const what = numbered
      ? `each number from 0 to ${names.length - 1} once`
      : 'rows, columns and no name twice';
    throw expected(what, 'axes (--axes)', names.join(','));
  }
  const toOurs = sortingOrder(ranks);
  const suggested = numbered ? [] : ranks.map((rank) => AXES[rank].kind);
  const kind = PRECEDENCE.find((candidate) => suggested.includes(candidate));
  return { toOurs, toFile: sortingOrder(toOurs), kind };
}
