/** An output that is the input's store with one array replaced. */
import { isDeepStrictEqual } from 'node:util';
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { wholeWindow } from '../../core/window.js';
import type { Origin, Output } from '../common/format.js';
import { CODING } from '../netcdf/catalogue.js';
import { isPlainKey, within } from '../storage/address.js';
import { boxesIn } from '../storage/chunked.js';
import { corrupt } from '../storage/failures.js';
import { isFloat, NUMBER_TYPES } from '../storage/numbers.js';
import type { Places } from '../storage/places.js';
import { documentsOf, type Blueprint } from './blueprint.js';
import type { Put } from './chunks.js';
import { isKept } from './codecs.js';
import { packingOf } from './fresh.js';
import { keyIn, pathOf, type Hierarchy, type Node } from './hierarchy.js';
import { listIn, objectIn, type Json, type JsonObject } from './json.js';
import { pyramidOf } from './ome.js';
import { fillMarksGaps } from './read.js';
import {
  codecIn,
  fillJson,
  gridIn,
  isVersion3,
  keyAt,
  shapeIn,
  shardingIn,
  typeCode,
  typeIn,
} from './spec.js';

const FILES_AT_ONCE = 8;

/** Without shards, and without the codecs that an output does not keep. */
function writable(document: JsonObject, isRetyped: boolean): JsonObject {
  const keeps = (codec: Json): boolean =>
    isKept(codecIn(codec)) && !(isRetyped && codecIn(codec).name === 'shuffle');
  if (!isVersion3(document)) {
    const [filters, { compressor = null }] = [listIn(document.filters).filter(keeps), document];
    return {
      ...document,
      filters: filters.length > 0 ? filters : null,
      compressor: keeps(compressor) ? compressor : null,
    };
  }
  const sharding = shardingIn(document);
  const grid = sharding && {
    chunk_grid: { name: 'regular', configuration: { chunk_shape: sharding.chunk_shape } },
  };
  return { ...document, ...grid, codecs: listIn((sharding ?? document).codecs).filter(keeps) };
}

/** With the output's number type, no-data value and packing. */
function retyped(node: Node, { dtype, metadata }: Output, isLevel: boolean): Node {
  const { nodata, scaling } = metadata;
  const given = Object.entries(node.attributes).filter(([name]) => !CODING.test(name));
  const attributes: JsonObject = { ...Object.fromEntries(given), ...packingOf({ scaling }) };
  const fill = nodata ?? (isFloat(dtype) && !isLevel ? NaN : undefined);
  const document = writable(node.document, true);
  if (!isVersion3(document)) {
    if (nodata !== undefined && (isLevel || !fillMarksGaps(node)))
      attributes._FillValue = fillJson(nodata, dtype);
    const own = {
      dtype: typeCode(dtype),
      fill_value: fill === undefined ? null : fillJson(fill, dtype),
    };
    return { ...node, attributes, document: { ...document, ...own } };
  }
  if (nodata !== undefined)
    attributes._FillValue = isFloat(dtype)
      ? Buffer.from(Float64Array.of(nodata).buffer).toString('base64')
      : fillJson(nodata, dtype);
  const codecs = listIn(document.codecs).map((codec) => {
    const { name, configuration } = codecIn(codec);
    if (name === 'bytes') return { name, configuration: { endian: 'little' } };
    const sized = { ...configuration, typesize: NUMBER_TYPES[dtype].bytes };
    return 'typesize' in configuration ? { ...objectIn(codec), configuration: sized } : codec;
  });
  return {
    ...node,
    attributes,
    document: { ...document, codecs, data_type: dtype, fill_value: fillJson(fill ?? 0, dtype) },
  };
}

/** Whether the output's numbers mean what the input's did. */
function isCodedAlike({ dtype, metadata }: Output, { metadata: own }: Origin): boolean {
  const fields = ['scaling', 'nodata', 'otherNodata', 'validRange'] as const;
  return (
    dtype === own.dtype && fields.every((field) => isDeepStrictEqual(metadata[field], own[field]))
  );
}

/** The tensor's array, and the levels below it in a pyramid. */
export function levelsOf(hierarchy: Hierarchy, name = ''): Node[] {
  const { nodes } = hierarchy;
  const all = pyramidOf(name, nodes)?.levels ?? [name];
  const levels = all
    .slice(all.indexOf(name))
    .flatMap((level) => nodes.filter((it) => it.isArray && it.name === level));
  const shapes = levels.map((level) => shapeIn(level.document, pathOf(hierarchy, level.name)));
  const shrinks = (shape: number[], above = shape): boolean =>
    shape.length === above.length &&
    shape.every((length, axis) => length >= 1 && length <= above[axis]);
  if (shapes.every((shape, level) => shrinks(shape, shapes[level - 1]))) return levels;
  throw corrupt(hierarchy.path, 'a level of its pyramid is larger than the one above it');
}

export function copiedBlueprint(output: Output, origin: Origin, hierarchy: Hierarchy): Blueprint {
  const { variable = '', dataset } = origin.metadata;
  const old = levelsOf(hierarchy, variable);
  const pyramid = pyramidOf(variable, hierarchy.nodes);
  const type = JSON.stringify(typeIn(old[0].document));
  // Booleans are read as bytes, and may now be more than 1.
  const staysAlike = isCodedAlike(output, origin) && !/bool|b1/.test(type);
  const levels = old.map((node) =>
    staysAlike && JSON.stringify(typeIn(node.document)) === type
      ? { ...node, document: writable(node.document, false) }
      : retyped(node, output, pyramid !== undefined),
  );
  return {
    nodes: hierarchy.nodes.map((node) => levels[old.indexOf(node)] ?? node),
    levels,
    order: dataset?.order ?? [],
    lists: new Map(),
    picks: pyramid?.isLabels,
  };
}

async function* keysBelow(
  name: string,
  hierarchy: Hierarchy,
  replaced: Set<string>,
  places: Places,
): AsyncGenerator<string> {
  if (replaced.has(name)) return;
  // A deep listing of a group would go through the chunks that are replaced.
  const isDeep = ![...replaced].some((it) => it.startsWith(keyIn(name, '')));
  for await (const { key, sort } of places.list(pathOf(hierarchy, name), isDeep)) {
    if (!isPlainKey(key) || /(^|\/)\.tctv-/.test(key)) continue;
    if (sort === 'folder') yield* keysBelow(keyIn(name, key), hierarchy, replaced, places);
    else if (sort === 'file') yield keyIn(name, key);
  }
}

/** Copies all but the metadata and the chunks that are replaced, as it is. `folder` is on the disk. */
export async function copyOthers(
  blueprint: Blueprint,
  hierarchy: Hierarchy,
  places: Places,
  folder: string,
  put: Put,
  signal?: AbortSignal,
): Promise<void> {
  const { path, nodes } = hierarchy;
  const replaced = new Set(blueprint.levels.map(({ name }) => name));
  if (hierarchy.found === 'listed') {
    const [documents, keys] = [documentsOf(blueprint), new Array<string>()];
    for await (const key of keysBelow('', hierarchy, replaced, places))
      if (!documents.has(key)) keys.push(key);
    return fewAtOnce(keys, FILES_AT_ONCE, async (key) => {
      signal?.throwIfAborted();
      await places.download(within(path, key), within(folder, key));
    });
  }
  for (const { name, document } of nodes.filter((it) => it.isArray && !replaced.has(it.name))) {
    const grid = gridIn(document, pathOf(hierarchy, name));
    await fewAtOnce(
      boxesIn(wholeWindow(grid.shape), grid.outer, grid.shape),
      FILES_AT_ONCE,
      async ({ start }) => {
        const key = keyIn(name, keyAt(grid, start));
        const content = await places.read(within(path, key));
        if (content) await put(key, content.bytes);
      },
    );
  }
}
