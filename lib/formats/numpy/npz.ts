/** NumPy's zipped sets of arrays. */
import { crc32 } from 'node:zlib';
import type { ZipInputFile } from 'fflate';
import { nextTurn } from '../../core/async/pacing.js';
import { among, extraOf } from '../carry/extras.js';
import { originHolding } from '../carry/origin.js';
import type { Reader, Stored, Writer } from '../common/format.js';
import { openVariable, type Variable } from '../common/variables.js';
import { compress, Deflated } from '../storage/deflate.js';
import { corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { DTYPES } from '../storage/numbers.js';
import { endOf } from '../storage/raw-array.js';
import { FileStore, fill, type Store } from '../storage/store.js';
import { describeArray, layoutOf, MAX_HEADER_BYTES, parseHeader } from './npy.js';
import { listEntries, type ZipEntry } from './zip.js';

/** What fits a zip file without the Zip64 extension, less room for its records. */
const MOST_BYTES = 2 ** 32 - 2 ** 16;

/** The comment of the entry that tctv wrote among others, which is then read by default. */
const RESULT = 'written by tctv';

async function* checked(
  chunks: AsyncIterable<Buffer>,
  entry: ZipEntry,
  path: string,
): AsyncGenerator<Buffer> {
  let checksum = 0;
  for await (const chunk of chunks) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.checksum) throw corrupt(path, `${entry.name} fails its checksum`);
}

async function toVariable(entry: ZipEntry, file: Store, input: Input): Promise<Variable[]> {
  const { path, signal } = input;
  const deflated = entry.deflated && new Deflated(file, 'raw', entry.position, entry.storedSize);
  const head = await (deflated
    ? deflated.head(MAX_HEADER_BYTES)
    : file.readUpTo(entry.position, MAX_HEADER_BYTES));
  const header = parseHeader(head, path);
  if (!/^.?[biufc]\d/.test(header.type)) return [];
  const open = (): Stored => {
    const layout = layoutOf(header, path);
    if (endOf(layout) !== entry.size) {
      throw corrupt(path, `${entry.name} calls for ${endOf(layout)} bytes, but has ${entry.size}`);
    }
    if (deflated) deflated.require(entry.size);
    const source = deflated
      ? input.unpacked(layout, ({ store }) =>
          fill(store, checked(deflated.chunks(), entry, path), path, signal),
        )
      : input.array(file, { ...layout, offset: entry.position + header.length });
    return { source, metadata: { format: 'npz', dtype: layout.dtype } };
  };
  return [{ name: entry.name.slice(0, -'.npy'.length), shape: header.shape, open }];
}

/** An entry to write. Its `chunks` are as they lie in the file. */
interface Member extends Pick<ZipEntry, 'name' | 'deflated' | 'checksum' | 'size' | 'comment'> {
  chunks: AsyncIterable<Buffer>;
}

async function* zipped(members: readonly Member[]): AsyncGenerator<Uint8Array> {
  const { Zip } = await import('fflate');
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    ready.push(chunk);
  });
  for (const { name: filename, deflated, checksum: crc, size, comment, chunks } of members) {
    // The earliest date of the format, so that equal tensors give equal bytes.
    const entry: ZipInputFile = {
      filename,
      crc,
      size,
      comment,
      compression: deflated ? 8 : 0,
      mtime: new Date(1980, 0, 1),
    };
    zip.add(entry);
    for await (const chunk of chunks) {
      entry.ondata?.(null, chunk as Uint8Array<ArrayBuffer>, false);
      yield* ready.splice(0);
      await nextTurn();
    }
    entry.ondata?.(null, new Uint8Array(), true);
  }
  zip.end();
  yield* ready;
}

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const entries = await listEntries(file);
    const variables: Variable[] = [];
    for (const entry of entries) {
      const isArray = entry.name.endsWith('.npy') && !entry.name.startsWith('__MACOSX/');
      if (isArray) variables.push(...(await toVariable(entry, file, input)));
    }
    const names = entries.map(({ name }) => name.replace(/\.npy$/, ''));
    const stored = await openVariable(
      variables,
      input,
      names[entries.findIndex(({ comment }) => comment === RESULT)],
    );
    const others = names.filter((name) => name !== stored.metadata.variable);
    return {
      ...stored,
      isOrigin: true,
      metadata: { ...stored.metadata, extras: extraOf('origin', 'the other arrays', others) },
    };
  },
};

export const writer: Writer = {
  async capacity(_path, request) {
    const found = await originHolding('npz', request);
    const origin =
      found && found.bytes + endOf({ shape: request.shape, dtype: 'float64' }) < MOST_BYTES
        ? found
        : undefined;
    return { dtypes: DTYPES, mostBytes: MOST_BYTES, origin, keeps: among(origin && 'origin') };
  },
  async begin(output, staging) {
    const array = await staging.spool(...describeArray(output));
    const name = `${output.metadata.variable ?? 'data'}.npy`;
    const finish = async (): Promise<void> => {
      const { store } = array;
      const file = output.origin && (await FileStore.open(output.origin.path));
      try {
        const entries = file ? await listEntries(file) : [];
        const others = entries.flatMap((entry) =>
          file && entry.name !== name
            ? { ...entry, comment: '', chunks: file.chunks(entry.position, entry.storedSize) }
            : [],
        );
        let checksum = 0;
        for await (const chunk of store.chunks()) checksum = crc32(chunk, checksum);
        const deflated = entries.some((entry) => entry.name === name && entry.deflated);
        const chunks = deflated ? compress(store.chunks(), 'raw') : store.chunks();
        const own = {
          name,
          deflated,
          checksum,
          size: store.size,
          comment: others.length > 0 ? RESULT : '',
          chunks,
        };
        await staging.save(output.path, zipped([own, ...others]));
      } finally {
        await file?.close();
      }
    };
    return { array, finish };
  },
};
