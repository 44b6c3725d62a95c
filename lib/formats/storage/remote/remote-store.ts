/** A remote file at random access. It is fetched in runs of blocks, each of which is kept. */
import { Turns } from '../../../core/async/turns.js';
import type { Cache, Kept } from '../cache.js';
import { changed, notFound } from '../failures.js';
import { MemoryStore, Store } from '../store.js';
import type { Volume } from '../volume.js';

/** A header and its directories mostly fit in one. */
const BLOCK_BYTES = 64 << 10;

/** The most that one request fetches. */
export const PIECE_BYTES = 2 << 20;

/** More would hide more latency, and hold more memory. */
const REQUESTS_AT_ONCE = 8;

interface Run {
  start: number;
  end: number;
  kept: Promise<Kept>;
}

export class RemoteStore extends Store {
  /** By each of their blocks. */
  private readonly runs = new Map<number, Run>();
  private readonly lanes = Array.from({ length: REQUESTS_AT_ONCE }, () => new Turns());
  /** The latest of the runs that are not kept, which hold what was read ahead. */
  private readonly passing: Run[] = [];
  private requests = 0;
  /** After one request has failed for good, those that wait behind it do not try as long again. */
  private failure?: { error: unknown };

  private constructor(
    path: string,
    size: number,
    private readonly volume: Volume,
    private readonly cache: Cache,
    private readonly keepsAll: boolean,
  ) {
    super(path, size);
  }

  /** Without `keepsAll`, for a caller that reads everything once, long runs are not kept. */
  static async open(path: string, volume: Volume, cache: Cache, keepsAll: boolean): Promise<Store> {
    const head = await volume.read(path, { offset: 0, length: BLOCK_BYTES });
    if (!head) throw notFound(path);
    const store = new RemoteStore(path, head.size, volume, cache, keepsAll);
    const kept = Promise.resolve(await cache.keep(head.bytes));
    store.runs.set(0, { start: 0, end: head.bytes.length, kept });
    return store;
  }

  async readInto(target: Uint8Array, position: number): Promise<void> {
    this.require(position, target.length);
    const end = position + target.length;
    const copies: Promise<void>[] = [];
    for (let at = position; at < end;) {
      const block = Math.floor(at / BLOCK_BYTES);
      const run = this.runs.get(block) ?? this.fetch(block, end);
      const [skipped, part] = [at - run.start, target.subarray(at - position, run.end - position)];
      copies.push(run.kept.then(({ store, offset }) => store.readInto(part, offset + skipped)));
      at = run.end;
    }
    // None may be left to touch the target after a failure.
    await Promise.allSettled(copies);
    await Promise.all(copies);
  }

  write(): never {
    throw new TypeError('A remote file is only read.');
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** Up to `wanted`, or to a block that is here. A run that follows another is twice as long, to read ahead. */
  private fetch(first: number, wanted: number): Run {
    const start = first * BLOCK_BYTES;
    const before = this.runs.get(first - 1);
    const length = Math.max(wanted - start, before ? 2 * (before.end - before.start) : 0);
    const limit = Math.min(this.size, start + Math.min(length, PIECE_BYTES));
    let next = first + 1;
    while (next * BLOCK_BYTES < limit && !this.runs.has(next)) next++;
    const end = Math.min(this.size, next * BLOCK_BYTES);
    const isKept = this.keepsAll || end - start <= 2 * BLOCK_BYTES;
    const kept = this.lanes[this.requests++ % REQUESTS_AT_ONCE].take(async () => {
      if (this.failure) throw this.failure.error;
      try {
        const content = await this.volume.read(this.path, { offset: start, length: end - start });
        if (content?.size !== this.size) throw changed(this.path);
        if (isKept) return await this.cache.keep(content.bytes);
        return { store: new MemoryStore(this.path, content.bytes), offset: 0 };
      } catch (error) {
        this.failure ??= { error };
        throw error;
      }
    });
    const run = { start, end, kept };
    for (let block = first; block < next; block++) this.runs.set(block, run);
    if (!isKept) this.forgetLater(run);
    return run;
  }

  private forgetLater(run: Run): void {
    this.passing.push(run);
    for (const { start, end } of this.passing.splice(0, this.passing.length - REQUESTS_AT_ONCE))
      for (let at = start; at < end; at += BLOCK_BYTES) this.runs.delete(at / BLOCK_BYTES);
  }
}
