/** The chunks or segments round a picture's pixels. */
import { extra } from '../carry/extras.js';
import type { Extra, Metadata } from '../common/metadata.js';

export interface Contents {
  extras: Extra[];
  resolution?: Metadata['resolution'];
}

export interface Container {
  /** Whether a part is short enough. */
  holds?: (part: Extra) => boolean;
  /** Never fails: the decoder of the pixels is the judge of whether a file is damaged. */
  read(bytes: Buffer): Contents;
  /** A freshly encoded picture, in pieces, with the contents put in. */
  write(encoded: Buffer, contents: Contents, shape: readonly number[]): Buffer[];
}

export const EXIF_PREFIX = 'Exif\0\0';

export function startsWith(bytes: Buffer, prefix: string): boolean {
  return bytes.toString('latin1', 0, prefix.length) === prefix;
}

/** JPEG puts a prefix before EXIF, which some writers of the other formats copy. */
export function exifExtra(bytes: Buffer): Extra {
  return extra(
    'exif',
    'the EXIF tags',
    bytes.subarray(startsWith(bytes, EXIF_PREFIX) ? EXIF_PREFIX.length : 0),
  );
}

export function xmpExtra(bytes: Buffer): Extra {
  return extra('xmp', 'the XMP', bytes);
}

/** Unsigned big-endian integers of one width. */
export function bigEndian(width: number, ...values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length);
  values.forEach((value, index) =>
    bytes.writeUIntBE(Math.min(Math.round(value), 256 ** width - 1), index * width, width),
  );
  return bytes;
}
