/** Writes MAT files of version 7. */
import { open } from 'node:fs/promises';
import type { Draft, Output } from '../common/format.js';
import { compress } from '../storage/deflate.js';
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

const FIELD_NAME_BYTES = 64;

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

export async function beginVersion7(output: Output, staging: Staging): Promise<Draft> {
  const { path, shape, dtype, metadata } = output;
  const [name, ...fields] = variableName(metadata.variable).split('.');
  const header = describeVariable(output, name, fields);
  const array = await staging.spool(
    { shape, dtype, order: columnMajor(shape), offset: header.length },
    header,
  );
  async function* variable(): AsyncGenerator<Buffer> {
    yield* array.store.chunks();
    yield Buffer.alloc(padded(array.store.size) - array.store.size);
  }
  async function* file(): AsyncGenerator<Buffer> {
    yield Buffer.concat([fileHeader('5.0'), integers(ELEMENT.compressed, 0)]);
    yield* compress(variable(), 'zlib');
  }
  const finish = async (): Promise<void> => {
    await staging.save(path, file());
    // The compressed length comes before the data, and is known only now.
    const handle = await open(staging.pathFor(path), 'r+');
    try {
      const { size } = await handle.stat();
      await handle.write(integers(size - HEADER_BYTES - 8), 0, 4, HEADER_BYTES + 4);
    } finally {
      await handle.close();
    }
  };
  return { array, finish };
}
