/** Tensors, their kinds and their shapes. */
import { types } from 'node:util';
import { expected, TctvError } from './errors.js';

/** Row-major, as in NumPy. Axes 0 and 1 are the rows and columns of a slice. */
export interface Tensor<Data = Float64Array> {
  data: Data;
  shape: readonly number[];
}

export type FloatArray = Float32Array | Float64Array;

/** Every typed array that tctv accepts. */
export type NumericArray =
  | FloatArray
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | BigInt64Array
  | BigUint64Array;

export const KINDS = [
  'image',
  'hyperspectral',
  'volume',
  'video',
  'lightfield',
  'timeseries',
  'generic',
] as const;

/** What the axes of a tensor mean. */
export type Kind = (typeof KINDS)[number];

/** Twice the order of a colour light-field video. */
export const MAX_ORDER = 12;

export function entryCount(shape: readonly number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

/** The number of frontal slices: the product of the trailing axes. */
export function sliceCount(shape: readonly number[]): number {
  return entryCount(shape.slice(2));
}

/** The distance, in entries, between neighbours along each axis. */
export function stridesOf(shape: readonly number[]): number[] {
  return shape.map((_, axis) => entryCount(shape.slice(axis + 1)));
}

export function sameShape(a: readonly number[], b: readonly number[]): boolean {
  return a.length === b.length && a.every((length, axis) => length === b[axis]);
}

export function formatShape(shape: readonly number[]): string {
  return shape.join(' × ');
}

export function isNumericArray(value: unknown): value is NumericArray {
  return types.isTypedArray(value);
}

export function checkShape(shape: unknown, name: string): asserts shape is readonly number[] {
  const isLength = (length: unknown): boolean => Number.isSafeInteger(length) && Number(length) > 0;
  if (!Array.isArray(shape) || shape.length < 2 || !Array.from(shape).every(isLength)) {
    throw expected('two or more positive integers', name, shape, 'INVALID_TENSOR');
  }
  if (shape.length > MAX_ORDER) {
    throw new TctvError(
      'TOO_LARGE',
      `There are ${shape.length} axes in ${name}, and the limit is ${MAX_ORDER}. Merge some of the trailing axes.`,
    );
  }
}

/** Checks the form of a tensor, not its values. */
export function checkTensor(value: unknown, name: string): asserts value is Tensor<NumericArray> {
  if (typeof value !== 'object' || value === null || !('data' in value) || !('shape' in value)) {
    throw expected('a tensor, { data, shape },', name, value, 'INVALID_TENSOR');
  }
  const { data, shape } = value;
  if (!isNumericArray(data)) {
    throw expected('a typed array such as Float64Array', `${name}.data`, data, 'INVALID_TENSOR');
  }
  checkShape(shape, `${name}.shape`);
  if (data.length !== entryCount(shape)) {
    throw new TctvError(
      'INVALID_TENSOR',
      `The shape of ${name} is ${formatShape(shape)}, which needs ${entryCount(shape)} entries, but its data has ${data.length}. Correct the shape or the data.`,
    );
  }
}
