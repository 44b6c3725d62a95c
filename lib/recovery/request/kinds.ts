/** What each kind's axes mean, and the guess of a kind from a shape. */
import { checkChoice } from '../../core/checks.js';
import { TctvError } from '../../core/errors.js';
import { formatShape, KINDS, MAX_ORDER, type Kind } from '../../core/tensor.js';

interface Meaning {
  axes: string;
  orders: readonly [least: number, most: number];
  /** The trailing axes that run through time or space, unlike channels and bands. */
  sequences: (trailing: number[]) => number[];
  /** The trailing axes along which the data is smooth. */
  smooth: (trailing: number[]) => number[];
}

const none = (): number[] => [];
const all = (axes: number[]): number[] => axes;
const lastOne = (axes: number[]): number[] => axes.slice(-1);
const lastTwo = (axes: number[]): number[] => axes.slice(-2);

const MEANINGS: Record<Kind, Meaning> = {
  image: { axes: 'rows, columns[, channels]', orders: [2, 3], sequences: none, smooth: none },
  hyperspectral: {
    axes: 'rows, columns, bands[, frames]',
    orders: [3, 4],
    sequences: (axes) => axes.slice(1),
    smooth: all,
  },
  volume: {
    axes: 'rows, columns, slices[, time]',
    orders: [3, 4],
    sequences: all,
    smooth: (axes) => axes.slice(0, 1),
  },
  video: {
    axes: 'rows, columns[, channels], frames',
    orders: [3, 4],
    sequences: lastOne,
    smooth: lastOne,
  },
  lightfield: {
    axes: 'rows, columns[, channels], view rows, view columns',
    orders: [4, 5],
    sequences: lastTwo,
    smooth: lastTwo,
  },
  timeseries: {
    axes: 'rows, columns[, bands], dates',
    orders: [3, 4],
    sequences: lastOne,
    smooth: lastOne,
  },
  generic: { axes: 'anything', orders: [2, MAX_ORDER], sequences: all, smooth: none },
};

/** An axis up to this long is taken for colour channels. */
const MAX_CHANNELS = 4;

/** Two equal last axes up to this long are taken for a grid of views. */
const MAX_VIEWS = 17;

function fits(kind: Kind, order: number): boolean {
  const [least, most] = MEANINGS[kind].orders;
  return order >= least && order <= most;
}

function guessKind(shape: readonly number[]): Kind {
  const order = shape.length;
  if (order === 2) return 'image';
  if (order > 5) return 'generic';
  if (shape[2] <= MAX_CHANNELS) return (['image', 'video', 'lightfield'] as const)[order - 3];
  if (order === 5) return 'generic';
  return shape[2] === shape[3] && shape[2] <= MAX_VIEWS ? 'lightfield' : 'hyperspectral';
}

/** The kind that was asked for, else the one that a file suggests, else a guess from the shape. */
export function chooseKind(asked: unknown, shape: readonly number[], hint?: Kind): Kind {
  if (asked === undefined) return hint && fits(hint, shape.length) ? hint : guessKind(shape);
  const kind = checkChoice(asked, KINDS, 'kind');
  if (fits(kind, shape.length)) return kind;
  const others = KINDS.filter((other) => fits(other, shape.length));
  throw new TctvError(
    'INVALID_OPTION',
    `The kind "${kind}" has the axes ${MEANINGS[kind].axes}, but the data is ${formatShape(shape)}. With ${shape.length} axes, kind may be ${others.join(', ')}.`,
  );
}

export function trailingAxes(order: number): number[] {
  return Array.from({ length: order - 2 }, (_, index) => index + 2);
}

export function defaultDirections(kind: Kind, order: number): number[] {
  return [0, 1, ...MEANINGS[kind].smooth(trailingAxes(order))];
}

/** The axes of frames, views and slices, where a stretch makes sense without the rest. */
export function sequenceAxes(kind: Kind, order: number): number[] {
  return MEANINGS[kind].sequences(trailingAxes(order));
}

/** Rows and columns of real pictures are at least this long. */
const LEAST_PICTURE_SIDE = 16;

/** Warns of an array whose rows and columns seem to be axes 1 and 2. */
export function axisWarnings(shape: readonly number[], kind: Kind): string[] {
  if (shape.length < 3 || kind === 'generic') return [];
  const [first, second, third] = shape;
  const side = Math.min(second, third);
  // Volumes come in any proportions, so only a channel-sized first axis is suspect there.
  const unlikePlane = first * 2 < side || (second === third && first !== second);
  const suspect = first <= MAX_CHANNELS || (kind !== 'volume' && unlikePlane);
  if (side < LEAST_PICTURE_SIDE || !suspect) return [];
  return [
    `The shape ${formatShape(shape)} looks as if bands or frames came first, but axes 0 and 1 are taken for rows and columns. If so, transpose the array, or give the command the file's order, as in --axes bands,rows,columns.`,
  ];
}
