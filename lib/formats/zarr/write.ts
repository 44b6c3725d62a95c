/** Writes Zarr: a copy of the input's store with one array replaced, or else a new store. */
import { isDeepStrictEqual } from 'node:util';
import { TctvError } from '../../core/errors.js';
import { sortingOrder } from '../../core/statistics.js';
import { wholeWindow } from '../../core/window.js';
import { among, sharedCalibration } from '../carry/extras.js';
import { originHolding } from '../carry/origin.js';
import type {
  Capacity,
  Origin,
  Output,
  OutputRequest,
  PartWriter,
  Writer,
} from '../common/format.js';
import { keepsCoding } from '../netcdf/coding.js';
import { isPlainKey, isRemote, within } from '../storage/address.js';
import { forEachWindow } from '../storage/chunked.js';
import { disk } from '../storage/disk.js';
import { bytesOf, DTYPES } from '../storage/numbers.js';
import { endOf, inFileOrder, type RawArray } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import { documentsOf, type Blueprint } from './blueprint.js';
import { chunkWriter, type Put } from './chunks.js';
import { copiedBlueprint, copyOthers, levelsOf } from './copy.js';
import { designFor, freshBlueprint } from './fresh.js';
import { hierarchies, keyIn, markOf, type Hierarchy, type Node } from './hierarchy.js';
import { formatJson } from './json.js';
import { reduceInto } from './levels.js';
import { shapeIn, shardingIn, specIn } from './spec.js';

function hierarchyOf(origin?: Origin): Hierarchy | undefined {
  return origin?.places && hierarchies.get(origin.places);
}

/** The origin, if the tensor is still its array, and its store is still the one that was read. */
async function copiable(request: OutputRequest): Promise<Origin | undefined> {
  const origin = await originHolding('zarr', request);
  const hierarchy = hierarchyOf(origin);
  if (!hierarchy || !isDeepStrictEqual(request.metadata?.dataset, origin?.metadata.dataset))
    return undefined;
  await using places = origin?.places?.fork(request.signal);
  try {
    await places?.read(within(hierarchy.path, markOf(hierarchy.nodes[0])));
    return origin;
  } catch (error) {
    if (error instanceof TctvError && error.code === 'INPUT_CHANGED') return undefined;
    throw error;
  }
}

function copyWarnings(path: string, hierarchy: Hierarchy, variable?: string): string[] {
  const isSharded = levelsOf(hierarchy, variable).some(({ document }) => shardingIn(document));
  return [
    isSharded &&
      `The recovered array is written to ${path} without shards, as one file for each chunk.`,
    hierarchy.found === 'guessed' &&
      `${hierarchy.path} cannot be listed and has no consolidated metadata, so ${path} gets only the arrays that the recovered one refers to.`,
  ].filter((warning) => warning !== false);
}

async function capacity(path: string, request: OutputRequest): Promise<Capacity> {
  const { shape, metadata = {} } = request;
  const origin = await copiable(request);
  const hierarchy = hierarchyOf(origin);
  const always = { dtypes: DTYPES, recordsNodata: true, recordsScaling: true };
  if (!origin || !hierarchy) {
    const { keeps } = designFor({ shape, metadata });
    return { ...always, keeps: among(...keeps, sharedCalibration(metadata) && 'calibration') };
  }
  if (isRemote(path) && within(hierarchy.path, '').startsWith(within(path, '')))
    throw new TctvError(
      'CANNOT_WRITE',
      `Cannot write ${path}: it is the input, which a bucket cannot replace at once, so a failure could lose both. Choose another name.`,
    );
  return {
    ...always,
    origin,
    keeps: () => true,
    metadata: keepsCoding(request, origin.metadata)
      ? {}
      : { otherNodata: undefined, validRange: undefined },
    warnings: copyWarnings(path, hierarchy, metadata.variable),
  };
}

function blueprintOf(output: Output): Blueprint {
  const { origin } = output;
  const hierarchy = hierarchyOf(origin);
  return origin && hierarchy ? copiedBlueprint(output, origin, hierarchy) : freshBlueprint(output);
}

function writerOf(
  { name, document }: Node,
  path: string,
  put: Put,
  signal?: AbortSignal,
): ReturnType<typeof chunkWriter> {
  return chunkWriter(
    specIn(document, path),
    path,
    (key, bytes) => put(keyIn(name, key), bytes),
    signal,
  );
}

/** Writes the tensor's array, and makes each lower level from the one before. */
async function writeLevels(
  array: RawArray,
  output: Output,
  { levels, picks = false }: Blueprint,
  staging: Staging,
  put: Put,
): Promise<void> {
  const { path, dtype, metadata } = output;
  let above: RawArray | undefined;
  for (const node of levels) {
    const { shape, chunk } = specIn(node.document, path);
    const level = above ? await staging.spool({ shape, dtype }) : inFileOrder(array, shape);
    if (above) await reduceInto(level, above, { ...metadata, dtype }, picks, staging.signal);
    const write = await writerOf(node, path, put, staging.signal);
    await forEachWindow(level.layout, chunk, path, async (window, room) =>
      write(window, await level.readBytes(window, room)),
    );
    above = level;
  }
}

/** All but the chunks of the levels. */
async function writeRest(
  { path, origin }: Output,
  blueprint: Blueprint,
  staging: Staging,
  put: Put,
): Promise<void> {
  const { signal } = staging;
  for (const [node, values] of blueprint.lists) {
    const write = await writerOf(node, path, put, signal);
    await write(wholeWindow(shapeIn(node.document, path)), bytesOf(Float64Array.from(values)));
  }
  const hierarchy = hierarchyOf(origin);
  await using places = origin?.places?.fork(signal);
  if (hierarchy && places)
    await copyOthers(blueprint, hierarchy, places, staging.pathFor(path), put, signal);
  for (const [key, document] of documentsOf(blueprint))
    await put(key, Buffer.from(formatJson(document)));
}

function putInto(folder: string): Put {
  return (key, bytes) => disk.put(within(folder, key), [bytes], true);
}

/** A worker holds several copies of the chunks that it writes. */
const MOST_PART_CHUNK_BYTES = 32 << 20;

const parts: PartWriter = {
  describe(output) {
    const { levels, order } = blueprintOf(output);
    const { chunk, dtype } = specIn(levels[0].document, output.path);
    if (levels.length > 1 || endOf({ shape: chunk, dtype }) > MOST_PART_CHUNK_BYTES)
      return undefined;
    return {
      unit: order.map((axis) => chunk[axis]),
      order,
      recipe: { ...levels[0], attributes: {} },
    };
  },
  async write({ output: { path }, order, recipe }, start, array, store) {
    const node = recipe as Node;
    const { shape, chunk } = specIn(node.document, path);
    if (node.name !== '' && !isPlainKey(node.name))
      throw new TctvError('INVALID_ARGUMENT', `${node.name} is no array of ${path}.`);
    const inFile = (list: readonly number[], otherwise: number): number[] =>
      shape.map((_, axis) => list[order.indexOf(axis)] ?? otherwise);
    const [corner, part] = [inFile(start, 0), inFileOrder(array, inFile(array.shape, 1))];
    const write = await writerOf(node, path, (key, bytes) => store.put(key, bytes), store.signal);
    await forEachWindow(part.layout, chunk, path, async (window, room) => {
      await store.checkOpen();
      const own = { ...window, start: window.start.map((at, axis) => at + corner[axis]) };
      await write(own, await part.readBytes(window, room));
    });
  },
  finish: (output, staging) =>
    writeRest(output, blueprintOf(output), staging, putInto(staging.pathFor(output.path))),
};

export const writer: Writer = {
  capacity,
  parts,
  async begin(output, staging) {
    const { path, shape, dtype } = output;
    const blueprint = blueprintOf(output);
    const array = await staging.spool({ shape, dtype, order: sortingOrder(blueprint.order) });
    const put = putInto(staging.pathFor(path));
    const finish = async (): Promise<void> => {
      await writeLevels(array, output, blueprint, staging, put);
      await writeRest(output, blueprint, staging, put);
    };
    return { array, finish };
  },
};
