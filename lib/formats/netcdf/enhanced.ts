/** HDF5 files, of which NetCDF-4 is one convention: its dimensions are HDF5's dimension scales. */
import h5wasm, { type Dataset, type Group } from 'h5wasm/node';
import { Pacer } from '../../core/async/pacing.js';
import type { Attributes } from '../common/metadata.js';
import { formatByExtension } from '../common/recognise.js';
import { confined, openHdf5 } from '../hdf5/confined.js';
import { checkDataset, datasetSource, HDF5_CLASS, slicesOf } from '../hdf5/datasets.js';
import type { Input } from '../storage/input.js';
import type { Store } from '../storage/store.js';
import type { Catalogue, Entry } from './catalogue.js';

/** How NetCDF names the scale of a dimension that has no coordinates. */
export const BARE_DIMENSION = 'This is a netCDF dimension but not a netCDF variable.';

/** How it stores a variable that has the name of a dimension, and is not its coordinates. */
const NAMESAKE_PREFIX = '_nc4_non_coord_';

const BOOKKEEPING =
  /^(_Netcdf4\w+|_NCProperties|_nc3_strict|CLASS|NAME|(DIMENSION|REFERENCE)_(LIST|LABELS))$/;

/** Links can lead in a circle, so groups are searched only so deep, and only so many. */
const MOST_NESTING = 12;
const MOST_GROUPS = 10_000;

/** Longer attributes are copied with the file, and not read. */
const MOST_ATTRIBUTE_BYTES = 1 << 16;

function attributesOf(owner: Dataset): Pick<Entry, 'attributes' | 'reals'> {
  const reals: string[] = [];
  const pairs = Object.entries(owner.attrs).flatMap(
    ([name, attribute]): [string, Attributes[string]][] => {
      const { type, size, total_size: count } = attribute.metadata;
      if (BOOKKEEPING.test(name) || !attribute.shape) return [];
      if (size * count > MOST_ATTRIBUTE_BYTES) return [[name, undefined]];
      if (type === HDF5_CLASS.text) return [[name, [attribute.json_value].flat().join(' ')]];
      if (type === HDF5_CLASS.float && size > 2) reals.push(name);
      else if (type !== HDF5_CLASS.integer) return [[name, undefined]];
      return [[name, [attribute.json_value].flat().map(Number)]];
    },
  );
  return { attributes: Object.fromEntries(pairs), reals };
}

function entryOf(dataset: Dataset, name: string, file: Store, input: Input): Entry {
  const shape = dataset.shape ?? [];
  const { attrs } = dataset;
  const labels = 'DIMENSION_LABELS' in attrs ? dataset.get_dimension_labels() : [];
  const scaleOf = (axis: number): string | undefined =>
    'DIMENSION_LIST' in attrs ? dataset.get_attached_scales(axis).at(0)?.slice(1) : undefined;
  const dtype: Entry['dtype'] = () => confined(file.path, () => checkDataset(dataset, file));
  return {
    name,
    shape,
    dimensions: shape.map((_, axis) => scaleOf(axis) ?? labels[axis] ?? ''),
    ...attributesOf(dataset),
    dtype,
    async values() {
      await dtype();
      return Array.from(
        (await confined(file.path, () => dataset.value)) as ArrayLike<number>,
        Number,
      );
    },
    source: (layout) => datasetSource(dataset, layout, input),
    slices: () => slicesOf(dataset, file.path, input.signal),
  };
}

export async function listEnhanced(file: Store, input: Input, mode: 'r' | 'a'): Promise<Catalogue> {
  const { path } = file;
  const root = input.own(await openHdf5(path, mode));
  const catalogue: Catalogue = {
    format: formatByExtension(path) === 'netcdf' ? 'netcdf' : 'hdf5',
    entries: [],
    others: [],
    attributes: [],
  };
  const groups: [Group, string[]][] = [[root, []]];
  const note = (names: readonly string[]): void => {
    if (names.some((name) => /^_(NC|Netcdf4|nc3)/.test(name))) catalogue.format = 'netcdf';
  };
  const visit = (group: Group, names: string[]): void => {
    const entity = group.get(names[names.length - 1]);
    if (
      entity instanceof h5wasm.Group &&
      names.length < MOST_NESTING &&
      groups.length < MOST_GROUPS
    )
      groups.push([entity, names]);
    if (!(entity instanceof h5wasm.Dataset)) return;
    const { attrs, metadata } = entity;
    note(Object.keys(attrs));
    if ('NAME' in attrs && String(attrs.NAME.json_value).startsWith(BARE_DIMENSION)) return;
    const isNumeric = [
      HDF5_CLASS.integer,
      HDF5_CLASS.float,
      HDF5_CLASS.enumeration,
      HDF5_CLASS.compound,
    ].includes(metadata.type);
    const name = names.join('/').replace(NAMESAKE_PREFIX, '');
    if (isNumeric) catalogue.entries.push(entryOf(entity, name, file, input));
    else catalogue.others.push({ name, ...attributesOf(entity) });
  };
  const pacer = new Pacer(input.signal);
  for (const [group, names] of groups) {
    const [keys, attributes] = await confined(path, () => [group.keys(), Object.keys(group.attrs)]);
    note(attributes);
    catalogue.attributes.push(...attributes.filter((name) => !BOOKKEEPING.test(name)));
    for (const key of keys) {
      await confined(path, () => visit(group, [...names, key]));
      if (pacer.due) await pacer.rest();
    }
  }
  return catalogue;
}
