/** The number types of files, and conversions between them. */
import { FLOAT32_MAX } from '../../core/floats.js';
import { inChunks } from '../../core/async/pacing.js';
import type { NumericArray } from '../../core/tensor.js';

/** A number type in a file, named as in NumPy. */
export type Dtype = `${'u' | ''}int${8 | 16 | 32 | 64}` | `float${16 | 32 | 64}`;

/** The arrays that files are read into: never BigInt, so that arithmetic just works. */
export type NumberArray = Exclude<NumericArray, BigInt64Array | BigUint64Array>;

interface NumberType {
  bytes: number;
  /** The finite range. For 64-bit integers, the doubles nearest to its ends from within. */
  least: number;
  most: number;
  /** Bits of precision. */
  digits: number;
  /** A view of stored values; for float16, of their bits. */
  View: new (buffer: ArrayBufferLike, offset: number, length: number) => NumericArray;
}

export const NUMBER_TYPES: Record<Dtype, NumberType> = {
  uint8: { bytes: 1, least: 0, most: 255, digits: 8, View: Uint8Array },
  int8: { bytes: 1, least: -128, most: 127, digits: 7, View: Int8Array },
  uint16: { bytes: 2, least: 0, most: 65535, digits: 16, View: Uint16Array },
  int16: { bytes: 2, least: -32768, most: 32767, digits: 15, View: Int16Array },
  uint32: { bytes: 4, least: 0, most: 2 ** 32 - 1, digits: 32, View: Uint32Array },
  int32: { bytes: 4, least: -(2 ** 31), most: 2 ** 31 - 1, digits: 31, View: Int32Array },
  uint64: { bytes: 8, least: 0, most: 2 ** 64 - 2048, digits: 53, View: BigUint64Array },
  int64: { bytes: 8, least: -(2 ** 63), most: 2 ** 63 - 1024, digits: 53, View: BigInt64Array },
  float16: { bytes: 2, least: -65504, most: 65504, digits: 11, View: Uint16Array },
  float32: { bytes: 4, least: -FLOAT32_MAX, most: FLOAT32_MAX, digits: 24, View: Float32Array },
  float64: {
    bytes: 8,
    least: -Number.MAX_VALUE,
    most: Number.MAX_VALUE,
    digits: 53,
    View: Float64Array,
  },
};

export const DTYPES = Object.keys(NUMBER_TYPES) as readonly Dtype[];

export function isFloat(dtype: Dtype): boolean {
  return dtype.startsWith('float');
}

/** The number type of a given family and width, if there is one. */
export function findDtype(family: string | undefined, bytes: number): Dtype | undefined {
  return DTYPES.find((dtype) => dtype === `${family}${8 * bytes}`);
}

export function dtypeOf(data: NumericArray): Dtype {
  const matches = (dtype: Dtype): boolean =>
    NUMBER_TYPES[dtype].View.name === data[Symbol.toStringTag];
  return DTYPES.find(matches) ?? 'uint8';
}

/** Whether every value of type `narrow` is also one of type `wide`. */
export function includesType(wide: Dtype, narrow: Dtype): boolean {
  const [outer, inner] = [NUMBER_TYPES[wide], NUMBER_TYPES[narrow]];
  if (isFloat(narrow) && !isFloat(wide)) return false;
  return outer.least <= inner.least && outer.most >= inner.most && outer.digits >= inner.digits;
}

/** The narrower of the two floats that arrays come in, if it holds the type. */
export function floatFor(dtype: Dtype): 'float32' | 'float64' {
  return includesType('float32', dtype) ? 'float32' : 'float64';
}

/** The codes by which a format names number types. */
export class TypeCodes {
  readonly dtypes: Dtype[];

  constructor(private readonly codes: Partial<Record<Dtype, number>>) {
    this.dtypes = DTYPES.filter((dtype) => dtype in codes);
  }

  dtype(code: number): Dtype | undefined {
    return this.dtypes.find((dtype) => this.codes[dtype] === code);
  }

  code(dtype: Dtype): number {
    return this.codes[dtype] ?? 0;
  }
}

export function bytesOf(data: ArrayBufferView): Buffer {
  return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
}

/** `bytes` must be aligned. */
export function viewOf(bytes: Uint8Array, dtype: Dtype): NumericArray {
  const type = NUMBER_TYPES[dtype];
  return new type.View(bytes.buffer, bytes.byteOffset, bytes.length / type.bytes);
}

export function swapBytes(bytes: Buffer, width: number): void {
  if (width === 2) bytes.swap16();
  else if (width === 4) bytes.swap32();
  else if (width === 8) bytes.swap64();
}

export function fromHalf(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : NaN;
  const significand = exponent === 0 ? 2 * fraction : 1024 + fraction;
  return (sign * significand * (1 << exponent)) / 2 ** 25;
}

/** The bits of the nearest float16. */
export function toHalf(value: number): number {
  if (Number.isNaN(value)) return 0x7e00;
  const size = Math.min(Math.abs(value), 65536);
  const exponent = Math.max(-14, Math.floor(Math.log2(size)));
  // A significand that rounds up to 2048 carries into the exponent, as it should.
  const bits = (exponent + 14) * 1024 + Math.round(size * 2 ** (10 - exponent));
  return (value < 0 ? 0x8000 : 0) | bits;
}

/** Little-endian bytes as numbers. Types that JavaScript has no array of numbers for are widened. */
export async function toNumbers(
  bytes: Uint8Array,
  dtype: Dtype,
  signal?: AbortSignal,
): Promise<NumberArray> {
  const stored = viewOf(bytes, dtype);
  const isWide = stored instanceof BigInt64Array || stored instanceof BigUint64Array;
  if (!isWide && dtype !== 'float16') return stored;
  const numbers = isWide
    ? new Float64Array(bytes.buffer, bytes.byteOffset, stored.length)
    : new Float32Array(stored.length);
  const widen = (begin: number, end: number): void => {
    for (let i = begin; i < end; i++) numbers[i] = isWide ? Number(stored[i]) : fromHalf(stored[i]);
  };
  await inChunks(stored.length, widen, signal);
  return numbers;
}
