/** Writes MAT files of version 7, with the other variables of the file that was read. */
import type { Draft, Output } from '../common/format.js';
import { compress, Deflated } from '../storage/deflate.js';
import { corrupt } from '../storage/failures.js';
import { Input } from '../storage/input.js';
import { bytesOf, type Dtype } from '../storage/numbers.js';
import { columnMajor, endOf } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import {
  CLASSES,
  ELEMENT,
  fileHeader,
  HEADER_BYTES,
  STORAGE,
  STRUCT_CLASS,
  variableName,
} from './common.js';
import { listVersion5 } from './version5.js';

const FIELD_NAME_BYTES = 64;
const OBJECTS_AT = 116;

function padded(length: number): number {
  return 8 * Math.ceil(length / 8);
}

function integers(...values: readonly number[]): Buffer {
  return bytesOf(Uint32Array.from(values));
}

function element(type: Dtype, content: Buffer): Buffer {
  return Buffer.concat(
    [integers(STORAGE.code(type), content.length), content],
    8 + padded(content.length),
  );
}

/** The start of a matrix element, of which `following` more bytes are written later. */
function matrixStart(
  arrayClass: number,
  shape: readonly number[],
  name: string,
  content: Buffer[],
  following: number,
): Buffer {
  const start = Buffer.concat([
    element('uint32', integers(arrayClass, 0)),
    element('int32', integers(...shape)),
    element('int8', Buffer.from(name)),
    ...content,
  ]);
  return Buffer.concat([integers(ELEMENT.matrix, start.length + following), start]);
}

/** Everything before the numbers: the array's description, within one struct for each dot in its name. */
function describeVariable(output: Output, name: string, fields: readonly string[]): Buffer {
  const { shape, dtype } = output;
  const bytes = endOf({ shape, dtype });
  if (fields.length === 0) {
    return matrixStart(
      CLASSES.code(dtype),
      shape,
      name,
      [integers(STORAGE.code(dtype), bytes)],
      padded(bytes),
    );
  }
  const content = [
    // MATLAB insists on the small form of element for this length.
    integers((4 << 16) | STORAGE.code('int32'), FIELD_NAME_BYTES),
    element('int8', Buffer.from(fields[0].padEnd(FIELD_NAME_BYTES, '\0'))),
    describeVariable(output, '', fields.slice(1)),
  ];
  return matrixStart(STRUCT_CLASS, [1, 1], name, content, padded(bytes));
}

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Replaces the bytes from `start` to `end`. */
interface Edit {
  start: number;
  end: number;
  content: Chunks;
}

/** A stream with edits, which are in order. */
async function* edited(
  chunks: AsyncIterable<Buffer>,
  edits: readonly Edit[],
): AsyncGenerator<Buffer> {
  const pending = [...edits];
  let [position, resume] = [0, 0];
  for await (const chunk of chunks) {
    const from = (): number => Math.max(0, resume - position);
    while (pending.length > 0 && pending[0].start < position + chunk.length) {
      const [{ start, end, content }] = pending.splice(0, 1);
      yield chunk.subarray(from(), start - position);
      yield* content;
      resume = end;
    }
    yield chunk.subarray(from());
    position += chunk.length;
  }
}

/** A compressed element. Its length comes first, so it is made in a file of its own. */
async function compressed(
  content: AsyncIterable<Buffer>,
  path: string,
  input: Input,
  staging: Staging,
): Promise<{ chunks: Chunks; size: number }> {
  await staging.save(`${path}.element`, compress(content, 'zlib'));
  const file = await input.open(staging.pathFor(`${path}.element`));
  async function* chunks(): AsyncGenerator<Buffer> {
    yield integers(ELEMENT.compressed, file.size);
    yield* file.chunks();
  }
  return { chunks: chunks(), size: 8 + file.size };
}

/** The input file, with `matrix` in the place of the array that was read. */
async function inOrigin(
  matrix: AsyncIterable<Buffer>,
  bytes: number,
  { path, metadata }: Output,
  input: Input,
  staging: Staging,
): Promise<Chunks> {
  const file = await input.open();
  const place = (await listVersion5(file, false, input)).find(
    ({ name }) => name === metadata.variable,
  );
  if (!place) throw corrupt(input.path, 'its variable is gone');
  const { outer, matrices } = place;
  const [start, end] = [outer.position - 8, outer.position + outer.length];
  const isCompressed = outer.type === ELEMENT.compressed;
  const base = isCompressed ? 0 : start;
  const own = matrices[matrices.length - 1];
  const growth = bytes - (own.end - own.position + 8);
  const content = edited(
    isCompressed
      ? new Deflated(file, 'zlib', outer.position, outer.length).chunks()
      : file.chunks(start, end - start),
    [
      ...matrices.slice(0, -1).map(({ position, length }) => ({
        start: position - base - 4,
        end: position - base,
        content: [integers(length + growth)],
      })),
      { start: own.position - base - 8, end: own.end - base, content: matrix },
    ],
  );
  const { chunks, size } = await compressed(content, path, input, staging);
  const header = fileHeader('5.0', metadata.variable);
  // MATLAB keeps the state of objects at the end, and its position in the header.
  const objects = Number((await file.read(OBJECTS_AT, 8)).readBigUInt64LE());
  if (objects >= end && objects < file.size)
    header.writeBigUInt64LE(BigInt(objects + size - (end - start)), OBJECTS_AT);
  return edited(file.chunks(), [
    { start: 0, end: HEADER_BYTES, content: [header] },
    { start, end, content: chunks },
  ]);
}

export async function beginVersion7(output: Output, staging: Staging): Promise<Draft> {
  const { path, shape, dtype, metadata, origin } = output;
  const [name, ...fields] = variableName(metadata.variable).split('.');
  // In its own file, a field already has its struct round it.
  const header = origin
    ? describeVariable(output, fields.length > 0 ? '' : name, [])
    : describeVariable(output, name, fields);
  const array = await staging.spool(
    { shape, dtype, order: columnMajor(shape), offset: header.length },
    header,
  );
  const { size } = array.store;
  async function* matrix(): AsyncGenerator<Buffer> {
    yield* array.store.chunks();
    yield Buffer.alloc(padded(size) - size);
  }
  async function* file(input: Input): AsyncGenerator<Buffer> {
    if (origin) {
      yield* await inOrigin(matrix(), padded(size), output, input, staging);
    } else {
      yield fileHeader('5.0');
      yield* (await compressed(matrix(), path, input, staging)).chunks;
    }
  }
  const finish = async (): Promise<void> => {
    const input = new Input(origin?.path ?? path, { signal: staging.signal });
    await staging.save(path, file(input)).finally(() => input.close());
  };
  return { array, finish };
}
