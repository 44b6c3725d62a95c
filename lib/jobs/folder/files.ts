/** Files that appear whole, or may be missing. */
import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { guarded, systemCode } from '../../formats/storage/failures.js';
import { replace } from '../../formats/storage/replace.js';

/** What `writeWhole` adds to a name while it writes. */
export const PARTIAL_SUFFIX = /\.[\da-f-]{36}\.partial$/;

export async function unlessMissing<T>(promise: Promise<T>): Promise<T | undefined> {
  try {
    return await promise;
  } catch (error) {
    if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** Makes a file appear whole or not at all. A link at `path` is replaced, never followed. */
export function writeWhole(path: string, parts: readonly (string | Uint8Array)[]): Promise<void> {
  return guarded('write', path, undefined, async () => {
    const partial = `${path}.${randomUUID()}.partial`;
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
  });
}
