/** Bytes at random access, in memory or in a file. */
import { constants } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { corrupt } from './failures.js';

/** Bytes moved at a time. More would save few system calls, and make more garbage. */
export const TRANSFER_BYTES = 1 << 20;

/** Intermediate data up to this size stays in memory, even where a folder is at hand. */
export const SMALL_BYTES = 16 << 20;

/** Bytes at any position, in a file or in memory. */
export abstract class Store {
  constructor(
    readonly path: string,
    readonly size: number,
  ) {}

  abstract readInto(target: Uint8Array, position: number): Promise<void>;
  abstract write(bytes: Uint8Array, position: number): Promise<void>;
  abstract close(): Promise<void>;

  /** Refuses a range that a header claims and the file lacks, before anything is allocated. */
  require(position: number, length: number): void {
    if (position >= 0 && length >= 0 && position + length <= this.size) return;
    throw corrupt(
      this.path,
      `its header calls for ${position + length} bytes, but it has ${this.size}`,
    );
  }

  async read(position: number, length: number): Promise<Buffer> {
    this.require(position, length);
    const bytes = allocate(length, this.path);
    await this.readInto(bytes, position);
    return bytes;
  }

  /** Like `read`, but stops at the end. */
  readUpTo(position: number, length: number): Promise<Buffer> {
    return this.read(position, Math.max(0, Math.min(length, this.size - position)));
  }

  async *chunks(position = 0, length = this.size - position): AsyncGenerator<Buffer> {
    for (let done = 0; done < length; done += TRANSFER_BYTES) {
      yield await this.read(position + done, Math.min(TRANSFER_BYTES, length - done));
    }
  }
}

export class MemoryStore extends Store {
  constructor(
    path: string,
    private readonly bytes: Uint8Array,
  ) {
    super(path, bytes.length);
  }

  readInto(target: Uint8Array, position: number): Promise<void> {
    target.set(this.bytes.subarray(position, position + target.length));
    return Promise.resolve();
  }

  write(bytes: Uint8Array, position: number): Promise<void> {
    this.bytes.set(bytes, position);
    return Promise.resolve();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}

/** A file that is to be kept goes to the disk after so many bytes, so that little is left to wait for at its end. */
const FLUSH_BYTES = 8 << 20;

export class FileStore extends Store {
  /** Set for a file that will be synced once it is whole. */
  flushesEarly = false;
  private unflushed = 0;
  private flushing?: Promise<void>;

  private constructor(
    path: string,
    size: number,
    private readonly handle: FileHandle,
  ) {
    super(path, size);
  }

  /** Opens a file for reading or, given a size, creates it. The mode `r+` changes one that exists. */
  static async open(
    path: string,
    size?: number,
    mode = size === undefined ? 'r' : 'wx+',
  ): Promise<FileStore> {
    const handle = await open(path, mode);
    try {
      if (size !== undefined && size < Infinity) await handle.truncate(size);
      return new FileStore(path, size ?? (await handle.stat()).size, handle);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** A file without a name, which the system removes however the process ends. One of infinite size grows as it is written. */
  static async temporary(folder: string, size: number): Promise<FileStore> {
    const store = await FileStore.open(join(folder, `spool-${randomUUID()}`), size);
    await unlink(store.path);
    return store;
  }

  async readInto(target: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < target.length;) {
      const length = Math.min(target.length - done, SMALL_BYTES);
      const { bytesRead } = await this.handle.read(target, done, length, position + done);
      if (bytesRead === 0) throw corrupt(this.path, 'it shrank while it was being read');
      done += bytesRead;
    }
  }

  async write(bytes: Uint8Array, position: number): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      const length = Math.min(bytes.length - done, SMALL_BYTES);
      done += (await this.handle.write(bytes, done, length, position + done)).bytesWritten;
    }
    this.unflushed += bytes.length;
    if (!this.flushesEarly || this.flushing || this.unflushed < FLUSH_BYTES) return;
    this.unflushed = 0;
    // The system reports a failure only once, so it is kept for `close`.
    this.flushing = this.handle.datasync().then(() => void (this.flushing = undefined));
    this.flushing.catch(() => undefined);
  }

  async close(): Promise<void> {
    await this.handle.close();
    await this.flushing;
  }
}

/** Refuses more than one array, or the memory of this process, can hold. */
export function checkFitsMemory(bytes: number, path: string): void {
  const limit = Math.min(constants.MAX_LENGTH, process.constrainedMemory() || Infinity);
  if (bytes <= limit) return;
  throw new TctvError(
    'TOO_LARGE',
    `${path} needs ${Math.ceil(bytes / 1e6)} MB in one piece, and the limit here is ${Math.floor(limit / 1e6)} MB. Use recoverFile or the tctv command, which work by windows.`,
  );
}

/** Zeroed, and aligned for every typed array. */
export function allocate(bytes: number, path: string): Buffer {
  if (bytes > SMALL_BYTES) checkFitsMemory(bytes, path);
  return Buffer.alloc(bytes);
}

/** Room for intermediate data: on disk if it is large and there is a folder for it. */
export async function createSpool(size: number, path: string, folder?: string): Promise<Store> {
  return folder !== undefined && size > SMALL_BYTES
    ? FileStore.temporary(folder, size)
    : new MemoryStore(path, allocate(size, path));
}

/** Fills a store from a stream that must be exactly as long. */
export async function fill(
  store: Store,
  chunks: AsyncIterable<Uint8Array>,
  path: string,
  signal?: AbortSignal,
): Promise<void> {
  let done = 0;
  for await (const chunk of chunks) {
    signal?.throwIfAborted();
    if (done + chunk.length > store.size) {
      throw corrupt(path, `it expands past the ${store.size} bytes that it declares`);
    }
    await store.write(chunk, done);
    done += chunk.length;
  }
  if (done < store.size) {
    throw corrupt(path, `it declares ${store.size} bytes, but expands to only ${done}`);
  }
}

/** The first bytes of a file, as Latin-1, for a signature to be matched against. */
export async function headOf(path: string, length: number): Promise<string> {
  const file = await FileStore.open(path);
  return (await file.readUpTo(0, length).finally(() => file.close())).toString('latin1');
}
