/** What the metadata of an array says, in the same terms for versions 2 and 3 of Zarr. */
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import {
  DTYPES,
  findDtype,
  fromHalf,
  isFloat,
  NUMBER_TYPES,
  type Dtype,
} from '../storage/numbers.js';
import { listIn, numberIn, objectIn, spelt, textIn, type Json, type JsonObject } from './json.js';

export interface Codec {
  /** Without the prefix `numcodecs.`. */
  name: string;
  configuration: JsonObject;
}

/** An array of any type, as files. */
export interface Grid {
  shape: number[];
  /** The lengths of what one file holds: a chunk, or a shard of chunks. */
  outer: number[];
  keys: { name: 'v2' | 'default'; configuration: { separator: '.' | '/' } };
}

export interface Spec extends Grid {
  chunk: number[];
  dtype: Dtype;
  /** What an absent chunk holds. */
  fill?: number;
  /** In the order of encoding. */
  codecs: Codec[];
  /** Of the shards, if there are any. */
  index?: { codecs: Codec[]; location: 'start' | 'end' };
}

/** NumPy's dates and durations are counts of their unit. */
const FAMILIES: Partial<Record<string, string>> = {
  b: 'uint',
  u: 'uint',
  i: 'int',
  f: 'float',
  M: 'int',
  m: 'int',
};

const SHARDING = 'sharding_indexed';

export function isVersion3(document: JsonObject): boolean {
  return document.zarr_format === 3;
}

/** Version 3 writes an extension as its name, or as an object with that. Version 2 has an `id` among the settings. */
export function codecIn(value: Json | undefined): Codec {
  const { name, id, configuration, ...settings } = objectIn(value);
  return {
    name: (textIn(value) ?? textIn(name) ?? textIn(id) ?? '').replace(/^numcodecs\./, ''),
    configuration: id === undefined ? objectIn(configuration) : settings,
  };
}

/** Undefined unless the type is one of plain numbers. */
export function dtypeIn(type: Json | undefined): Dtype | undefined {
  const { name } = codecIn(type);
  if (name === 'bool') return 'uint8';
  if (/^numpy\.(datetime|timedelta)64$/.test(name)) return 'int64';
  const [, family = '', bytes] = /^[<>|=]?([a-zA-Z])(\d+)(\[\w+\])?$/.exec(name) ?? [];
  return DTYPES.find((it) => it === name) ?? findDtype(FAMILIES[family], Number(bytes));
}

export function typeIn(document: JsonObject): Json | undefined {
  return isVersion3(document) ? document.data_type : document.dtype;
}

/** As version 2 spells it. */
export function typeCode(dtype: Dtype): string {
  const { bytes } = NUMBER_TYPES[dtype];
  return `${bytes === 1 ? '|' : '<'}${dtype[0]}${bytes}`;
}

function lengthsIn(value: Json | undefined, least: number, count: number, path: string): number[] {
  const lengths = listIn(value).map((it) => numberIn(it) ?? NaN);
  if (
    Array.isArray(value) &&
    lengths.length === count &&
    lengths.every((it) => Number.isSafeInteger(it) && it >= least)
  )
    return lengths;
  throw corrupt(path, 'the shape or the chunks in its metadata make no sense');
}

export function shapeIn(document: JsonObject, path: string): number[] {
  return lengthsIn(document.shape, 0, listIn(document.shape).length, path);
}

export function gridIn(document: JsonObject, path: string): Grid {
  const shape = shapeIn(document, path);
  const [grid, keys] = isVersion3(document)
    ? [codecIn(document.chunk_grid), codecIn(document.chunk_key_encoding)]
    : [
        { name: 'regular', configuration: { chunk_shape: document.chunks } },
        { name: 'v2', configuration: { separator: document.dimension_separator } },
      ];
  const separator = keys.configuration.separator ?? (keys.name === 'v2' ? '.' : '/');
  const name = (['v2', 'default'] as const).find((it) => it === keys.name);
  if (
    grid.name !== 'regular' ||
    !name ||
    (separator !== '.' && separator !== '/') ||
    listIn(document.storage_transformers).length > 0
  )
    throw unsupported(
      path,
      'its chunks are laid out by an extension of Zarr',
      'Save it with regular chunks',
    );
  const outer = lengthsIn(grid.configuration.chunk_shape, 1, shape.length, path);
  return { shape, outer, keys: { name, configuration: { separator } } };
}

/** Of the file that holds an entry. */
export function keyAt({ outer, keys }: Grid, position: readonly number[]): string {
  const index = position.map((at, axis) => Math.floor(at / outer[axis]));
  return (
    [...(keys.name === 'default' ? ['c'] : []), ...index].join(keys.configuration.separator) || '0'
  );
}

function fillIn(value: Json | undefined, dtype: Dtype, path: string): number | undefined {
  if (value === null || value === undefined) return undefined;
  const text = textIn(value) ?? '';
  if (typeof value === 'boolean' || /^(NaN|-?Infinity)$/.test(text)) return Number(value);
  if (text === 'NaT') return -(2 ** 63);
  if (
    isFloat(dtype) &&
    new RegExp(`^0x[\\da-f]{${2 * NUMBER_TYPES[dtype].bytes}}$`, 'i').test(text)
  ) {
    const bits = Buffer.from(text.slice(2), 'hex');
    if (dtype === 'float16') return fromHalf(bits.readUInt16BE());
    return dtype === 'float32' ? bits.readFloatBE() : bits.readDoubleBE();
  }
  const fill = numberIn(value);
  if (fill === undefined) throw corrupt(path, 'its fill value is not a number');
  return fill;
}

/** A fill value as both versions spell it. The greatest integers are doubles only when rounded up. */
export function fillJson(fill: number, dtype: Dtype): Json {
  if (isFloat(dtype)) return Number.isFinite(fill) ? fill : String(fill);
  const isBeyond = fill > NUMBER_TYPES[dtype].most;
  return spelt(String(BigInt(fill) - BigInt(isBeyond)));
}

function codecsOfVersion2({ dtype, order, filters, compressor, shape }: JsonObject): Codec[] {
  const reversed = [...listIn(shape).keys()].reverse();
  return [
    ...(order === 'F' ? [{ name: 'transpose', configuration: { order: reversed } }] : []),
    { name: 'bytes', configuration: { endian: textIn(dtype)?.startsWith('>') ? 'big' : 'little' } },
    ...[...listIn(filters), ...(compressor ? [compressor] : [])].map(codecIn),
  ];
}

/** The settings of an array's shards, if it has any. */
export function shardingIn({ codecs }: JsonObject): JsonObject | undefined {
  const [first, ...others] = listIn(codecs).map(codecIn);
  return others.length === 0 && first?.name === SHARDING ? first.configuration : undefined;
}

/** `path` is that of the array, for messages. */
export function specIn(document: JsonObject, path: string): Spec {
  const type = codecIn(typeIn(document)).name;
  if (/^([<>]c\d|complex)/.test(type)) throw complexNumbers(path);
  const dtype = dtypeIn(typeIn(document));
  if (!dtype)
    throw unsupported(
      path,
      `it holds ${type || 'records'}, not plain numbers`,
      'Save it with .astype(float)',
    );
  const grid = gridIn(document, path);
  const spec = {
    ...grid,
    chunk: grid.outer,
    dtype,
    fill: fillIn(document.fill_value, dtype, path),
  };
  if (!isVersion3(document)) return { ...spec, codecs: codecsOfVersion2(document) };
  const sharding = shardingIn(document);
  const codecs = listIn((sharding ?? document).codecs).map(codecIn);
  if (!sharding) return { ...spec, codecs };
  const chunk = lengthsIn(sharding.chunk_shape, 1, grid.shape.length, path);
  if (chunk.some((length, axis) => grid.outer[axis] % length !== 0))
    throw corrupt(path, 'its shards are not made of whole chunks');
  const location = sharding.index_location === 'start' ? 'start' : 'end';
  return {
    ...spec,
    chunk,
    codecs,
    index: { codecs: listIn(sharding.index_codecs).map(codecIn), location },
  };
}
