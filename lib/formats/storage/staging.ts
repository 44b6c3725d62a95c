/** A hidden folder beside an output, where its files are made before they are moved into place. */
import { createWriteStream, type Stats } from 'node:fs';
import {
  chmod,
  chown,
  constants,
  copyFile,
  mkdtemp,
  open,
  readdir,
  rm,
  stat,
} from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createHash } from 'node:crypto';
import { systemCode } from './failures.js';
import { endOf, RawArray, type Layout } from './raw-array.js';
import { replace } from './replace.js';
import { createSpool, FileStore, type Store } from './store.js';

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== 'ESRCH';
  }
}

/** A file that replaces another is open to those whom that was open to, and to no others. */
async function inheritAccess(staged: string, { mode, uid, gid }: Stats): Promise<void> {
  // Only root may give a file away, and only a member may give it to a group.
  await chown(staged, uid, gid)
    .catch(() => chown(staged, -1, gid))
    .catch(() => undefined);
  const isSameGroup = (await stat(staged)).gid === gid;
  const allowed = isSameGroup ? 0o777 : 0o707 | ((mode & 0o007) << 3);
  // Some file systems have no modes to set.
  await chmod(staged, mode & allowed).catch((error: unknown) => {
    if (!/^E(PERM|NOTSUP|NOSYS)$/.test(systemCode(error) ?? '')) throw error;
  });
}

/** Windows syncs only what is open for writing, which a folder cannot be. */
async function sync(path: string): Promise<void> {
  const isWindows = process.platform === 'win32';
  if (isWindows && (await stat(path)).isDirectory()) return;
  const handle = await open(path, isWindows ? 'r+' : 'r');
  await handle.sync().finally(() => handle.close());
}

async function moveIntoPlace(staged: string, path: string, isSynced = false): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory()) {
    // Whatever else the user keeps in the folder stays. Its new files were synced as they were made.
    for (const name of await readdir(staged))
      await moveIntoPlace(join(staged, name), join(path, name), true);
    return;
  }
  // Otherwise a power cut could leave the new name on data that never reached the disk.
  if (!isSynced) await sync(staged);
  if (existing) await inheritAccess(staged, existing);
  await replace(staged, path);
}

export class Staging {
  private readonly stores: Store[] = [];

  private constructor(
    private readonly folder: string,
    readonly signal?: AbortSignal,
  ) {}

  /** Also clears what a killed process left while writing the same output. */
  static async beside(path: string, signal?: AbortSignal): Promise<Staging> {
    const parent = dirname(path);
    const prefix = `.tctv-${createHash('sha256').update(basename(path)).digest('hex').slice(0, 8)}-`;
    for (const name of await readdir(parent).catch(() => [])) {
      if (name.startsWith(prefix) && !isRunning(parseInt(name.slice(prefix.length)))) {
        await rm(join(parent, name), { recursive: true, force: true });
      }
    }
    return new Staging(await mkdtemp(join(parent, `${prefix}${process.pid}-`)), signal);
  }

  /** Where the file that will become `path` is made. */
  pathFor(path: string): string {
    return join(this.folder, basename(path));
  }

  /** An array in the file that will become `path`, after a header. */
  async array(path: string, layout: Layout, header?: Uint8Array): Promise<RawArray> {
    const store = await FileStore.open(this.pathFor(path), endOf(layout));
    store.flushesEarly = true;
    return this.adopt(store, layout, header);
  }

  /** An array that is encoded later, and is no part of the output itself. */
  async spool(layout: Layout, header?: Uint8Array): Promise<RawArray> {
    return this.adopt(await createSpool(endOf(layout), this.folder, this.folder), layout, header);
  }

  /** Starts the file that will become `path` as a copy of another. Resolves to where it is. */
  async copy(original: string, path: string): Promise<string> {
    const staged = this.pathFor(path);
    await copyFile(original, staged, constants.COPYFILE_FICLONE);
    // Archives are often read-only, and a copy inherits that.
    await chmod(staged, (await stat(staged)).mode | constants.S_IWUSR);
    return staged;
  }

  /** Writes the file that will become `path`. */
  async save(
    path: string,
    chunks: Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>,
  ): Promise<void> {
    await pipeline(chunks, createWriteStream(this.pathFor(path)), { signal: this.signal });
  }

  async publish(paths: readonly string[]): Promise<void> {
    await this.closeStores();
    for (const path of paths) await moveIntoPlace(this.pathFor(path), path);
  }

  async remove(): Promise<void> {
    await Promise.allSettled([this.closeStores()]);
    await rm(this.folder, { recursive: true, force: true });
  }

  private async adopt(store: Store, layout: Layout, header?: Uint8Array): Promise<RawArray> {
    this.stores.push(store);
    if (header) await store.write(header, 0);
    return new RawArray(store, layout, this.signal);
  }

  private async closeStores(): Promise<void> {
    await Promise.all(this.stores.splice(0).map((store) => store.close()));
  }
}
