/** The file system as a volume. */
import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import { mkdir, open, readdir, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemCode } from './failures.js';
import { replace } from './replace.js';
import { FileStore } from './store.js';
import { spanOf, type Listed, type Status, type Volume } from './volume.js';

/** What `put` adds to a name while it writes. */
export const PARTIAL_SUFFIX = /\.[\da-f-]{36}\.partial$/;

export async function unlessMissing<T>(promise: Promise<T>): Promise<T | undefined> {
  try {
    return await promise;
  } catch (error) {
    if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

function statusOf(status: Stats): Status {
  const sort = status.isFile() ? 'file' : status.isDirectory() ? 'folder' : 'other';
  return { sort, size: status.size, stamp: `${status.size} ${status.mtimeMs}` };
}

async function inspect(path: string): Promise<Status | undefined> {
  const status = await unlessMissing(stat(path));
  return status && statusOf(status);
}

/** Links are followed. The system refuses a path that goes round a circle of them too often. */
async function* list(folder: string, isDeep = false, prefix = ''): AsyncGenerator<Listed> {
  for (const name of (await unlessMissing(readdir(folder))) ?? []) {
    const [status, key] = [await inspect(join(folder, name)), prefix + name];
    if (status?.sort === 'folder' && isDeep) yield* list(join(folder, name), true, `${key}/`);
    else if (status) yield { ...status, key };
  }
}

export const disk: Volume = {
  inspect,
  list,
  async read(path, range) {
    const status = await inspect(path);
    if (!status) return undefined;
    // Opening a pipe would wait for ever.
    if (status.sort !== 'file') throw new Error(`${path} is not an ordinary file`);
    const file = await FileStore.open(path);
    const [start, end] = spanOf(range, file.size);
    return { ...status, bytes: await file.read(start, end - start).finally(() => file.close()) };
  },
  /** A link at `path` is replaced, never followed. */
  async put(path, parts, makesFolder) {
    const partial = `${path}.${randomUUID()}.partial`;
    if (makesFolder) await mkdir(dirname(path), { recursive: true });
    const file = await open(partial, 'wx');
    try {
      for (const part of parts) await file.writeFile(part);
      await file.datasync();
      await file.close();
      await replace(partial, path);
    } finally {
      await file.close();
      await rm(partial, { force: true });
    }
  },
  remove: (path) => rm(path, { force: true }),
};
