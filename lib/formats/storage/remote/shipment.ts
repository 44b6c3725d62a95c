/** The files of an output on their way from a temporary folder into a bucket, where nothing can be renamed. */
import { randomUUID } from 'node:crypto';
import { basename, join } from 'node:path';
import { fewAtOnce } from '../../../core/async/few-at-once.js';
import { TctvError } from '../../../core/errors.js';
import { UNFINISHED, within } from '../address.js';
import { disk } from '../disk.js';
import type { Staging } from '../staging.js';
import { Bucket } from './bucket.js';
import { Upload } from './upload.js';

interface Cargo {
  /** Files or folders. The last to appear comes last. */
  files: readonly string[];
  obsolete: readonly string[];
  /** For a store: the names of the files without which no program opens it. */
  marks?: readonly string[];
}

/** Each is held in memory while it is sent. */
const AT_ONCE = { files: 8, bytes: 16 << 20 };

const depthOf = (path: string): number => path.split('/').length;

/**
 * A store in a bucket while it is written. It has no marks, so it cannot be opened, and a note says
 * whose its chunks are. The next writer clears what a killed one left.
 */
class UnfinishedStore {
  readonly id = randomUUID();
  private readonly note: string;

  constructor(
    private readonly bucket: Bucket,
    private readonly path: string,
  ) {
    this.note = within(path, UNFINISHED);
  }

  /** Removes what was there, beginning with its marks. */
  async claim(marks: readonly string[]): Promise<void> {
    await this.bucket.put(this.note, [Buffer.from(this.id)]);
    await this.clear(marks);
  }

  async isOurs(): Promise<boolean> {
    return String((await this.bucket.read(this.note))?.bytes) === this.id;
  }

  async check(): Promise<void> {
    if (await this.isOurs()) return;
    throw new TctvError(
      'CANNOT_WRITE',
      `Another run has begun to write ${this.path}. Give each run an output of its own.`,
    );
  }

  release(): Promise<void> {
    return this.bucket.remove(this.note);
  }

  async clear(marks: readonly string[]): Promise<void> {
    const keys: string[] = [];
    for await (const { key } of this.bucket.list(this.path, true))
      if (key !== UNFINISHED) keys.push(key);
    const remove = (key: string): Promise<void> => this.bucket.remove(within(this.path, key));
    const own = new Set(keys.filter((key) => marks.includes(basename(key))));
    for (const key of [...own].sort((a, b) => depthOf(a) - depthOf(b))) await remove(key);
    await fewAtOnce(
      keys.filter((key) => !own.has(key)),
      AT_ONCE.files,
      remove,
    );
  }
}

export class Shipment {
  private readonly bucket = new Bucket({});
  /** Those that appear when the output is published, in order. */
  private readonly last: Upload[] = [];
  /** The rest of a store. */
  private readonly body: Upload[] = [];
  private largest = 1;
  private store?: UnfinishedStore;
  private isShared = false;

  constructor(
    readonly staging: Staging,
    private readonly cargo: Cargo,
  ) {}

  async share(): Promise<{ folder: string; id: string }> {
    this.isShared = true;
    return { folder: this.cargo.files[0], id: (await this.claim()).id };
  }

  async prepare(): Promise<void> {
    const { staging, cargo } = this;
    const { files, marks } = cargo;
    for (const path of files) {
      const staged = staging.pathFor(path);
      if ((await disk.inspect(staged))?.sort === 'file')
        this.last.push(new Upload(staged, path, this.bucket));
      else await this.addFolder(staged, path);
    }
    for (const upload of this.last) await upload.send(staging.signal);
    if (!marks) return;
    // A store that is there stays until every output is whole.
    for (const mark of marks) if (await this.bucket.inspect(within(files[0], mark))) return;
    await this.sendBody(staging.signal);
  }

  async publish(): Promise<void> {
    const { obsolete, marks } = this.cargo;
    for (const stale of obsolete) await this.bucket.remove(stale);
    if (marks) await this.sendBody();
    const { store } = this;
    await store?.check();
    for (const upload of this.last) await upload.complete();
    this.store = undefined;
    await store?.release();
    await this.staging.remove();
  }

  async discard(): Promise<void> {
    const { store, cargo } = this;
    await this.staging.remove();
    await Promise.allSettled([...this.last, ...this.body].map((upload) => upload.withdraw()));
    // A worker may still be writing, and its chunks would be nobody's without the note.
    if (this.isShared || !(await store?.isOurs())) return;
    await store?.clear(cargo.marks ?? []);
    await store?.release();
  }

  private async addFolder(staged: string, path: string): Promise<void> {
    const { marks } = this.cargo;
    const last: string[] = [];
    const uploadOf = (key: string): Upload =>
      new Upload(join(staged, key), within(path, key), this.bucket);
    for await (const { key, size } of disk.list(staged, true)) {
      if (marks && !marks.includes(basename(key))) this.body.push(uploadOf(key));
      else last.push(key);
      this.largest = Math.max(this.largest, size);
    }
    this.last.push(...last.sort((a, b) => depthOf(b) - depthOf(a)).map(uploadOf));
  }

  private async claim(): Promise<UnfinishedStore> {
    if (this.store) return this.store;
    const store = (this.store = new UnfinishedStore(this.bucket, this.cargo.files[0]));
    await store.claim(this.cargo.marks ?? []);
    return store;
  }

  private async sendBody(signal?: AbortSignal): Promise<void> {
    await this.claim();
    const atOnce = Math.min(AT_ONCE.files, Math.ceil(AT_ONCE.bytes / this.largest));
    await fewAtOnce(this.body, atOnce, async (upload) => {
      signal?.throwIfAborted();
      await upload.send(signal);
      await upload.complete();
    });
    this.body.length = 0;
  }
}
