/** NumPy's npy files. */
import type { Output, Reader, Writer } from '../common/format.js';
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import { DTYPES, findDtype, NUMBER_TYPES } from '../storage/numbers.js';
import { columnMajor, type Layout } from '../storage/raw-array.js';

const MAGIC = '\x93NUMPY';

/** NumPy itself refuses a header of more than 10,000 bytes. */
export const MAX_HEADER_BYTES = 1 << 14;

const FAMILIES: Partial<Record<string, string>> = { b: 'uint', u: 'uint', i: 'int', f: 'float' };

export interface NpyHeader {
  /** NumPy's name for the type, such as `<f4`. Empty for records. */
  type: string;
  shape: number[];
  fortranOrder: boolean;
  length: number;
}

export function parseHeader(head: Buffer, path: string): NpyHeader {
  if (head.toString('latin1', 0, 6) !== MAGIC) throw corrupt(path, 'it lacks the signature of npy');
  const start = head[6] === 1 ? 10 : 12;
  const length = start + head.readUIntLE(8, start - 8);
  const text = head.toString('latin1', start, length);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const shape = /['"]shape['"]\s*:\s*\(([\d\s,L]*)\)/.exec(text);
  if (!order || !shape || length > head.length) throw corrupt(path, 'its header is incomplete');
  return {
    type: /['"]descr['"]\s*:\s*['"]([^'"]*)['"]/.exec(text)?.[1] ?? '',
    shape: (shape[1].match(/\d+/g) ?? []).map(Number),
    fortranOrder: order[1] === 'True',
    length,
  };
}

export function layoutOf({ type, shape, fortranOrder, length }: NpyHeader, path: string): Layout {
  const [, byteOrder, family = '', width] = /^([<>|=]?)([a-z])(\d+)$/.exec(type) ?? [];
  if (family === 'c') throw complexNumbers(path);
  const dtype = findDtype(FAMILIES[family], Number(width));
  if (!dtype) {
    const feature = `it holds ${type ? `the type ${type}` : 'records'}, not plain numbers`;
    throw unsupported(path, feature, 'Save it with .astype(float)');
  }
  const order = fortranOrder ? columnMajor(shape) : undefined;
  return { shape, dtype, order, offset: length, bigEndian: byteOrder === '>' };
}

/** The header of an npy file, and the layout of the array that follows it. */
export function describeArray({ shape, dtype }: Output): [Layout, Buffer] {
  const { bytes } = NUMBER_TYPES[dtype];
  const type = `${bytes === 1 ? '|' : '<'}${dtype[0]}${bytes}`;
  const text = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.join(', ')}), }`;
  const offset = 64 * Math.ceil((text.length + 11) / 64);
  const header = Buffer.from(`${MAGIC}\x01\0\0\0${text.padEnd(offset - 11)}\n`, 'latin1');
  header.writeUInt16LE(offset - 10, 8);
  return [{ shape, dtype, offset }, header];
}

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const header = parseHeader(await file.readUpTo(0, MAX_HEADER_BYTES), input.path);
    const layout = layoutOf(header, input.path);
    return { source: input.array(file, layout), metadata: { format: 'npy', dtype: layout.dtype } };
  },
};

export const writer: Writer = {
  capacity: () => ({ dtypes: DTYPES }),
  begin: async (output, staging) => ({
    array: await staging.array(output.path, ...describeArray(output)),
  }),
};
