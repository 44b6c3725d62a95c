/**
 * A tile on disk: a line with the SHA-256 of all that follows, a line of JSON, then its layers as
 * raw little-endian floats.
 */
import { createHash } from 'node:crypto';
import type { Float } from '../../core/floats.js';
import { inChunks } from '../../core/async/pacing.js';
import type { FloatArray, Tensor } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import { bytesOf } from '../../formats/storage/numbers.js';
import { FileStore, TRANSFER_BYTES } from '../../formats/storage/store.js';
import type { Summary } from '../../models/problem.js';
import { layerBytes, readLayer, type TileForm } from '../stored-tiles.js';
import { unlessMissing, writeWhole } from './files.js';

export interface TileHeader {
  /** The `id` in plan.json, so that a tile of another job is not taken for this one's. */
  job: string;
  tile: number;
  float: Float;
  shape: readonly number[];
  /** Absent from the input of a tile. */
  summary?: Summary;
}

/** 64 hexadecimal digits and a newline. */
const CHECKSUM_BYTES = 65;

export async function writeTileFile(
  path: string,
  header: TileHeader,
  layers: readonly FloatArray[],
  signal?: AbortSignal,
): Promise<void> {
  const parts = [Buffer.from(`${JSON.stringify(header)}\n`), ...layers.map(bytesOf)];
  const hash = createHash('sha256');
  for (const part of parts) {
    const add = (begin: number, end: number): void => void hash.update(part.subarray(begin, end));
    await inChunks(part.length, add, signal);
  }
  await writeWhole(path, [`${hash.digest('hex')}\n`, ...parts]);
}

/** The header of a tile of the given form, or undefined if the file is missing or damaged. */
export async function verifyTileFile(
  path: string,
  form: TileForm,
  signal?: AbortSignal,
): Promise<TileHeader | undefined> {
  const file = await unlessMissing(FileStore.open(path));
  if (!file) return undefined;
  try {
    const headerBytes = file.size - CHECKSUM_BYTES - form.layers * layerBytes(form);
    if (headerBytes <= 0) return undefined;
    const hash = createHash('sha256');
    const buffer = Buffer.alloc(Math.min(file.size, TRANSFER_BYTES));
    for (let at = CHECKSUM_BYTES; at < file.size; at += buffer.length) {
      signal?.throwIfAborted();
      const chunk = buffer.subarray(0, file.size - at);
      await file.readInto(chunk, at);
      hash.update(chunk);
    }
    if (String(await file.read(0, CHECKSUM_BYTES)) !== `${hash.digest('hex')}\n`) return undefined;
    // A sound file of another form has its line of JSON end elsewhere.
    const line = await file.read(CHECKSUM_BYTES, headerBytes);
    if (line.indexOf('\n') !== headerBytes - 1) return undefined;
    return JSON.parse(String(line)) as TileHeader;
  } finally {
    await file.close();
  }
}

/** Reads from a file that has been verified. */
export async function readTileFile(
  path: string,
  form: TileForm,
  layer: number,
  window: Window,
  signal?: AbortSignal,
  room?: Uint8Array,
): Promise<Tensor<FloatArray>> {
  const file = await FileStore.open(path);
  try {
    const offset = file.size - (form.layers - layer) * layerBytes(form);
    return await readLayer(file, offset, form, window, signal, room);
  } finally {
    await file.close();
  }
}
