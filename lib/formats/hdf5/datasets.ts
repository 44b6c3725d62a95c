/** Moves the numbers of HDF5 datasets, by whole chunks and few at a time, as HDF5 is synchronous. */
import type { Dataset, Group } from 'h5wasm/node';
import { CHUNK, nextTurn } from '../../core/async/pacing.js';
import { isNumericArray } from '../../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../../core/window.js';
import { chunkWindows, forEachWindow } from '../storage/chunked.js';
import { DEFLATE_RATIO } from '../storage/deflate.js';
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { bytesOf, findDtype, viewOf, type Dtype } from '../storage/numbers.js';
import { endOf, inFileOrder, RawArray, type Layout } from '../storage/raw-array.js';
import { MemoryStore, SMALL_BYTES, type Store } from '../storage/store.js';
import { confined, refersElsewhere } from './confined.js';

export const HDF5_CLASS = { integer: 0, float: 1, text: 3, compound: 6, enumeration: 8 };

/** Deflate, shuffle, Fletcher32, SZIP, N-bit and scale-offset. Others are plug-ins. */
const LAST_BUILT_IN_FILTER = 6;

/** HDF5's own code and heap. */
const RUNTIME_BYTES = 30 << 20;

/** A chunk lies compressed, inflated and unshuffled in HDF5's heap, and twice more on its way out. */
const CHUNK_COPIES = 5;

/** The numbers of a dataset, by windows that cut no chunk. */
export interface Slices {
  /** The lengths of a chunk. */
  chunk: readonly number[];
  read(window: Window, bytes: Buffer): Promise<unknown>;
  write(window: Window, bytes: Buffer): Promise<void>;
}

function rangesOf({ start, shape }: Window): [number, number][] {
  return start.map((first, axis) => [first, first + shape[axis]]);
}

function typeOf(dataset: Dataset): Dtype | undefined {
  const { type, size, signed } = dataset.metadata;
  return findDtype(type === HDF5_CLASS.float ? 'float' : signed ? 'int' : 'uint', size);
}

/** h5wasm writes no enumeration, such as h5py's booleans, though its bytes are those of integers. */
function writable(dataset: Dataset): Dataset {
  const { metadata } = dataset;
  if (metadata.type !== HDF5_CLASS.enumeration) return dataset;
  const value = { ...metadata, type: HDF5_CLASS.integer };
  return Object.create(dataset, { metadata: { value } }) as Dataset;
}

export function slicesOf(dataset: Dataset, path: string, signal?: AbortSignal): Slices {
  const dtype = typeOf(dataset) ?? 'uint8';
  const chunk = dataset.metadata.chunks ?? (dataset.shape ?? []).map(() => 1);
  const inPieces = async (
    window: Window,
    bytes: Buffer,
    move: (piece: Window, array: RawArray, place: Window) => Promise<void>,
  ): Promise<void> => {
    const array = new RawArray(
      new MemoryStore(path, bytes),
      { shape: window.shape, dtype },
      signal,
    );
    for (const piece of chunkWindows(window, chunk, CHUNK)) {
      await move(piece, array, {
        ...piece,
        start: piece.start.map((at, axis) => at - window.start[axis]),
      });
      await nextTurn(signal);
    }
  };
  return {
    chunk,
    read: (window, bytes) =>
      inPieces(window, bytes, async (piece, array, place) => {
        const values = await confined(path, () => dataset.slice(rangesOf(piece)));
        if (!isNumericArray(values)) throw new Error('its numbers cannot be decoded');
        await array.writeBytes(place, bytesOf(values));
      }),
    write: (window, bytes) =>
      inPieces(window, bytes, async (piece, array, place) => {
        const values = viewOf(await array.readBytes(place), dtype);
        await confined(path, () => writable(dataset).write_slice(rangesOf(piece), values));
      }),
  };
}

/** The number type of a dataset that can be read, whose file is large enough to hold it. */
export function checkDataset(dataset: Dataset, file: Store): Dtype {
  const { type, chunks, shape, virtual_sources: elsewhere } = dataset.metadata;
  if (type === HDF5_CLASS.compound) throw complexNumbers(file.path);
  if (elsewhere) throw refersElsewhere(file.path);
  const dtype = typeOf(dataset);
  if (!dtype || dtype === 'float16')
    throw unsupported(file.path, 'its numbers have an unusual width', 'Save them as float32');
  const plugIn = dataset.filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
  if (plugIn)
    throw unsupported(
      file.path,
      `it is compressed with the plug-in ${plugIn.name || plugIn.id}`,
      'Save it with gzip, as h5repack -f GZIP=4 does',
    );
  // Chunks that were never written take no room, but a file of nothing else has nothing to recover.
  const bytes = Math.max(
    ...[shape, chunks].map((lengths) => endOf({ shape: lengths ?? [], dtype })),
  );
  if (bytes > Math.max(SMALL_BYTES, file.size * (chunks ? DEFLATE_RATIO : 1)))
    throw corrupt(file.path, `its header calls for ${bytes} bytes, which ${file.size} cannot hold`);
  return dtype;
}

/** A dataset as a tensor whose `layout` gives the order of the dataset's axes. */
export function datasetSource(dataset: Dataset, layout: Layout, input: Input): Source {
  const { path, signal } = input;
  const slices = slicesOf(dataset, path, signal);
  input.residentBytes +=
    RUNTIME_BYTES + CHUNK_COPIES * endOf({ shape: slices.chunk, dtype: layout.dtype });
  return input.unpacked(layout, async (array) => {
    const target = inFileOrder(array, dataset.shape ?? []);
    await forEachWindow(target.layout, slices.chunk, path, async (window, room) => {
      await slices.read(window, room);
      await target.writeBytes(window, room);
    });
  });
}

/** A new dataset with the numbers of a row-major array. It can grow along the `unlimited` axes. */
export async function createDataset(
  group: Group,
  name: string,
  array: RawArray,
  signal?: AbortSignal,
  unlimited: readonly number[] = [],
): Promise<Dataset> {
  const pieces = [...slabs(wholeWindow(array.shape), CHUNK)];
  const load = async (piece: Window): Promise<Float64Array> =>
    viewOf(await array.readBytes(piece), array.layout.dtype) as Float64Array;
  // h5wasm creates a dataset only from data, so it starts as the first piece and then grows.
  const chunks = [...pieces[0].shape];
  const data = await load(pieces[0]);
  const dataset = group.create_dataset({
    name,
    data,
    shape: chunks,
    maxshape: array.shape.map((length, axis) => (unlimited.includes(axis) ? null : length)),
    chunks,
  });
  dataset.resize([...array.shape]);
  for (const piece of pieces.slice(1)) {
    dataset.write_slice(rangesOf(piece), await load(piece));
    await nextTurn(signal);
  }
  return dataset;
}
