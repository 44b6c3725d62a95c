// Version 7.3 is HDF5 after 512 bytes of header. HDF5 is row-major, so it lists the axes reversed.
import { createReadStream } from 'node:fs';
import type { Dataset, Group } from 'h5wasm/node';
import { entryCount } from '../../core/tensor.js';
import { unkept } from '../carry/extras.js';
import type { Draft, Output, Stored } from '../common/format.js';
import type { Variable } from '../common/variables.js';
import { confined, openHdf5 } from '../hdf5/confined.js';
import { checkDataset, createDataset, datasetSource, HDF5_CLASS } from '../hdf5/datasets.js';
import { isDataset, isGroup } from '../hdf5/library.js';
import type { Input } from '../storage/input.js';
import type { Dtype } from '../storage/numbers.js';
import { columnMajor, inFileOrder, type RawArray } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import { TRANSFER_BYTES, type Store } from '../storage/store.js';
import { fileHeader, MOST_NESTING, OTHERS, sparseMatrix, variableName } from './common.js';

const USER_BLOCK_BYTES = 512;
const NUMERIC = [HDF5_CLASS.integer, HDF5_CLASS.float, HDF5_CLASS.compound];

function className(dtype: Dtype): string {
  return dtype === 'float64' ? 'double' : dtype === 'float32' ? 'single' : dtype;
}

async function openDataset(
  dataset: Dataset,
  shape: number[],
  file: Store,
  input: Input,
): Promise<Stored> {
  const { dtype, isAlone } = await confined(file.path, () => ({
    dtype: checkDataset(dataset, file),
    isAlone: dataset.root.paths().every((path) => `${dataset.path}/`.includes(`${path}/`)),
  }));
  const source = datasetSource(dataset, { shape, dtype, order: columnMajor(shape) }, input);
  return {
    source,
    metadata: { format: 'mat', dtype, extras: isAlone ? undefined : [unkept(OTHERS)] },
  };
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
      if (isGroup(entity)) {
        if (!('MATLAB_sparse' in entity.attrs))
          return arraysIn(entity, [...names, key], file, input);
        const columnStarts = entity.get('jc');
        const columns = isDataset(columnStarts) ? entryCount(columnStarts.shape ?? []) - 1 : 0;
        const shape = [Number(entity.attrs.MATLAB_sparse.value), columns];
        return [{ name, shape, open: () => Promise.reject(sparseMatrix(file.path)) }];
      }
      if (!isDataset(entity) || !NUMERIC.includes(entity.metadata.type)) return [];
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
    setClass(await createDataset(group, names[names.length - 1], array, signal), className(dtype));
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
    await writeHdf5(bare, inFileOrder(array, shape.toReversed()), output, staging.signal);
    await array.store.close();
    await staging.save(path, withHeader());
  };
  return { array, finish };
}
