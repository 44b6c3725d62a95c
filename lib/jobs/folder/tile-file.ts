/**
 * A tile on disk: a line with the SHA-256 of all that follows, a line of JSON, then its layers as
 * raw little-endian floats.
 */
import { createHash } from 'node:crypto';
import type { Float } from '../../core/floats.js';
import { inChunks } from '../../core/async/pacing.js';
import { borrowRoom } from '../../core/room.js';
import type { FloatArray, Tensor } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import { bytesOf } from '../../formats/storage/numbers.js';
import type { Store } from '../../formats/storage/store.js';
import type { Summary } from '../../models/problem.js';
import { layerBytes, readLayer, type TileForm } from '../stored-tiles.js';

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

/** The file, in parts. */
export async function encodeTile(
  header: TileHeader,
  layers: readonly FloatArray[],
  signal?: AbortSignal,
): Promise<Buffer[]> {
  const parts = [Buffer.from(`${JSON.stringify(header)}\n`), ...layers.map(bytesOf)];
  const hash = createHash('sha256');
  for (const part of parts) {
    const add = (begin: number, end: number): void => void hash.update(part.subarray(begin, end));
    await inChunks(part.length, add, signal);
  }
  return [Buffer.from(`${hash.digest('hex')}\n`), ...parts];
}

/** Undefined unless the file has a header, and then as many bytes as a tile of that form. */
export async function readTileHeader(file: Store, form: TileForm): Promise<TileHeader | undefined> {
  const headerBytes = file.size - CHECKSUM_BYTES - form.layers * layerBytes(form);
  if (headerBytes <= 0) return undefined;
  // A sound file of another form has its line of JSON end elsewhere.
  const line = await file.read(CHECKSUM_BYTES, headerBytes);
  if (line.indexOf('\n') !== headerBytes - 1) return undefined;
  try {
    return JSON.parse(String(line)) as TileHeader;
  } catch {
    return undefined;
  }
}

export async function hasSoundChecksum(file: Store, signal?: AbortSignal): Promise<boolean> {
  const hash = createHash('sha256');
  using room = borrowRoom();
  for (let at = CHECKSUM_BYTES; at < file.size; at += room.bytes.length) {
    signal?.throwIfAborted();
    const chunk = room.bytes.subarray(0, file.size - at);
    await file.readInto(chunk, at);
    await inChunks(
      chunk.length,
      (begin, end) => void hash.update(chunk.subarray(begin, end)),
      signal,
    );
  }
  return String(await file.read(0, CHECKSUM_BYTES)) === `${hash.digest('hex')}\n`;
}

export function readTileLayer(
  file: Store,
  form: TileForm,
  layer: number,
  window: Window,
  signal?: AbortSignal,
  room?: Uint8Array,
): Promise<Tensor<FloatArray>> {
  const offset = file.size - (form.layers - layer) * layerBytes(form);
  return readLayer(file, offset, form, window, signal, room);
}
