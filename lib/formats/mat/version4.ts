/** A version 4 file is a series of matrices, each after five integers and a name. */
import type { Stored } from '../common/format.js';
import type { Variable } from '../common/variables.js';
import { complexNumbers, corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { endOf, type Layout } from '../storage/raw-array.js';
import type { Store } from '../storage/store.js';
import { sparseMatrix } from './common.js';

const PRECISIONS = ['float64', 'float32', 'int32', 'int16', 'uint16', 'uint8'] as const;
const CONTENT = { numbers: 0, text: 1, sparse: 2 };
const MATRIX_HEADER_BYTES = 20;

export async function listVersion4(file: Store, input: Input): Promise<Variable[]> {
  const variables: Variable[] = [];
  for (let at = 0; at < file.size;) {
    const header = await file.read(at, MATRIX_HEADER_BYTES);
    // The first integer's decimal digits are the byte order, zero, the precision and the content.
    const bigEndian = header.readUInt32LE() >= 1000;
    if (bigEndian) header.swap32();
    const [type, rows, columns, imaginary, nameBytes] = [0, 4, 8, 12, 16].map((offset) =>
      header.readUInt32LE(offset),
    );
    const dtype = PRECISIONS.at(Math.floor(type / 10) % 10);
    const content = type % 10;
    if (
      !dtype ||
      Math.floor(type / 100) !== (bigEndian ? 10 : 0) ||
      content > CONTENT.sparse ||
      imaginary > 1 ||
      nameBytes === 0
    ) {
      throw corrupt(file.path, 'it lacks the header of a MAT file');
    }
    const name = (await file.read(at + MATRIX_HEADER_BYTES, nameBytes))
      .toString('latin1')
      .split('\0')[0];
    const offset = at + MATRIX_HEADER_BYTES + nameBytes;
    const layout: Layout = { shape: [rows, columns], dtype, order: [1, 0], offset, bigEndian };
    const open = (): Stored => {
      if (imaginary) throw complexNumbers(file.path);
      if (content === CONTENT.sparse) throw sparseMatrix(file.path);
      return { source: input.array(file, layout), metadata: { format: 'mat', dtype } };
    };
    if (content !== CONTENT.text) variables.push({ name, shape: layout.shape, open });
    at = offset + (1 + imaginary) * (endOf(layout) - offset);
    file.require(0, at);
  }
  return variables;
}
