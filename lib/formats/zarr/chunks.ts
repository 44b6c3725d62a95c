/** Reads and writes the chunks of one array, through zarrita. */
import * as zarr from 'zarrita';
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { nextTurn } from '../../core/async/pacing.js';
import { TctvError } from '../../core/errors.js';
import type { Placement } from '../../core/strided-copy.js';
import { entryCount, formatShape, stridesOf } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import { encodedGap } from '../common/values.js';
import { within } from '../storage/address.js';
import { boxesIn } from '../storage/chunked.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { bytesOf, NUMBER_TYPES, viewOf } from '../storage/numbers.js';
import type { Places } from '../storage/places.js';
import { endOf, placeIn } from '../storage/raw-array.js';
import { pipelineOf } from './codecs.js';
import { keyAt, type Spec } from './spec.js';

/** The codecs in WebAssembly hold a chunk twice, within 2 GB. */
const MOST_CHUNK_BYTES = 2 ** 30;

/** Chunks that are on their way out at a time, as far as so many bytes allow. */
const AT_ONCE = { chunks: 8, bytes: 8 << 20 };

/** Stores a file of an array. */
export type Put = (key: string, bytes: Uint8Array) => Promise<void>;

async function arrayOver<Store extends zarr.Readable>(
  store: Store,
  spec: Spec,
  path: string,
): Promise<zarr.Array<zarr.NumberDataType, Store>> {
  const { shape, outer, chunk, keys, dtype, fill, index } = spec;
  if (endOf({ shape: chunk, dtype }) > MOST_CHUNK_BYTES)
    throw unsupported(
      path,
      `its chunks of ${formatShape(chunk)} exceed 1 GiB`,
      'Save it with smaller ones',
    );
  const codecs = pipelineOf(spec.codecs, spec, entryCount(chunk), path);
  const sharding = index && {
    chunk_shape: chunk,
    codecs,
    index_codecs: pipelineOf(index.codecs, spec, 0, path),
    index_location: index.location,
  };
  // The numbers are only moved, so those that Node has no array for pass as their bits.
  const [bits] = viewOf(await encodedGap(dtype, fill ?? 0), dtype);
  return new zarr.Array(store, '/', {
    zarr_format: 3,
    node_type: 'array',
    shape,
    data_type: (dtype === 'float16' ? 'uint16' : dtype) as zarr.NumberDataType,
    chunk_grid: { name: 'regular', configuration: { chunk_shape: outer } },
    chunk_key_encoding: keys,
    codecs: sharding ? [{ name: 'sharding_indexed', configuration: sharding }] : codecs,
    fill_value: bits as number,
    attributes: {},
  });
}

function reasonOf(error: unknown): string {
  const cause = error instanceof zarr.CodecPipelineError ? error.cause : error;
  // What is not the chunk's fault is for `guarded` to name.
  const isForeign =
    cause instanceof Error && ('syscall' in cause || /allocat/i.test(cause.message));
  if (cause instanceof TctvError || isForeign) throw cause;
  const isOurs = cause instanceof Error && /^its? /.test(cause.message);
  return isOurs ? cause.message : 'it cannot be decoded';
}

/** Gives the function that loads the chunk which starts at a position. `path` is that of the array. */
export async function chunkReader(
  spec: Spec,
  path: string,
  places: Places,
): Promise<(start: readonly number[]) => Promise<Placement>> {
  const get = async (key: string, query?: zarr.RangeQuery): Promise<Uint8Array | undefined> => {
    const range =
      query &&
      ('suffixLength' in query
        ? { offset: -query.suffixLength, length: query.suffixLength }
        : query);
    if (range && !(range.length > 0 && range.length <= 2 * MOST_CHUNK_BYTES))
      throw new Error('its index makes no sense');
    const bytes = (await places.read(within(path, key.slice(1)), range))?.bytes;
    if (bytes && range && bytes.length < range.length) throw new Error('it is cut short');
    return bytes && new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  };
  const array = await arrayOver({ get: (key: string) => get(key), getRange: get }, spec, path);
  const entries = entryCount(spec.chunk);
  return async (start) => {
    try {
      const { data, stride } = await array.getChunk(start.map((at, axis) => at / spec.chunk[axis]));
      if (data.length !== entries) throw new Error(`it holds ${data.length} of ${entries} entries`);
      return { bytes: bytesOf(data), offset: 0, strides: stride };
    } catch (error) {
      const sort = spec.index ? 'shard' : 'chunk';
      throw corrupt(
        path,
        `the ${sort} ${keyAt(spec, start)} is unsound, as ${reasonOf(error)}`,
        error,
      );
    }
  };
}

/** Gives the function that stores a window of whole chunks, from its row-major entries. */
export async function chunkWriter(
  spec: Spec,
  path: string,
  put: Put,
  signal?: AbortSignal,
): Promise<(window: Window, bytes: Uint8Array) => Promise<void>> {
  const { shape, chunk, dtype } = spec;
  const store = {
    get: () => undefined,
    set: (key: string, bytes: Uint8Array) => put(key.slice(1), bytes),
  };
  const array = await arrayOver(store, spec, path);
  const atOnce = Math.min(
    AT_ONCE.chunks,
    Math.ceil(AT_ONCE.bytes / endOf({ shape: chunk, dtype })),
  );
  return (window, bytes) =>
    fewAtOnce(boxesIn(window, chunk, shape), atOnce, async (box) => {
      await nextTurn(signal);
      const first = placeIn(box, window, bytes).offset * NUMBER_TYPES[dtype].bytes;
      const data = viewOf(bytes.subarray(first), dtype) as Float64Array;
      const selection = box.start.map((at, axis) => zarr.slice(at, at + box.shape[axis]));
      await zarr.set(array, selection, {
        data,
        shape: [...box.shape],
        stride: stridesOf(window.shape),
      });
    });
}
