/** The guess of a kind from a shape, and the axes that follow from a kind. */
import { checkChoice } from '../../core/checks.js';
import { TctvError } from '../../core/errors.js';
import { formatShape, KINDS, type Kind } from '../../core/tensor.js';
import { axesWith, layoutOf, PROFILES } from '../../models/adaptive/profile.js';
import { LEAST_PICTURE_SIDE } from '../../models/adaptive/tuning.js';

/** An axis up to this long is taken for colour channels. */
const MAX_CHANNELS = 4;

/** Two equal last axes up to this long are taken for a grid of views. */
const MAX_VIEWS = 17;

function fits(kind: Kind, order: number): boolean {
  return layoutOf(kind, order) !== undefined;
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
    `The kind "${kind}" has the axes ${PROFILES[kind].axes}, but the data is ${formatShape(shape)}. With ${shape.length} axes, kind may be ${others.join(', ')}.`,
  );
}

export function trailingAxes(order: number): number[] {
  return Array.from({ length: order - 2 }, (_, index) => index + 2);
}

export function defaultDirections(kind: Kind, order: number): number[] {
  return [0, 1, ...axesWith('smooth', kind, order)];
}

/** The axes of frames, views and slices, where a stretch makes sense without the rest. */
export function sequenceAxes(kind: Kind, order: number): number[] {
  return axesWith('sequence', kind, order);
}

/** Whether two short axes come first, and two long ones lie side by side later. */
function hasViewsFirst([first, second, ...rest]: readonly number[]): boolean {
  const least = Math.max(1.5 * LEAST_PICTURE_SIDE, 2 * first, 2 * second);
  const hasPlane = rest.some((length, axis) => Math.min(length, rest[axis + 1]) >= least);
  return hasPlane && Math.max(first, second) <= MAX_VIEWS;
}

/** Warns of an array whose rows and columns seem to be other axes than 0 and 1. */
export function axisWarnings(shape: readonly number[], kind: Kind): string[] {
  if (shape.length <= 5 && hasViewsFirst(shape)) {
    return [
      `The shape ${formatShape(shape)} looks like a light field whose views come first, but axes 0 and 1 are taken for rows and columns. If so, transpose the array, or give the command the file's order, as in --axes view-rows,view-columns,rows,columns,channels.`,
    ];
  }
  if (shape.length < 3 || PROFILES[kind].abstract) return [];
  const [first, second, third] = shape;
  const side = Math.min(second, third);
  // Volumes come in any proportions, so only a channel-sized first axis is suspect there.
  const unlikePlane = first * 2 < side || (second === third && first !== second);
  const isVolume = axesWith('depth', kind, shape.length).length > 0;
  const suspect = first <= MAX_CHANNELS || (!isVolume && unlikePlane);
  if (side < LEAST_PICTURE_SIDE || !suspect) return [];
  return [
    `The shape ${formatShape(shape)} looks as if bands or frames came first, but axes 0 and 1 are taken for rows and columns. If so, transpose the array, or give the command the file's order, as in --axes bands,rows,columns.`,
  ];
}
