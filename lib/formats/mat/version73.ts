// Version 7.3 is HDF5 after 512 bytes of header. HDF5 is row-major, so it lists the axes reversed.
import { createReadStream } from 'node:fs';
import h5wasm, { type Dataset, type Group } from 'h5wasm/node';
import { CHUNK, nextTurn } from '../../core/pacing.js';
import { entryCount, isNumericArray } from '../../core/tensor.js';
import { slabs, wholeWindow, type Window } from '../../core/window.js';
import type { Draft, Output, Stored } from '../common/format.js';
import type { Variable } from '../common/variables.js';
import { DEFLATE_RATIO } from '../storage/deflate.js';
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { bytesOf, findDtype, viewOf, type Dtype } from '../storage/numbers.js';
import { columnMajor, endOf, RawArray } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import { TRANSFER_BYTES, type Store } from '../storage/store.js';
import { fileHeader, MOST_NESTING, sparseMatrix, variableName } from './common.js';
import { confined, openHdf5 } from './hdf5.js';

const USER_BLOCK_BYTES = 512;
const HDF5_CLASS = { integer: 0, float: 1, compound: 6 };

function className(dtype: Dtype): string {
  return dtype === 'float64' ? 'double' : dtype === 'float32' ? 'single' : dtype;
}

function rangesOf({ start, shape }: Window): [number, number][] {
  return start.map((first, axis) => [first, first + shape[axis]]);
}

/** The same entries as a column-major array, seen with the axes reversed. */
function reversed({ store, shape, layout }: RawArray): RawArray {
  return new RawArray(store, { shape: shape.toReversed(), dtype: layout.dtype });
}

/** Reads whole chunks, so that none is inflated twice, and few at a time, as HDF5 is synchronous. */
async function unpack(dataset: Dataset, target: RawArray, { path, signal }: Input): Promise<void> {
  const { shape } = target;
  const chunk = dataset.metadata.chunks ?? shape.map(() => 1);
  const grid = shape.map((length, axis) => Math.ceil(length / chunk[axis]));
  for (const cells of slabs(wholeWindow(grid), Math.ceil(CHUNK / entryCount(chunk)))) {
    const start = cells.start.map((cell, axis) => cell * chunk[axis]);
    const window = {
      start,
      shape: cells.shape.map((count, axis) =>
        Math.min(count * chunk[axis], shape[axis] - start[axis]),
      ),
    };
    const values = await confined(path, () => dataset.slice(rangesOf(window)));
    if (!isNumericArray(values)) throw new Error('its numbers cannot be decoded');
    await target.writeBytes(window, bytesOf(values));
    await nextTurn(signal);
  }
}

function openDataset(dataset: Dataset, shape: number[], file: Store, input: Input): Stored {
  const { type, size, signed, virtual_sources: elsewhere } = dataset.metadata;
  if (type === HDF5_CLASS.compound) throw complexNumbers(file.path);
  const dtype = findDtype(type === HDF5_CLASS.float ? 'float' : signed ? 'int' : 'uint', size);
  if (!dtype || dtype === 'float16' || elsewhere)
    throw unsupported(file.path, 'the array is not stored as MATLAB does', 'Save it as double');
  const layout = { shape, dtype, order: columnMajor(shape) };
  if (endOf(layout) > file.size * (dataset.metadata.chunks ? DEFLATE_RATIO : 1)) {
    throw corrupt(
      file.path,
      `its header calls for ${endOf(layout)} bytes, which ${file.size} cannot hold`,
    );
  }
  const source = input.unpacked(layout, (array) => unpack(dataset, reversed(array), input));
  return { source, metadata: { format: 'mat', dtype } };
}

function arraysIn(group: Group, names: readonly string[], file: Store, input: Input): Variable[] {
  if (names.length > MOST_NESTING) return [];
  // Names such as #refs# hold the contents of cells and objects.
  return group
    .keys()
    .filter((key) => !key.startsWith('#'))
    .flatMap((key): Variable[] => {
      const entity = group.get(key);
      const name = [...names, key].join('.');
      if (entity instanceof h5wasm.Group) {
        if (!('MATLAB_sparse' in entity.attrs))
          return arraysIn(entity, [...names, key], file, input);
        const columnStarts = entity.get('jc');
        const columns =
          columnStarts instanceof h5wasm.Dataset ? entryCount(columnStarts.shape ?? []) - 1 : 0;
        const shape = [Number(entity.attrs.MATLAB_sparse.value), columns];
        return [{ name, shape, open: () => Promise.reject(sparseMatrix(file.path)) }];
      }
      if (
        !(entity instanceof h5wasm.Dataset) ||
        !Object.values(HDF5_CLASS).includes(entity.metadata.type)
      )
        return [];
      const { attrs } = entity;
      if (
        'MATLAB_object_decode' in attrs ||
        ('MATLAB_class' in attrs && attrs.MATLAB_class.value === 'char')
      )
        return [];
      const shape = (entity.shape ?? []).toReversed();
      return [{ name, shape, open: () => openDataset(entity, shape, file, input) }];
    });
}

export async function listVersion73(file: Store, input: Input): Promise<Variable[]> {
  const root = input.own(await openHdf5(file.path, 'r'));
  return confined(file.path, () => arraysIn(root, [], file, input));
}

async function writeHdf5(
  path: string,
  array: RawArray,
  output: Output,
  signal?: AbortSignal,
): Promise<void> {
  const { dtype, metadata } = output;
  const names = variableName(metadata.variable).split('.');
  const setClass = (entity: Group | Dataset, name: string): void => {
    entity.create_attribute('MATLAB_class', name, null, `A${name.length}`);
  };
  const file = await openHdf5(path, 'w');
  try {
    let group: Group = file;
    for (const name of names.slice(0, -1)) setClass((group = group.create_group(name)), 'struct');
    const pieces = [...slabs(wholeWindow(array.shape), CHUNK)];
    const load = async (piece: Window): Promise<Float64Array> =>
      viewOf(await array.readBytes(piece), dtype) as Float64Array;
    // h5wasm creates a dataset only from data, so it starts as the first piece and then grows.
    const chunks = [...pieces[0].shape];
    const dataset = group.create_dataset({
      name: names[names.length - 1],
      data: await load(pieces[0]),
      shape: chunks,
      maxshape: [...array.shape],
      chunks,
    });
    setClass(dataset, className(dtype));
    dataset.resize([...array.shape]);
    for (const piece of pieces.slice(1)) {
      dataset.write_slice(rangesOf(piece), await load(piece));
      await nextTurn(signal);
    }
  } finally {
    file.close();
  }
}

export async function beginVersion73(output: Output, staging: Staging): Promise<Draft> {
  const { path, shape, dtype } = output;
  const array = await staging.spool({ shape, dtype, order: columnMajor(shape) });
  const bare = staging.pathFor(`${path}.h5`);
  // h5wasm cannot reserve a user block, but HDF5 finds its own start after one that is prefixed.
  async function* withHeader(): AsyncGenerator<Buffer> {
    yield Buffer.concat([fileHeader('7.3')], USER_BLOCK_BYTES);
    yield* createReadStream(bare, { highWaterMark: TRANSFER_BYTES });
  }
  const finish = async (): Promise<void> => {
    await writeHdf5(bare, reversed(array), output, staging.signal);
    await array.store.close();
    await staging.save(path, withHeader());
  };
  return { array, finish };
}
