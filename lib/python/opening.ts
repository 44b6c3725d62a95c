/** An array from Python as an open file: a bare one as an npy, and a labelled one as a variable of NetCDF. */
import { tensorSource } from '../core/source.js';
import { sortingOrder } from '../core/statistics.js';
import type { NumericArray, Tensor } from '../core/tensor.js';
import type { Source } from '../core/window.js';
import type { Stored, TensorFile } from '../formats/common/format.js';
import type { Attributes } from '../formats/common/metadata.js';
import { decodeValues } from '../formats/common/values.js';
import type { Entry } from '../formats/netcdf/catalogue.js';
import { openEntry } from '../formats/netcdf/read.js';
import { Input, type OpenOptions } from '../formats/storage/input.js';
import type { Dtype } from '../formats/storage/numbers.js';
import { transposed } from '../jobs/transposed.js';
import { tensorOf } from './options.js';
import type { Packed } from './wire.js';

interface Variable {
  name: string;
  dimensions: string[];
  attributes: Attributes;
}

/** What an `xarray.DataArray` says besides its numbers. */
export interface Labels extends Variable {
  coordinates: (Variable & { values: Packed })[];
}

function entryOf(variable: Variable, { data, shape }: Tensor<NumericArray>, dtype: Dtype): Entry {
  return {
    ...variable,
    shape: [...shape],
    unlimited: [],
    reals: [],
    dtype: () => Promise.resolve(dtype),
    values: () => Promise.resolve(Array.from(data as Float64Array)),
    source({ shape: ours, order = [...ours.keys()] }) {
      // The layout may leave out axes of length 1.
      const stored = tensorSource({ data, shape: order.map((axis) => ours[axis]) });
      return transposed(stored, sortingOrder(order));
    },
    slices() {
      throw new Error('An array in memory is never written to.');
    },
  };
}

async function openLabelled(
  tensor: Tensor<NumericArray>,
  dtype: Dtype,
  { coordinates, ...variable }: Labels,
  input: Input,
): Promise<Stored> {
  const entry = entryOf(variable, tensor, dtype);
  const entries = [entry];
  for (const { values, ...coordinate } of coordinates)
    entries.push(entryOf(coordinate, await tensorOf(values), values.dtype));
  // Under the name of NetCDF, its default fills would be gaps, such as 65535 in any uint16.
  return openEntry(
    entry,
    { format: 'hdf5', entries, others: [], links: [], attributes: [] },
    input,
  );
}

/** `dtype` is the type that the user has, which `tensor` may have been widened from. */
export async function openArray(
  name: string,
  tensor: Tensor<NumericArray>,
  dtype: Dtype,
  labels: Labels | undefined,
  options: OpenOptions,
): Promise<TensorFile> {
  const input = new Input(name, options);
  const { source, metadata }: Stored = labels
    ? await openLabelled(tensor, dtype, labels, input)
    : { source: tensorSource(tensor), metadata: { format: 'npy', dtype } };
  // As in a job, only float32 is solved as float32.
  const coding = { ...metadata, dtype: dtype === 'float32' ? dtype : ('float64' as const) };
  const read: Source['read'] = async (window, room) => {
    const { data, shape } = await source.read(window, room);
    return { data: await decodeValues(data, coding, options.signal), shape };
  };
  const { files, warnings, residentBytes, scratchBytes } = input;
  const close = (): Promise<void> => input.close();
  const { shape } = source;
  return { shape, metadata, files, warnings, residentBytes, scratchBytes, read, close };
}
