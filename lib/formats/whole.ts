/** The public `readTensor` and `writeTensor`, for tensors that fit in memory. */
import { checkOptionNames, checkSignal } from '../core/checks.js';
import { expected } from '../core/errors.js';
import { tensorSource } from '../core/source.js';
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import { wholeWindow } from '../core/window.js';
import type { Metadata } from './common/metadata.js';
import { forEachChunk, surveyValues, type Coding } from './common/values.js';
import { writeSource } from './create.js';
import { openTensor } from './open.js';
import { dtypeOf, DTYPES, fromHalf, isFloat, NUMBER_TYPES, toHalf } from './storage/numbers.js';
import type { Dtype, NumberArray } from './storage/numbers.js';

export interface ReadOptions {
  /** The array to take from an npz, MAT, NetCDF or HDF5 file, or a Zarr store. By default, its only matrix or tensor. */
  variable?: string;
  /** Lets the path be `s3://`, `http://` or `https://`. False by default. */
  allowRemote?: boolean;
  signal?: AbortSignal;
}

export interface WriteOptions {
  /** The number type to store, rounded and clamped. By default, one that loses nothing. */
  dtype?: Dtype;
  /** Whether to replace an existing file. True by default. */
  force?: boolean;
  /** Lets the path be `s3://`. False by default. */
  allowRemote?: boolean;
  signal?: AbortSignal;
}

function checkSwitch(value: unknown, name: string): void {
  if (value !== undefined && typeof value !== 'boolean')
    throw expected('true or false', name, value);
}

/**
 * Reads a file or a folder of pictures. Entries that the file marks as missing are NaN. There are
 * `warnings` only if something may have been misread.
 */
export async function readTensor(
  path: string,
  options: ReadOptions = {},
): Promise<Tensor<NumberArray> & { metadata: Metadata; warnings?: string[] }> {
  checkOptionNames(options, ['variable', 'allowRemote', 'signal'], 'readTensor');
  checkSwitch(options.allowRemote, 'allowRemote');
  checkSignal(options.signal);
  if (options.variable !== undefined && typeof options.variable !== 'string') {
    throw expected('a name', 'variable', options.variable);
  }
  const file = await openTensor(path, options);
  try {
    const { data, shape } = await file.read(wholeWindow(file.shape));
    const { metadata, warnings } = file;
    return {
      data: data as NumberArray,
      shape,
      metadata,
      ...(warnings.length > 0 && { warnings: [...warnings] }),
    };
  } finally {
    await file.close();
  }
}

/** Whether a coding stores these values without loss. */
async function isExact(data: NumericArray, coding: Coding, signal?: AbortSignal): Promise<boolean> {
  const { dtype, scaling } = coding;
  if (dtype === dtypeOf(data) && !scaling) return true;
  const { slope, intercept } = scaling ?? { slope: 1, intercept: 0 };
  const { least, most } = NUMBER_TYPES[dtype];
  const nearest = !isFloat(dtype)
    ? (value: number): number => Math.min(most, Math.max(least, Math.round(value)))
    : dtype === 'float16'
      ? (value: number): number => fromHalf(toHalf(value))
      : dtype === 'float32'
        ? Math.fround
        : Number;
  const survives = (value: number): boolean =>
    Number.isNaN(value) || slope * nearest((value - intercept) / slope) + intercept === value;
  let exact = true;
  await forEachChunk(data, (values) => (exact &&= values.every(survives)), signal);
  return exact;
}

/** Whether samples of so few bits hold these values. Fewer than 8 are spread over 0 to 255. */
async function fitsBits(data: NumericArray, bits: number, signal?: AbortSignal): Promise<boolean> {
  const most = 2 ** bits - 1;
  const step = bits < 8 ? 255 / most : 1;
  const fits = (value: number): boolean =>
    Number.isNaN(value) || Math.round(step * Math.min(most, Math.round(value / step))) === value;
  let exact = true;
  await forEachChunk(data, (values) => (exact &&= values.every(fits)), signal);
  return exact;
}

/**
 * Writes a tensor in the format that the path's extension names, with any `metadata` that it
 * carries. The file appears only when it is whole. Resolves to the number type that was stored,
 * and to warnings of anything lost.
 */
export async function writeTensor(
  path: string,
  tensor: Tensor<NumericArray> & { metadata?: Partial<Metadata> },
  options: WriteOptions = {},
): Promise<{ dtype: Dtype; warnings: string[] }> {
  checkTensor(tensor, 'the tensor');
  checkOptionNames(options, ['dtype', 'force', 'allowRemote', 'signal'], 'writeTensor');
  const { dtype, force = true, allowRemote, signal } = options;
  checkSignal(signal);
  checkSwitch(force, 'force');
  checkSwitch(allowRemote, 'allowRemote');
  const { data } = tensor;
  const metadata = { ...tensor.metadata };
  const stored = DTYPES.find((name) => name === metadata.dtype);
  // To ask for a packed variable's own type is to ask for its packing.
  const staysPacked = metadata.dataset !== undefined && dtype === stored;
  if (!stored || !(staysPacked || (await isExact(data, { ...metadata, dtype: stored }, signal)))) {
    metadata.dtype = dtypeOf(data);
    delete metadata.scaling;
  }
  const { tiff } = metadata;
  if (tiff?.samples?.bits && !(await fitsBits(data, tiff.samples.bits, signal)))
    metadata.tiff = { ...tiff, samples: { ...tiff.samples, bits: undefined } };
  const source = tensorSource(tensor);
  const request = {
    dtype,
    metadata,
    force,
    allowRemote,
    signal,
    ...(await surveyValues(source, signal)),
  };
  const output = await writeSource(path, source, request);
  return { dtype: output.dtype, warnings: output.warnings };
}
