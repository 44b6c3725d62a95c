/** Arrays in the number type of a result. */
import { types } from 'node:util';
import { TctvError } from './errors.js';
import { partOf } from './room.js';
import type { FloatArray, NumericArray } from './tensor.js';

/** The number type of a result. */
export type Float = 'float32' | 'float64';

export const FLOAT_BYTES: Record<Float, number> = { float32: 4, float64: 8 };

export const FLOAT32_MAX = 3.4028234663852886e38;

export function floatOf(data: NumericArray): Float {
  return types.isFloat32Array(data) ? 'float32' : 'float64';
}

/** Zeros or, where they fit in a `room`, whatever that holds. */
export function allocate(float: Float, count: number, room?: Uint8Array): FloatArray {
  const Floats = float === 'float32' ? Float32Array : Float64Array;
  const bytes = partOf(room, count * FLOAT_BYTES[float]);
  if (bytes) return new Floats(bytes.buffer as ArrayBuffer, bytes.byteOffset, count);
  try {
    return new Floats(count);
  } catch (cause) {
    throw new TctvError(
      'OUT_OF_MEMORY',
      `The system refused an array of ${count} entries. Allow the process more memory, or recover from file to file with recoverFile.`,
      { cause },
    );
  }
}

/** Copies numbers of any type to the start of a float array, and gives that part of it. */
export function copyNumbers<To extends FloatArray>(from: NumericArray, to: To): To {
  if (types.isBigInt64Array(from) || types.isBigUint64Array(from)) {
    for (let i = 0; i < from.length; i++) to[i] = Number(from[i]);
  } else to.set(from);
  return to.subarray(0, from.length) as To;
}
