/** The forms of a mask, each as a source of flags. */
import { expected, TctvError } from '../../core/errors.js';
import { tensorSource } from '../../core/source.js';
import {
  entryCount,
  formatShape,
  isNumericArray,
  MAX_ORDER,
  type NumericArray,
  type Tensor,
} from '../../core/tensor.js';
import { forEachRun, type Source, type Window } from '../../core/window.js';

export interface CheckedMask {
  /** What a set flag says of its entry. */
  name: 'observed' | 'missing' | 'leave';
  /** Along each of its axes, as long as the data or of length 1. */
  flags: Source;
  /** For messages: its file, if it has one. */
  file?: string;
}

/** How a message begins that speaks of a mask. */
export function theMask({ file }: Pick<CheckedMask, 'file'> = {}): string {
  return file === undefined ? 'The mask' : `The mask ${file}`;
}

/** A plain array, whose items are checked as they are read. */
function listSource(list: readonly unknown[], shape: readonly number[], name: string): Source {
  return {
    shape,
    async read(window) {
      const data = new Float64Array(entryCount(window.shape));
      await forEachRun(shape, window, (outer, inner, length) => {
        for (let i = 0; i < length; i++) {
          const flag = list[outer + i];
          if (typeof flag !== 'boolean' && typeof flag !== 'number') {
            throw expected('a boolean or a number', `${name}[${outer + i}]`, flag);
          }
          data[inner + i] = Number(flag);
        }
      });
      return { data, shape: window.shape };
    },
  };
}

function flagSource(data: unknown, shape: readonly number[], name: string): Source {
  if (!isNumericArray(data) && !Array.isArray(data)) {
    throw expected('an array of flags, or a tensor of them,', name, data);
  }
  if (data.length !== entryCount(shape)) {
    throw new TctvError(
      'SHAPE_MISMATCH',
      `The mask ${name} has ${data.length} flags, but ${formatShape(shape)} needs ${entryCount(shape)}. Give one flag an entry, or a tensor, { data, shape }, whose shape is the leading axes of the data.`,
    );
  }
  return isNumericArray(data) ? tensorSource({ data, shape }) : listSource(data, shape, name);
}

function checkMaskShape(
  value: unknown,
  shape: readonly number[],
  name: string,
  file?: string,
): number[] {
  if (!Array.isArray(value) || value.length === 0 || value.length > MAX_ORDER) {
    throw expected('a list of lengths', `${name}.shape`, value);
  }
  const lengths = Array.from<unknown>(value);
  if (lengths.every((length, axis) => length === 1 || (length && length === shape[axis]))) {
    return lengths as number[];
  }
  const plane = shape.length > 2 ? `${formatShape(shape.slice(0, 2))}, or of ` : '';
  throw new TctvError(
    'SHAPE_MISMATCH',
    `${theMask({ file })} is ${formatShape(lengths as number[])} but the data is ${formatShape(shape)}. Give a mask of ${plane}the data's full shape.`,
  );
}

/** Turns any form of a mask into a source of its own shape, which must suit the data's `shape`. */
export function checkMask(
  value: unknown,
  name: CheckedMask['name'],
  shape: readonly number[],
): CheckedMask {
  if (typeof value !== 'object' || value === null || !('shape' in value)) {
    return { name, flags: flagSource(value, shape, name) };
  }
  const file = 'file' in value && typeof value.file === 'string' ? value.file : undefined;
  const own = checkMaskShape(value.shape, shape, name, file);
  if ('read' in value && typeof value.read === 'function')
    return { name, flags: value as Source, file };
  return { name, flags: flagSource('data' in value ? value.data : value, own, name) };
}

/** The flags that cover a window of the data. */
export function readFlags({ flags }: CheckedMask, window: Window): Promise<Tensor<NumericArray>> {
  return flags.read({
    start: flags.shape.map((length, axis) => (length === 1 ? 0 : window.start[axis])),
    shape: flags.shape.map((length, axis) => (length === 1 ? 1 : window.shape[axis])),
  });
}
