/** Keeps what was dear to fetch or to decode, so that each pass over the data does not pay again. */
import { guarded } from './failures.js';
import { FileStore, MemoryStore, type Store } from './store.js';

/** Where some bytes are kept. */
export interface Kept {
  store: Store;
  offset: number;
}

/** The first `memoryBytes` stay in memory. The rest go to a file without a name, if there is a folder for one. */
export class Cache {
  /** All that it holds. */
  bytes = 0;
  private file?: Promise<FileStore>;
  private fileBytes = 0;

  constructor(
    private readonly label: string,
    private readonly memoryBytes: number,
    private readonly folder?: string,
  ) {}

  async keep(bytes: Uint8Array): Promise<Kept> {
    const { folder } = this;
    this.bytes += bytes.length;
    if (folder === undefined || this.bytes <= this.memoryBytes)
      return { store: new MemoryStore(this.label, new Uint8Array(bytes)), offset: 0 };
    const offset = this.fileBytes;
    this.fileBytes += bytes.length;
    return guarded('write', `a temporary file in ${folder}`, undefined, async () => {
      const store = await (this.file ??= FileStore.temporary(folder, Infinity));
      await store.write(bytes, offset);
      return { store, offset };
    });
  }

  async close(): Promise<void> {
    const file = await this.file?.catch(() => undefined);
    await file?.close();
  }
}
