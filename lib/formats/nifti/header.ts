/** Parses and makes the headers of NIfTI-1 and NIfTI-2. */
import { NIFTI1, NIFTI2 } from 'nifti-reader-js';
import { extra, sharedCalibration } from '../carry/extras.js';
import type { Output } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import { NUMBER_TYPES, TypeCodes } from '../storage/numbers.js';
import { columnMajor, type Layout } from '../storage/raw-array.js';
import { affineOf } from './affine.js';
import { HeaderFields, identify, VERSIONS } from './fields.js';

export const TYPES = new TypeCodes({
  uint8: 2,
  int16: 4,
  int32: 8,
  float32: 16,
  float64: 64,
  int8: 256,
  uint16: 512,
  uint32: 768,
  int64: 1024,
  uint64: 1280,
});
const COMPLEX_TYPES = [32, 1792, 2048];

const SPACE_UNITS = ['unknown', 'meter', 'mm', 'micron'];
const TIME_UNITS = ['unknown', 'sec', 'msec', 'usec', 'hz', 'ppm', 'rads'];

/** Four bytes after the fixed fields say whether extensions follow. */
export const LONGEST_FIXED_HEADER = 544;

/** The longest axis of NIfTI-1. */
const MOST_IN_VERSION_1 = 32767;

export interface NiftiHeader {
  layout: Layout & { offset: number };
  /** Whether the data is in a file of its own. */
  isPair: boolean;
  describe(wholeHeader: Buffer): Metadata;
}

export function parseHeader(head: Buffer, path: string): NiftiHeader {
  const { version, littleEndian } = identify(head);
  if (version === 0) throw corrupt(path, 'it does not start with a NIfTI header');
  const { size, magic, srow } = VERSIONS[version - 1];
  if (head.length < size) throw corrupt(path, 'its header is incomplete');
  if (!/^n[+i][12]$/.test(head.toString('latin1', magic, magic + 3))) {
    throw unsupported(
      path,
      'it is an Analyze file, or its signature is damaged',
      'Convert it to NIfTI',
    );
  }
  // Without the extensions, which are copied but not interpreted.
  const fixed = new Uint8Array(size + 4);
  head.copy(fixed, 0, 0, size);
  const fields = version === 1 ? new NIFTI1() : new NIFTI2();
  fields.readHeader(fixed.buffer);

  const { dims, datatypeCode, scl_slope: slope, xyzt_units: units } = fields;
  if (COMPLEX_TYPES.includes(datatypeCode)) throw complexNumbers(path);
  const dtype = TYPES.dtype(datatypeCode);
  if (!dtype)
    throw unsupported(
      path,
      `its voxels are of type ${datatypeCode}, not plain numbers`,
      'Save it as float32',
    );
  const isPair = head.toString('latin1', magic + 1, magic + 2) === 'i';
  if (
    dims[0] < 1 ||
    dims[0] > 7 ||
    !Number.isSafeInteger(fields.vox_offset) ||
    fields.vox_offset < 0
  ) {
    throw corrupt(path, 'its header is garbled');
  }
  const shape = dims.slice(1, dims[0] + 1);
  const offset = isPair ? fields.vox_offset : Math.max(fields.vox_offset, size + 4);
  const intercept = Number.isFinite(fields.scl_inter) ? fields.scl_inter : 0;
  // A slope of zero or NaN means that there is no scaling.
  const isScaled = Number.isFinite(slope) && slope !== 0 && (slope !== 1 || intercept !== 0);
  return {
    layout: { shape, dtype, order: columnMajor(shape), offset, bigEndian: !littleEndian },
    isPair,
    describe: (wholeHeader) => ({
      format: 'nifti',
      dtype,
      kind: ([undefined, undefined, 'image', 'volume', 'volume'] as const).at(shape.length),
      scaling: isScaled ? { slope, intercept } : undefined,
      affine: affineOf(fields, new HeaderFields(head).reals(srow, 12)),
      extras: [extra('nifti', 'the rest of the NIfTI header')],
      nifti: {
        header: wholeHeader.toString('base64'),
        spaceUnit: SPACE_UNITS.at(units & 7) ?? 'unknown',
        timeUnit: TIME_UNITS.at((units >> 3) & 7) ?? 'unknown',
      },
    }),
  };
}

const IDENTITY = [0, 1, 2].map((row) => [0, 1, 2, 3].map((column) => Number(row === column)));

/** The code of a transform to some other scan's coordinates, which claims the least. */
const ALIGNED = 2;

function freshHeader(version: number, affine: readonly number[][] = IDENTITY): HeaderFields {
  const { size } = VERSIONS[version - 1];
  const bytes = Buffer.alloc(size + 4);
  bytes.writeInt32LE(size);
  const header = new HeaderFields(bytes);
  const rows = affine.slice(0, 3);
  const spacing = [0, 1, 2].map((column) => Math.hypot(...rows.map((row) => row[column])));
  header.setReals(header.at.pixdim, [1, ...spacing, 1, 1, 1, 1]);
  header.setShort(header.at.sformCode, ALIGNED);
  header.setReals(header.at.srow, rows.flat());
  return header;
}

/** The input's header where there is one, changed only where the data has changed. */
export function describeArray(
  { shape, dtype, metadata }: Output,
  isPair: boolean,
): [Layout, Buffer] {
  const needed = shape.every((length) => length <= MOST_IN_VERSION_1) ? 1 : 2;
  const kept = Buffer.from(metadata.nifti?.header ?? '', 'base64');
  const version = kept.length >= VERSIONS[0].size ? identify(kept).version : 0;
  // The data starts at a multiple of 16 bytes.
  const padded = (): Buffer =>
    Buffer.concat(
      [kept],
      16 * Math.ceil(Math.max(kept.length, VERSIONS[version - 1].size + 4) / 16),
    );
  const header =
    version >= needed ? new HeaderFields(padded()) : freshHeader(needed, metadata.affine);
  const { at, bytes } = header;
  const offset = isPair ? 0 : bytes.length;
  const { slope, intercept } = metadata.scaling ??
    sharedCalibration(metadata) ?? { slope: 1, intercept: 0 };
  const magic = `n${isPair ? 'i' : '+'}${header.version}\0`;
  bytes.write(header.version === 1 ? magic : `${magic}\r\n\x1a\n`, at.magic, 'latin1');
  header.setIntegers(at.dim, [shape.length, ...shape, 1, 1, 1, 1, 1].slice(0, 8));
  header.setShort(at.datatype, TYPES.code(dtype));
  header.setShort(at.datatype + 2, 8 * NUMBER_TYPES[dtype].bytes);
  header.setReals(at.slope, [slope, intercept]);
  if (header.version === 1) header.setReals(at.voxOffset, [offset]);
  else header.setIntegers(at.voxOffset, [offset]);
  return [
    { shape, dtype, order: columnMajor(shape), offset, bigEndian: !header.littleEndian },
    bytes,
  ];
}
