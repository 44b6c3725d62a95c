/** Files on a disk, in a bucket or on the web, behind one interface. */
import { constants, copyFile, mkdir, realpath, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { TctvError } from '../../core/errors.js';
import { isBucket, isPlainKey, isRemote, isWeb, splitBucket } from './address.js';
import { Cache } from './cache.js';
import { disk, unlessMissing } from './disk.js';
import { changed, notFound, Refused } from './failures.js';
import type { Bucket } from './remote/bucket.js';
import type { Link } from './remote/request.js';
import type { Remote } from './remote/web.js';
import { FileStore, type Store } from './store.js';
import type { Content, Listed, Range, Status, Volume } from './volume.js';

export interface Access extends Link {
  /** Nothing outside these folders is touched. Those on a disk have their links resolved. */
  roots?: readonly string[];
  /** The stamp of each file when it was first read. One that is found with another is refused. */
  pins?: Map<string, string>;
}

/** The pin of a file that was looked for, and not found. */
const ABSENT = 'absent';

/** What is cached in memory, and the most files that are asked whether they have changed, and how many at once. */
const REMOTE = { cacheBytes: 4 << 20, checked: 1000, atOnce: 8 };

/** The path with its links resolved, as far as it exists. */
async function resolved(path: string): Promise<string> {
  const real = await unlessMissing(realpath(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  return join(await resolved(dirname(path)), basename(path));
}

/** Whether a path is a root or lies below one, wherever its links lead. */
export async function isInside(path: string, roots: readonly string[]): Promise<boolean> {
  if (isWeb(path)) return false;
  const key = isBucket(path) ? splitBucket(path).key : '';
  if (key !== '' && !isPlainKey(key)) return false;
  const [real, slash] = isBucket(path) ? [path, '/'] : [await resolved(resolve(path)), sep];
  return roots.some((root) =>
    (real + slash).startsWith(root.endsWith(slash) ? root : root + slash),
  );
}

/** A worker was led to a path that is not its to touch. */
export class OutsideRoots extends TctvError {
  constructor(path: string) {
    super(
      'ACCESS_DENIED',
      `${path} is outside the worker's roots. Add one that holds it (--root).`,
    );
  }
}

/** The paths that it takes have passed `checkAddress`, and have no query. */
export class Places implements Volume, AsyncDisposable {
  /** Of the remote files that were opened. */
  readonly cache: Cache;
  private readonly stores = new Map<string, Promise<Store>>();
  private web?: Promise<Remote>;
  private s3?: Promise<Bucket>;
  readonly #access: Access;

  constructor(access: Access = {}) {
    this.#access = access;
    this.cache = new Cache('a remote file', REMOTE.cacheBytes, access.scratch);
  }

  /** The same rights and pins, for other work. */
  fork(signal?: AbortSignal): Places {
    return new Places({ ...this.#access, signal });
  }

  /** Whether a path may be handed to a library or a program, which knows neither URLs nor roots. */
  isFree(path: string): boolean {
    return !isRemote(path) && !this.#access.roots;
  }

  async inspect(path: string): Promise<Status | undefined> {
    return (await this.volumeOf(path)).inspect(path);
  }

  /** The same of a file that need not be there. */
  async probe(path: string): Promise<Status | undefined> {
    const status = await this.inspect(path).catch((error: unknown) => {
      if (isRemote(path) ? !(error instanceof Refused) : error instanceof OutsideRoots) throw error;
    });
    return status?.sort === 'file' ? status : undefined;
  }

  async read(path: string, range?: Range): Promise<Content | undefined> {
    const content = await (await this.volumeOf(path)).read(path, range);
    this.pin(path, content);
    return content;
  }

  async *list(folder: string, isDeep = false): AsyncGenerator<Listed> {
    yield* (await this.volumeOf(folder)).list(folder, isDeep);
  }

  async isEmpty(folder: string): Promise<boolean> {
    const entries = this.list(folder);
    const { done } = await entries.next();
    await entries.return(undefined);
    return done === true;
  }

  async put(path: string, parts: readonly Uint8Array[], makesFolder?: boolean): Promise<void> {
    await (await this.volumeOf(path)).put(path, parts, makesFolder);
  }

  /** Only in a bucket. False if there is such a file. */
  async putIfAbsent(path: string, parts: readonly Uint8Array[]): Promise<boolean> {
    await this.volumeOf(path);
    return (await this.bucket()).putIfAbsent(path, parts);
  }

  async remove(path: string): Promise<void> {
    await (await this.volumeOf(path)).remove(path);
  }

  /** For reading by ranges. The caller closes it. */
  async open(path: string): Promise<Store> {
    if (!isRemote(path)) {
      if (this.#access.pins ?? this.#access.roots) this.pin(path, await this.inspect(path));
      return FileStore.open(path);
    }
    const { RemoteStore } = await import('./remote/remote-store.js');
    const keepsAll = this.#access.scratch !== undefined;
    const store = this.stores.get(path) ?? RemoteStore.open(path, this, this.cache, keepsAll);
    this.stores.set(path, store);
    return store;
  }

  /** The first bytes of a file, as Latin-1, for a signature to be matched against. */
  async head(path: string, length: number): Promise<string> {
    const file = await this.open(path);
    return (await file.readUpTo(0, length).finally(() => file.close())).toString('latin1');
  }

  /** Copies a file of any size to the disk. */
  async download(path: string, to: string): Promise<void> {
    await mkdir(dirname(to), { recursive: true });
    if (isRemote(path)) return writeFile(to, this.pieces(path));
    if ((await this.inspect(path))?.sort !== 'file') throw notFound(path);
    await copyFile(path, to, constants.COPYFILE_FICLONE);
  }

  private bucket(): Promise<Bucket> {
    return (this.s3 ??= import('./remote/bucket.js').then((it) => new it.Bucket(this.#access)));
  }

  /** Throws if a file has changed since it was read. Of many remote ones, it asks an even sample. */
  async checkPins(): Promise<void> {
    const all = [...(this.#access.pins?.keys() ?? [])];
    const step = Math.ceil(all.length / REMOTE.checked);
    const asked = all.filter((path, index) => index % step === 0 || !isRemote(path));
    await fewAtOnce(asked, REMOTE.atOnce, async (path) => this.pin(path, await this.inspect(path)));
  }

  async close(): Promise<void> {
    for (const remote of [this.web, this.s3]) await (await remote)?.close();
    await this.cache.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private pin(path: string, status?: Pick<Status, 'stamp'>): void {
    const [{ pins }, stamp] = [this.#access, status?.stamp ?? ABSENT];
    if ((pins?.get(path) ?? stamp) !== stamp) throw changed(path);
    pins?.set(path, stamp);
  }

  private async *pieces(path: string): AsyncGenerator<Buffer> {
    const { PIECE_BYTES } = await import('./remote/remote-store.js');
    for (let offset = 0, size = 1; offset < size; offset += PIECE_BYTES) {
      const content = await this.read(path, { offset, length: PIECE_BYTES });
      if (!content) throw notFound(path);
      size = content.size;
      yield content.bytes;
    }
  }

  private async volumeOf(path: string): Promise<Volume> {
    const { roots } = this.#access;
    if (roots && !(await isInside(path, roots))) throw new OutsideRoots(path);
    if (isBucket(path)) return this.bucket();
    if (!isWeb(path)) return disk;
    return (this.web ??= import('./remote/web.js').then((it) => new it.Web(this.#access)));
  }
}
