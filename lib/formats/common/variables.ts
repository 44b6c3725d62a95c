/** Picks one array from a file of several. */
import { TctvError } from '../../core/errors.js';
import { formatShape } from '../../core/tensor.js';
import type { Input } from '../storage/input.js';
import type { Stored } from './format.js';

/** A numeric array in a file that may hold several. */
export interface Variable {
  name: string;
  shape: readonly number[];
  /** Coordinates and their like are read only by name. */
  isAuxiliary?: boolean;
  /** Throws if the array is of a sort that cannot be read. */
  open(): Stored | Promise<Stored>;
}

/** More names than this would bury the message. */
const MOST_LISTED = 20;

function list(variables: readonly Variable[]): string {
  const listed = variables
    .slice(0, MOST_LISTED)
    .map(({ name, shape }) => `${name} (${formatShape(shape) || 'a scalar'})`);
  return listed.join(', ') + (variables.length > MOST_LISTED ? ' and more' : '');
}

function choose(
  variables: readonly Variable[],
  { path, options }: Input,
  usual?: string,
): Variable {
  const marked = variables.find(({ name }) => name === usual);
  const wanted = options.variable?.replace(/^\//, '') ?? marked?.name;
  // MATLAB gives scalars and vectors two axes too.
  const tensors = variables.filter(
    ({ shape }) => shape.filter((length) => length > 1).length >= 2 && !shape.includes(0),
  );
  const whole = variables.filter(({ name }) => name === wanted);
  // The name of a struct or a group, or of its member, is enough where it leaves one array.
  const dotted = (name = ''): string => `.${name.replaceAll('/', '.')}.`;
  const partial = tensors.filter(({ name }) => dotted(name).includes(dotted(wanted)));
  const fields = tensors.filter(({ isAuxiliary }) => !isAuxiliary);
  const only = tensors.length === 0 && variables.length === 1 ? variables : fields;
  const candidates = wanted === undefined ? only : whole.length > 0 ? whole : partial;
  if (candidates.length === 1) return candidates[0];
  if (candidates.length > 1) {
    throw new TctvError(
      'AMBIGUOUS_FILE',
      `${path} holds several arrays: ${list(candidates)}. Choose one with variable (--variable NAME).`,
    );
  }
  const contents =
    variables.length > 0 ? `It holds ${list(variables)}` : 'It holds no plain numeric array';
  throw wanted === undefined
    ? new TctvError(
        'UNSUPPORTED_FORMAT',
        `${path} has no numeric array with two or more axes. ${contents}. Save the data as one, outside any cell or object.`,
      )
    : new TctvError(
        'INVALID_OPTION',
        `${path} has no numeric array named "${wanted}". ${contents}. Correct variable (--variable).`,
      );
}

/**
 * Opens the array that the user named, or else the only matrix or tensor. In a file that tctv
 * wrote, `usual` is the one that holds the result.
 */
export async function openVariable(
  variables: readonly Variable[],
  input: Input,
  usual?: string,
): Promise<Stored> {
  const variable = choose(variables, input, usual);
  const stored = await variable.open();
  return { ...stored, metadata: { ...stored.metadata, variable: variable.name } };
}
