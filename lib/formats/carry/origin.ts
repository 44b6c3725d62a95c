/**
 * Sound and other variables are too large for the metadata, so they are copied from the file that
 * was read. Its path is kept out of the metadata, where JSON from a stranger could name any file.
 */
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { sameShape } from '../../core/tensor.js';
import type { Origin, OutputRequest, Stored } from '../common/format.js';
import { isRemote } from '../storage/address.js';
import type { Places } from '../storage/places.js';
import type { Extra, FormatName, Metadata } from '../common/metadata.js';

/** By the list of extras, which stays the same object when its metadata is spread into another. */
const origins = new WeakMap<Extra[], Origin & { modified: number }>();

/** A store, which has `places`, has no size or date of its own. Its writer finds out what has changed in it. */
export async function rememberOrigin(
  path: string,
  shape: readonly number[],
  metadata: Metadata,
  places?: Places,
): Promise<void> {
  const { size, mtimeMs } = places ? { size: 0, mtimeMs: 0 } : await stat(path);
  origins.set((metadata.extras ??= []), {
    path: isRemote(path) ? path : resolve(path),
    places,
    bytes: size,
    modified: mtimeMs,
    shape: [...shape],
    metadata: structuredClone(metadata),
  });
}

/** For a folder, by its list of extras likewise. */
const originals = new WeakMap<Extra[], Metadata[]>();

export async function rememberOriginals(
  files: NonNullable<Stored['originals']>,
  metadata: Metadata,
): Promise<void> {
  for (const file of files) await rememberOrigin(file.path, file.shape, file.metadata);
  originals.set(
    (metadata.extras ??= []),
    files.map((file) => file.metadata),
  );
}

/** The metadata of each file of the folder that was read, if all are still as they were and have this shape. */
export async function originalsOf(
  { extras }: Partial<Metadata>,
  shape: readonly number[],
): Promise<Metadata[] | undefined> {
  const files = extras && originals.get(extras);
  for (const file of files ?? [])
    if (!sameShape((await originOf(file))?.shape ?? [], shape)) return undefined;
  return files;
}

/** The file that the metadata was read from, if it is still as it was. */
export async function originOf({ extras }: Partial<Metadata> = {}): Promise<Origin | undefined> {
  const origin = extras && origins.get(extras);
  if (origin?.places) return origin;
  const status = origin && (await stat(origin.path).catch(() => undefined));
  return status?.size === origin?.bytes && status?.mtimeMs === origin?.modified
    ? origin
    : undefined;
}

/** The origin, if it is of a format of several arrays, and the tensor is still the one of them that was read. */
export async function originHolding(
  format: FormatName,
  { shape, metadata }: OutputRequest,
): Promise<Origin | undefined> {
  const origin = await originOf(metadata);
  const isSame =
    origin?.metadata.format === format && origin.metadata.variable === metadata?.variable;
  return isSame && sameShape(origin.shape, shape) ? origin : undefined;
}
