// Constants from MathWorks' "MAT-File Format", chapter 1.
import type { TctvError } from '../../core/errors.js';
import { unsupported } from '../storage/failures.js';
import { TypeCodes } from '../storage/numbers.js';

export const HEADER_BYTES = 128;

/** The types in which numbers are stored. */
export const STORAGE = new TypeCodes({
  int8: 1,
  uint8: 2,
  int16: 3,
  uint16: 4,
  int32: 5,
  uint32: 6,
  float32: 7,
  float64: 9,
  int64: 12,
  uint64: 13,
});

export const ELEMENT = { matrix: 14, compressed: 15 };

/** The types that arrays have in MATLAB, which may be wider than those that store them. */
export const CLASSES = new TypeCodes({
  float64: 6,
  float32: 7,
  int8: 8,
  uint8: 9,
  int16: 10,
  uint16: 11,
  int32: 12,
  uint32: 13,
  int64: 14,
  uint64: 15,
});

export const STRUCT_CLASS = 2;
export const SPARSE_CLASS = 5;

/** Structs within structs are searched to this depth. */
export const MOST_NESTING = 8;

/** A name that MATLAB accepts. Dots separate a struct from its field. */
export function variableName(given = 'data'): string {
  const legal = (part: string): string =>
    part
      .replace(/\W/g, '_')
      .replace(/^(?![a-z])/i, 'x')
      .slice(0, 63);
  return given.split('.').map(legal).join('.');
}

export const OTHERS = 'the other variables';

/** Ends the header of a file in which tctv wrote one variable among others. It is then read by default. */
export const RESULT = ', result in ';

export function fileHeader(version: '5.0' | '7.3', result?: string): Buffer {
  const note = version === '7.3' ? ', HDF5 schema 1.00 .' : result ? RESULT + result : '';
  const text = `MATLAB ${version} MAT-file, written by tctv${note}`.slice(0, 116);
  return Buffer.from(
    `${text.padEnd(116)}${'\0'.repeat(9)}${version === '7.3' ? '\x02' : '\x01'}IM`,
    'latin1',
  );
}

export function sparseMatrix(path: string): TctvError {
  return unsupported(
    path,
    'the matrix is sparse',
    'Save full(A) instead, with NaN where entries are missing',
  );
}
