/** The metadata of a new store: a bare array, or a group as xarray writes it. It is of version 2, which every reader knows. */
import { entryCount } from '../../core/tensor.js';
import { sharedCalibration } from '../carry/extras.js';
import type { Output } from '../common/format.js';
import type { Attributes } from '../common/metadata.js';
import { lastName } from '../netcdf/catalogue.js';
import { designOf, type Design } from '../netcdf/design.js';
import { isFloat, type Dtype } from '../storage/numbers.js';
import type { Blueprint } from './blueprint.js';
import type { Node } from './hierarchy.js';
import { spelt, type Json, type JsonObject } from './json.js';
import { fillJson, typeCode } from './spec.js';

type Described = Pick<Output, 'shape' | 'metadata'>;

/** A chunk has up to so many rows and columns, and so many entries: about a fifth of a tile. */
const CHUNK = { side: 256, leastSide: 32, entries: 1 << 20 };

const COMPRESSOR = { id: 'blosc', cname: 'lz4', clevel: 5, shuffle: 1, blocksize: 0 };

/** A bare array, which has no dimensions, where there is nothing to say of the numbers. */
export function designFor({ shape, metadata }: Described): Design {
  const design = designOf({ format: 'netcdf', shape, metadata });
  const { variable, kind, nodata, scaling } = metadata;
  const says = variable ?? kind ?? nodata ?? scaling ?? sharedCalibration(metadata);
  if (says !== undefined || design.keeps.some((part) => part !== 'dataset')) return design;
  return { ...design, dimensions: [], order: [...shape.keys()] };
}

function chunkOf(shape: readonly number[]): number[] {
  const depth = entryCount(shape.slice(2));
  const fitting = 2 ** Math.floor(Math.log2(CHUNK.entries / depth) / 2);
  const side = Math.max(CHUNK.leastSide, Math.min(CHUNK.side, fitting));
  const chunk = shape.map((length, axis) => (axis < 2 ? Math.min(side, length) : 1));
  for (let axis = 2; axis < shape.length; axis++)
    chunk[axis] = Math.max(1, Math.min(shape[axis], Math.floor(CHUNK.entries / entryCount(chunk))));
  return chunk;
}

function jsonOf(attributes: Attributes = {}): JsonObject {
  const single = (value: Attributes[string]): Json | undefined =>
    Array.isArray(value) && value.length === 1 ? value[0] : value;
  return Object.fromEntries(
    Object.entries(attributes).map(([name, value]) => [name, single(value)]),
  );
}

/** The attributes of packed numbers. xarray unpacks to the type of these, so they are floating point. */
export function packingOf(metadata: Output['metadata']): JsonObject {
  const { slope, intercept } = metadata.scaling ?? sharedCalibration(metadata) ?? {};
  const real = (value?: number): Json | undefined =>
    value !== undefined && /^-?\d+$/.test(String(value)) ? spelt(`${value}.0`) : value;
  return { scale_factor: real(slope), add_offset: real(intercept) };
}

function arrayNode(
  name: string,
  shape: number[],
  chunks: number[],
  dtype: Dtype,
  attributes: JsonObject,
  fill?: number,
): Node {
  const document = {
    zarr_format: 2,
    shape,
    chunks,
    dtype: typeCode(dtype),
    fill_value: fill === undefined ? null : fillJson(fill, dtype),
    order: 'C',
    filters: null,
    compressor: COMPRESSOR,
  };
  return { name, isArray: true, document, attributes };
}

export function freshBlueprint(output: Output): Blueprint {
  const { shape, dtype, metadata } = output;
  const { dimensions, order, attributes, mapping } = designFor(output);
  const inFile = <Item>(list: readonly Item[]): Item[] =>
    [...list.keys()].sort((a, b) => order[a] - order[b]).map((axis) => list[axis]);
  const fill = metadata.nodata ?? (isFloat(dtype) ? NaN : undefined);
  const nodeOf = (name: string, own: JsonObject): Node =>
    arrayNode(
      name,
      inFile(shape),
      inFile(chunkOf(shape)),
      dtype,
      { ...jsonOf(attributes), ...own },
      fill,
    );
  if (dimensions.length === 0) {
    const array = nodeOf('', {});
    return { nodes: [array], levels: [array], order, lists: new Map() };
  }

  // The names become those of folders, on systems that may ignore their case.
  const taken = new Set(mapping ? ['crs'] : []);
  const unique = (given: string): string => {
    let name = given.replace(/^\.|^$|[/\\:*?"<>|#\0]/g, '_');
    while (taken.has(name.toLowerCase())) name += '_';
    return (taken.add(name.toLowerCase()), name);
  };
  const names = dimensions.map(({ name }) => unique(name));
  const array = nodeOf(unique(lastName(metadata.variable ?? 'data')), {
    ...packingOf(metadata),
    ...(mapping && { grid_mapping: 'crs', coordinates: 'crs' }),
    _ARRAY_DIMENSIONS: inFile(names),
  });
  const lists = new Map<Node, number[]>();
  for (const [axis, { coordinates, attributes: own }] of dimensions.entries()) {
    const described = { ...jsonOf(own), _ARRAY_DIMENSIONS: [names[axis]] };
    if (coordinates)
      lists.set(
        arrayNode(names[axis], [shape[axis]], [shape[axis]], 'float64', described, NaN),
        coordinates,
      );
  }
  const crs = mapping
    ? [arrayNode('crs', [], [], 'int32', { ...jsonOf(mapping), _ARRAY_DIMENSIONS: [] })]
    : [];
  const members = [array, ...lists.keys(), ...crs];
  const root: Node = {
    name: '',
    isArray: false,
    document: { zarr_format: 2 },
    attributes: { Conventions: 'CF-1.8' },
  };
  root.consolidated = { zarr_consolidated_format: 1, metadata: {} };
  return { nodes: [root, ...members], levels: [array], order, lists, isNew: true };
}
