/** HDF5 files, of which NetCDF-4 is one convention: its dimensions are HDF5's dimension scales. */
import type { Dataset, Group, Metadata } from 'h5wasm/node';
import { Pacer } from '../../core/async/pacing.js';
import type { Attributes } from '../common/metadata.js';
import { formatByExtension } from '../common/recognise.js';
import { confined, openHdf5 } from '../hdf5/confined.js';
import { checkDataset, datasetSource, HDF5_CLASS, slicesOf } from '../hdf5/datasets.js';
import { isDataset, isGroup, loadHdf5 } from '../hdf5/library.js';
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

/** HDF5 says so of an axis by the greatest length that it can count. */
const UNLIMITED = 2 ** 64;

/** The type of each attribute, by name. */
type Types = Map<string, Metadata>;

/** h5wasm's own list fails as a whole where one attribute has a type that it does not know. */
async function attributeLister(): Promise<(owner: Dataset | Group) => Types> {
  const hdf5 = await (await loadHdf5()).ready;
  return ({ file_id: file, path }) =>
    new Map(
      hdf5
        .get_attribute_names(file, path)
        .map((name) => [name, hdf5.get_attribute_metadata(file, path, name)]),
    );
}

function attributesOf(owner: Dataset | Group, types: Types): Pick<Entry, 'attributes' | 'reals'> {
  const reals: string[] = [];
  const pairs = [...types].flatMap(
    ([name, { type, size, shape, total_size: count }]): [string, Attributes[string]][] => {
      if (BOOKKEEPING.test(name) || !shape) return [];
      if (size * count > MOST_ATTRIBUTE_BYTES) return [[name, undefined]];
      const items = (): unknown[] => [owner.get_attribute(name, true)].flat();
      if (type === HDF5_CLASS.text) return [[name, items().join(' ')]];
      if (type === HDF5_CLASS.float && [4, 8].includes(size)) reals.push(name);
      else if (type !== HDF5_CLASS.integer || ![1, 2, 4, 8].includes(size))
        return [[name, undefined]];
      return [[name, items().map(Number)]];
    },
  );
  return { attributes: Object.fromEntries(pairs), reals };
}

function entryOf(dataset: Dataset, name: string, types: Types, file: Store, input: Input): Entry {
  const shape = dataset.shape ?? [];
  const labels = types.has('DIMENSION_LABELS') ? dataset.get_dimension_labels() : [];
  const scaleOf = (axis: number): string | undefined =>
    types.has('DIMENSION_LIST') ? dataset.get_attached_scales(axis).at(0)?.slice(1) : undefined;
  const dtype: Entry['dtype'] = () => confined(file.path, () => checkDataset(dataset, file));
  return {
    name,
    shape,
    dimensions: shape.map((_, axis) => scaleOf(axis) ?? labels[axis] ?? ''),
    unlimited: [...shape.keys()].filter((axis) => dataset.metadata.maxshape?.[axis] === UNLIMITED),
    ...attributesOf(dataset, types),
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
    links: [],
    attributes: [],
  };
  const typesOf = await attributeLister();
  const groups: [Group, string[]][] = [[root, []]];
  const note = (names: readonly string[]): void => {
    if (names.some((name) => /^_(NC|Netcdf4|nc3)/.test(name))) catalogue.format = 'netcdf';
  };
  const visit = (group: Group, names: string[]): void => {
    const entity = group.get(names[names.length - 1]);
    if (isGroup(entity) && names.length < MOST_NESTING && groups.length < MOST_GROUPS)
      groups.push([entity, names]);
    if (!isDataset(entity)) return;
    const [{ metadata }, types] = [entity, typesOf(entity)];
    note([...types.keys()]);
    const isNamed = types.get('NAME')?.type === HDF5_CLASS.text;
    if (isNamed && String(entity.get_attribute('NAME', true)).startsWith(BARE_DIMENSION)) return;
    const isNumeric = [
      HDF5_CLASS.integer,
      HDF5_CLASS.float,
      HDF5_CLASS.enumeration,
      HDF5_CLASS.compound,
    ].includes(metadata.type);
    const name = names.join('/').replace(NAMESAKE_PREFIX, '');
    if (isNumeric) catalogue.entries.push(entryOf(entity, name, types, file, input));
    else catalogue.others.push({ name, ...attributesOf(entity, types) });
  };
  const pacer = new Pacer(input.signal);
  for (const [group, names] of groups) {
    const [keys, attributes] = await confined(path, () => [
      group.keys(),
      [...typesOf(group).keys()],
    ]);
    note(attributes);
    catalogue.attributes.push(...attributes.filter((name) => !BOOKKEEPING.test(name)));
    for (const key of keys) {
      const place = [...names, key];
      await confined(
        path,
        () => visit(group, place),
        () => void catalogue.links.push(place.join('/')),
      );
      if (pacer.due) await pacer.rest();
    }
  }
  catalogue.lists = await confined(path, () => attributesOf(root, typesOf(root)).attributes);
  return catalogue;
}
