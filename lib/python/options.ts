/** NumPy's arrays among the options, in the forms that the library takes. */
import type { NumericArray, Tensor } from '../core/tensor.js';
import { toNumbers } from '../formats/storage/numbers.js';
import { Packed } from './wire.js';

export const MASKS = ['observed', 'missing', 'leave'] as const;

export async function tensorOf({ bytes, dtype, shape }: Packed): Promise<Tensor<NumericArray>> {
  return { data: await toNumbers(bytes, dtype), shape };
}

/** An array of one axis is a list of numbers, and one of more is a tensor. */
async function unpack(value: unknown): Promise<unknown> {
  if (Array.isArray(value)) return Promise.all(value.map(unpack));
  if (!(value instanceof Packed)) return value;
  const tensor = await tensorOf(value);
  return value.shape.length === 1 ? Array.from(tensor.data as Float64Array) : tensor;
}

export async function unpackOptions(
  options: Record<string, unknown>,
): Promise<Record<string, unknown>> {
  const unpacked: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    const isMask = value instanceof Packed && MASKS.some((mask) => mask === name);
    unpacked[name] = await (isMask ? tensorOf(value) : unpack(value));
  }
  return unpacked;
}
