/** Writes NetCDF and HDF5: a copy of the input with one variable replaced, or else a plain new file. */
import { isDeepStrictEqual } from 'node:util';
import { inChunks } from '../../core/async/pacing.js';
import { sortingOrder } from '../../core/statistics.js';
import { sameShape } from '../../core/tensor.js';
import { among, sharedCalibration } from '../carry/extras.js';
import { originOf } from '../carry/origin.js';
import type { Capacity, Origin, Output, OutputRequest, Writer } from '../common/format.js';
import { formatByExtension } from '../common/recognise.js';
import { decodeValues } from '../common/values.js';
import { forEachWindow } from '../storage/chunked.js';
import { corrupt } from '../storage/failures.js';
import { Input } from '../storage/input.js';
import { DTYPES, viewOf } from '../storage/numbers.js';
import { inFileOrder, type RawArray } from '../storage/raw-array.js';
import { FileStore } from '../storage/store.js';
import { DEFAULT_FILLS, keepsCoding } from './coding.js';
import { isClassic, listFile } from './read.js';

/** The origin, if its variable can hold the tensor as it is to be stored. */
async function copiable(path: string, request: OutputRequest): Promise<Origin | undefined> {
  const { shape, metadata = {} } = request;
  const origin = await originOf(metadata);
  if (!origin?.metadata.dataset || !sameShape(origin.shape, shape)) return undefined;
  const own = origin.metadata;
  const isSame =
    metadata.variable === own.variable && isDeepStrictEqual(metadata.dataset, own.dataset);
  if (origin.places || !isSame || !keepsCoding(request, own)) return undefined;
  if (formatByExtension(path) === own.format) return origin;
  // NetCDF-4 is HDF5 too.
  const file = await FileStore.open(origin.path);
  return own.format === 'netcdf' && !(await isClassic(file).finally(() => file.close()))
    ? origin
    : undefined;
}

async function replaceVariable(
  path: string,
  array: RawArray,
  output: Output,
  signal?: AbortSignal,
): Promise<void> {
  const { dtype, metadata, hasGaps } = output;
  const input = new Input(path, { signal });
  try {
    const file = input.own(await FileStore.open(path, undefined, 'r+'));
    const entry = (await listFile(file, input, 'a')).entries.find(
      ({ name }) => name === metadata.variable,
    );
    const slices = entry?.slices?.();
    if (!entry || !slices) throw corrupt(output.origin?.path ?? path, 'its variable is gone');
    const values = inFileOrder(array, entry.shape);
    await forEachWindow(values.layout, slices.chunk, path, async (window, room) => {
      await values.readBytes(window, room);
      if (hasGaps) {
        // A gap that stays keeps its own mark, which may tell land from cloud.
        const before = Buffer.alloc(room.length);
        await slices.read(window, before);
        const [now, old] = [room, before].map((bytes) => viewOf(bytes, dtype));
        const coding = { ...metadata, dtype, scaling: undefined };
        const [is, was] = await Promise.all(
          [now, old].map((it) => decodeValues(it.slice(), coding, signal)),
        );
        const restore = (begin: number, end: number): void => {
          for (let i = begin; i < end; i++)
            if (Number.isNaN(is[i]) && Number.isNaN(was[i])) now[i] = old[i];
        };
        await inChunks(now.length, restore, signal);
      }
      await slices.write(window, room);
    });
  } finally {
    await input.close();
  }
}

async function plainCapacity(path: string, request: OutputRequest): Promise<Capacity> {
  const { shape, metadata = {}, range } = request;
  const format = formatByExtension(path) ?? 'hdf5';
  const { keeps } = (await import('./design.js')).designOf({ format, shape, metadata });
  const fill =
    format === 'netcdf' && metadata.nodata === undefined
      ? DEFAULT_FILLS[request.dtype ?? metadata.dtype ?? 'float64']
      : undefined;
  const mayHoldFill =
    !metadata.scaling && range && fill !== undefined && range[0] <= fill && fill <= range[1];
  return {
    dtypes: DTYPES.filter((dtype) => dtype !== 'float16'),
    recordsNodata: true,
    recordsScaling: true,
    keeps: among(...keeps, sharedCalibration(metadata) && 'calibration'),
    warnings: mayHoldFill
      ? [
          `NetCDF takes ${fill} for a gap in ${path}. To keep such values, choose a wider dtype (--dtype).`,
        ]
      : [],
  };
}

export const writer: Writer = {
  async capacity(path, request) {
    const origin = await copiable(path, request);
    if (!origin) return plainCapacity(path, request);
    return {
      dtypes: [origin.metadata.dtype],
      recordsNodata: true,
      recordsScaling: true,
      // Such a variable's gaps are its blank pixels, and a gap without a mark is stored as zero.
      recordsMask: origin.metadata.masked,
      origin,
      keeps: () => true,
    };
  },
  async begin(output, staging) {
    const { path, shape, dtype, origin } = output;
    const plain = origin ? undefined : await import('./plain.js');
    const { order: places } =
      origin?.metadata.dataset ?? (await import('./design.js')).designOf(output);
    const order = sortingOrder(places);
    const array = await staging.spool({ shape, dtype, order });
    const finish = async (): Promise<void> => {
      if (origin)
        return replaceVariable(
          await staging.copy(origin.path, path),
          array,
          output,
          staging.signal,
        );
      const stored = inFileOrder(
        array,
        order.map((axis) => shape[axis]),
      );
      await plain?.writePlain(staging.pathFor(path), stored, output, staging.signal);
    };
    const isMasked = output.hasGaps && origin?.metadata.masked;
    const gaps = isMasked ? await staging.spool({ shape, dtype: 'uint8', order }) : undefined;
    return { array, gaps, finish };
  },
};
