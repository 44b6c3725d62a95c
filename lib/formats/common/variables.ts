/** Picks one array from a file of several. */
import { TctvError } from '../../core/errors.js';
import { formatShape } from '../../core/tensor.js';
import type { Input } from '../storage/input.js';
import type { Stored } from './format.js';

/** A numeric array in a file that may hold several. */
export interface Variable {
  name: string;
  shape: readonly number[];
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

function choose(variables: readonly Variable[], { path, options }: Input): Variable {
  const { variable: wanted } = options;
  // MATLAB gives scalars and vectors two axes too.
  const tensors = variables.filter(
    ({ shape }) => shape.filter((length) => length > 1).length >= 2 && !shape.includes(0),
  );
  const whole = variables.filter(({ name }) => name === wanted);
  // A struct's name, or a field's, is enough where it leaves one array.
  const partial = tensors.filter(({ name }) => `.${name}.`.includes(`.${wanted}.`));
  const only = tensors.length === 0 && variables.length === 1 ? variables : tensors;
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

/** Opens the array that the user named, or else the only matrix or tensor. */
export async function openVariable(variables: readonly Variable[], input: Input): Promise<Stored> {
  const variable = choose(variables, input);
  const { source, metadata } = await variable.open();
  return { source, metadata: { ...metadata, variable: variable.name } };
}
