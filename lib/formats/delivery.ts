/** How the files of an output get from where they are made to their place, on a disk or in a bucket. */
import { randomUUID } from 'node:crypto';
import { chmod, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { FORMATS } from './common/descriptors.js';
import type { Pending } from './common/format.js';
import { isRemote, UNFINISHED } from './storage/address.js';
import { disk, PARTIAL_SUFFIX, unlessMissing } from './storage/disk.js';
import { guarded } from './storage/failures.js';
import { replace } from './storage/replace.js';
import { Staging } from './storage/staging.js';

export interface Delivery {
  staging: Staging;
  /** For a store: where other processes may put its chunks, for as long as the note there holds `id`. */
  share(): Promise<{ folder: string; id: string }>;
  /** All that can be done out of sight, once the files are made. */
  prepare(): Promise<void>;
  publish(): Promise<void>;
  discard(): Promise<void>;
}

/** A store is replaced as a whole, since a chunk of the old one would be read as part of the new. */
async function replaceStore(path: string, staging: Staging): Promise<void> {
  const existing = await unlessMissing(stat(path));
  if (!existing) return staging.publish([path]);
  // Not in the staging folder, which the next run would clear if this one were killed here.
  const aside = `${path}.${randomUUID().slice(0, 8)}.old`;
  await Promise.allSettled([chmod(staging.pathFor(path), existing.mode)]);
  await replace(path, aside);
  await staging.publish([path]).catch(async (error: unknown) => {
    await replace(aside, path);
    throw error;
  });
  await Promise.allSettled([rm(aside, { recursive: true, force: true })]);
}

export async function startDelivery(
  output: Pending['output'] & { path: string },
  signal?: AbortSignal,
): Promise<Delivery> {
  const { path, format, sidecars = [], obsolete = [] } = output;
  const files = [...new Set([...sidecars.map((sidecar) => sidecar.path), ...output.files])];
  const marks = format && FORMATS[format].marks;
  if (isRemote(path)) {
    const { Shipment } = await import('./storage/remote/shipment.js');
    const staging = await Staging.beside(join(tmpdir(), 'upload'), signal);
    return new Shipment(staging, { files, obsolete, marks });
  }
  const staging = await Staging.beside(path, signal);
  const folder = staging.pathFor(path);
  const note = join(folder, UNFINISHED);
  let isShared = false;
  return {
    staging,
    async share() {
      const id = randomUUID();
      await disk.put(note, [Buffer.from(id)], true);
      isShared = true;
      return { folder, id };
    },
    async prepare() {
      if (!isShared) return;
      await disk.remove(note);
      // A worker that was killed may have left half a chunk.
      for (const name of await readdir(folder, { recursive: true }))
        if (PARTIAL_SUFFIX.test(name)) await disk.remove(join(folder, name));
    },
    async publish() {
      for (const stale of obsolete) await rm(stale, { force: true });
      await (marks ? replaceStore(resolve(path), staging) : staging.publish(files));
    },
    discard: () => staging.remove(),
  };
}

/** Has a file made for its place. `stage` knows only the disk. */
export async function stagedFor(
  path: string,
  stage: (path: string) => Promise<Pending>,
  signal?: AbortSignal,
): Promise<Pending> {
  if (!isRemote(path)) return stage(path);
  const output = { path, files: [path] };
  const delivery = await guarded('write', path, signal, () => startDelivery(output, signal));
  try {
    const made = await stage(delivery.staging.pathFor(path));
    await made.publish().finally(() => made.discard());
    await guarded('write', path, signal, () => delivery.prepare());
  } catch (error) {
    await delivery.discard();
    throw error;
  }
  return {
    output,
    publish: () => guarded('write', path, undefined, () => delivery.publish()),
    discard: () => delivery.discard(),
  };
}
