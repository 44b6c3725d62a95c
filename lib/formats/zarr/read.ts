/** Reads one array of a Zarr store. Its attributes and coordinates are read as NetCDF's are. */
import { posix } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { wholeWindow, type Source } from '../../core/window.js';
import type { Reader } from '../common/format.js';
import type { Attributes } from '../common/metadata.js';
import { lastName, type Catalogue, type Entry } from '../netcdf/catalogue.js';
import { openCatalogue, openEntry } from '../netcdf/read.js';
import { referredTo } from '../netcdf/scope.js';
import { chunkedSource } from '../storage/chunked.js';
import { Input } from '../storage/input.js';
import type { Layout } from '../storage/raw-array.js';
import { chunkReader } from './chunks.js';
import { pipelineOf } from './codecs.js';
import {
  dimensionsOf,
  hierarchies,
  keyIn,
  pathOf,
  readHierarchy,
  type Hierarchy,
  type Node,
} from './hierarchy.js';
import { isReal, listIn, numberIn, objectIn, textIn, type Json } from './json.js';
import { pyramidsIn, type Pyramid } from './ome.js';
import { dtypeIn, isVersion3, shapeIn, specIn, typeIn, type Spec } from './spec.js';

function attributeIn(value: Json | undefined): Attributes[string] {
  if (typeof value === 'boolean') return String(value);
  const numbers = (Array.isArray(value) ? value : [value]).map(numberIn);
  return textIn(value) ?? (numbers.every((it) => it !== undefined) ? numbers : undefined);
}

/** Whether the array is xarray's in version 2, where its fill value stands for the attribute _FillValue. */
export function fillMarksGaps({ document, attributes }: Node, pyramid?: Pyramid): boolean {
  return !isVersion3(document) && attributes._ARRAY_DIMENSIONS !== undefined && !pyramid;
}

/** GDAL puts the projection in an attribute. It is read as if that were a grid mapping beside the array. */
function gdalMappingOf({ name, attributes }: Node): Catalogue['others'][number] | undefined {
  const wkt =
    attributes.grid_mapping === undefined ? textIn(objectIn(attributes._CRS).wkt) : undefined;
  return wkt === undefined ? undefined : { name: `${name}_CRS`, attributes: { crs_wkt: wkt } };
}

function attributesOf(node: Node, pyramid?: Pyramid): Pick<Entry, 'attributes' | 'reals'> {
  const given = Object.entries(node.attributes).filter(([name]) => name !== '_ARRAY_DIMENSIONS');
  const attributes: Attributes = Object.fromEntries(
    given.map(([name, value]) => [name, attributeIn(value)]),
  );
  const mapping = gdalMappingOf(node);
  if (mapping) {
    attributes.grid_mapping = lastName(mapping.name);
    delete attributes._CRS;
  }
  const { _FillValue: mark } = attributes;
  // In version 3, xarray writes one of floating point as a double in base64.
  if (typeof mark === 'string' && /^[\w+/]{11}=$/.test(mark))
    attributes._FillValue = [Buffer.from(mark, 'base64').readDoubleLE()];
  const { fill_value: fill = null } = node.document;
  if (fill !== null && fillMarksGaps(node, pyramid))
    attributes._FillValue = [numberIn(fill) ?? Number(fill)];
  const unit = /M8\[(\w+)\]$/.exec(textIn(typeIn(node.document)) ?? '')?.[1];
  if (unit)
    attributes.units ??= `${{ us: 'microseconds', m: 'minutes' }[unit] ?? unit} since 1970-01-01`;
  const reals = given
    .filter(([, value]) => [value, ...listIn(value)].some(isReal))
    .map(([name]) => name);
  return { attributes, reals };
}

/** The array's axis for each of the tensor's. Those of length 1 may have been left out. */
function axesOf({ shape, order = [...shape.keys()] }: Layout, stored: readonly number[]): number[] {
  const axes: number[] = [];
  let next = 0;
  for (const axis of order) next = 1 + (axes[axis] = stored.indexOf(shape[axis], next));
  return axes;
}

function sourceOf(spec: Spec, layout: Layout, path: string, input: Input): Source {
  const axes = axesOf(layout, spec.shape);
  let reader: ReturnType<typeof chunkReader> | undefined;
  return chunkedSource(
    {
      shape: layout.shape,
      dtype: layout.dtype,
      chunk: axes.map((axis) => spec.chunk[axis]),
      async load(start) {
        const load = await (reader ??= chunkReader(spec, path, input.places));
        const chunk = await load(spec.shape.map((_, axis) => start[axes.indexOf(axis)] ?? 0));
        return { ...chunk, strides: axes.map((axis) => chunk.strides[axis]) };
      },
    },
    input,
  );
}

function entryOf(node: Node, hierarchy: Hierarchy, input: Input, pyramid?: Pyramid): Entry {
  const { name, document } = node;
  const path = pathOf(hierarchy, name);
  const shape = shapeIn(document, path);
  const { attributes, reals } = attributesOf(node, pyramid);
  const spec = (): Spec => {
    const own = specIn(document, path);
    pipelineOf(own.codecs, own, 0, path);
    return own;
  };
  // A dimension belongs to the nearest group that has its coordinates.
  const dimensionOf = (own: string): string =>
    own &&
    (referredTo(own, name, hierarchy.nodes)?.name ??
      keyIn(posix.dirname(`/${name}`).slice(1), own));
  const names =
    pyramid?.dimensions.length === shape.length ? pyramid.dimensions : dimensionsOf(node);
  return {
    name: name || 'its array',
    shape,
    dimensions: names.map(dimensionOf),
    unlimited: [],
    attributes,
    reals,
    isAuxiliary:
      pyramid && (pyramid.levels[0] !== name || (pyramid.isLabels && name.includes('/'))),
    dtype: () => Promise.resolve().then(() => spec().dtype),
    async values() {
      // An input of its own holds nothing of the memory that the job counts.
      const own = new Input(path, { signal: input.signal }, input.places);
      const column = { ...spec(), shape: [...shape, 1], chunk: [...spec().chunk, 1] };
      const load = await chunkReader(spec(), path, input.places);
      const source = chunkedSource(
        { ...column, load: ([start]) => load([start]).then((it) => ({ ...it, strides: [1, 1] })) },
        own,
      );
      return Array.from((await source.read(wholeWindow(column.shape))).data as ArrayLike<number>);
    },
    source(layout) {
      const own = spec();
      if (
        own.fill &&
        !attributes._FillValue &&
        !input.options.keepNodata &&
        Number.isFinite(own.fill)
      )
        input.warnings.push(
          `The fill value of ${path}, ${own.fill}, is read as data. If it marks gaps, give it as nodata (--nodata).`,
        );
      return sourceOf(own, layout, path, input);
    },
  };
}

function catalogueOf(hierarchy: Hierarchy, input: Input): Catalogue {
  const { nodes } = hierarchy;
  const pyramids = new Map(
    nodes.flatMap(pyramidsIn).flatMap((it) => it.levels.map((level) => [level, it] as const)),
  );
  const arrays = nodes.filter(({ isArray }) => isArray);
  // Complex numbers are refused by name, if they are asked for.
  const isNumeric = ({ name, document }: Node): boolean =>
    name === '' ||
    dtypeIn(typeIn(document)) !== undefined ||
    /^([<>]c|complex)/.test(textIn(typeIn(document)) ?? '');
  return {
    format: 'zarr',
    entries: arrays
      .filter(isNumeric)
      .map((node) => entryOf(node, hierarchy, input, pyramids.get(node.name))),
    others: arrays
      .filter((node) => !isNumeric(node))
      .map((node) => ({ name: node.name, attributes: attributesOf(node).attributes }))
      .concat(arrays.flatMap((node) => gdalMappingOf(node) ?? [])),
    links: [],
    attributes: nodes.flatMap(({ isArray, attributes }) =>
      isArray ? [] : Object.keys(attributes),
    ),
  };
}

export const reader: Reader = {
  async open(input) {
    const { path, places } = input;
    const hierarchy = await readHierarchy(path, places, input.options.variable);
    hierarchies.set(places, hierarchy);
    input.files.push(path);
    const catalogue = catalogueOf(hierarchy, input);
    if (hierarchy.nodes[0].isArray) return openEntry(catalogue.entries[0], catalogue, input);
    if (hierarchy.found === 'guessed' && catalogue.entries.length === 0)
      throw new TctvError(
        'AMBIGUOUS_FILE',
        `${path} cannot be listed, and has no consolidated metadata. Give the exact name of its array as variable (--variable NAME).`,
      );
    return openCatalogue(catalogue, input);
  },
};
