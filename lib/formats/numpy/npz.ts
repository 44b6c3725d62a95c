/** NumPy's zipped sets of arrays. */
import { crc32 } from 'node:zlib';
import { nextTurn } from '../../core/pacing.js';
import type { Reader, Stored, Writer } from '../common/format.js';
import { openVariable, type Variable } from '../common/variables.js';
import { Deflated } from '../storage/deflate.js';
import { corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { DTYPES } from '../storage/numbers.js';
import { endOf } from '../storage/raw-array.js';
import { fill, type Store } from '../storage/store.js';
import { describeArray, layoutOf, MAX_HEADER_BYTES, parseHeader } from './npy.js';
import { listEntries, type ZipEntry } from './zip.js';

/** What fits a zip file without the Zip64 extension, less room for its records. */
const MOST_BYTES = 2 ** 32 - 2 ** 16;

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

async function* zipped(name: string, content: Store): AsyncGenerator<Uint8Array> {
  const { Zip, ZipPassThrough } = await import('fflate');
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    ready.push(chunk);
  });
  const entry = new ZipPassThrough(name);
  // The earliest date of the format, so that equal tensors give equal bytes.
  entry.mtime = new Date(1980, 0, 1);
  zip.add(entry);
  for await (const chunk of content.chunks()) {
    entry.push(chunk);
    yield* ready.splice(0);
    await nextTurn();
  }
  entry.push(new Uint8Array(), true);
  zip.end();
  yield* ready;
}

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const variables: Variable[] = [];
    for (const entry of await listEntries(file)) {
      const isArray = entry.name.endsWith('.npy') && !entry.name.startsWith('__MACOSX/');
      if (isArray) variables.push(...(await toVariable(entry, file, input)));
    }
    return openVariable(variables, input);
  },
};

export const writer: Writer = {
  capacity: () => ({ dtypes: DTYPES, mostBytes: MOST_BYTES }),
  async begin(output, staging) {
    const array = await staging.spool(...describeArray(output));
    const name = `${output.metadata.variable ?? 'data'}.npy`;
    return { array, finish: () => staging.save(output.path, zipped(name, array.store)) };
  },
};
