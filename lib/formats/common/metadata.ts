/** What files say besides their numbers. */
import type { Kind } from '../../core/tensor.js';
import type { Dtype } from '../storage/numbers.js';

export type FormatName =
  | 'npy'
  | 'npz'
  | 'mat'
  | 'envi'
  | 'tiff'
  | 'nifti'
  | 'png'
  | 'jpeg'
  | 'webp'
  | 'bmp'
  | 'folder'
  | 'video'
  | 'csv';

/** What a file says besides its numbers, as plain JSON. Writing keeps what the new format can hold. */
export interface Metadata {
  format: FormatName;
  /** The number type in the file, which may differ from that of the array read from it. */
  dtype: Dtype;
  /** What the axes mean, where the format or its metadata tell. */
  kind?: Kind;
  /** Axis 2 holds colour channels: red, green and blue, or grey, then any alpha. */
  colour?: boolean;
  /** The last channel of axis 2 is opacity, which a recovery must leave untouched. */
  alpha?: boolean;
  /** The stored number that marks a gap. Such entries are read as NaN. */
  nodata?: number;
  /** Values are read as `slope` × stored + `intercept`. */
  scaling?: { slope: number; intercept: number };
  /** The array's name in an npz or MAT file; `a.b` is field `b` of struct `a`. */
  variable?: string;
  wavelengths?: number[];
  wavelengthUnits?: string;
  bandNames?: string[];
  /** From voxel indices to world coordinates, 4 × 4. */
  affine?: number[][];
  /** An ICC profile, in base64. */
  colourProfile?: string;
  /** The pictures of a folder, in the tensor's order. */
  fileNames?: string[];
  /** The dates of a time series, in days since 1970. */
  times?: number[];
  /** Frames a second. */
  frameRate?: number;
  /** An ENVI header: the interleave, and the text of each field that is not described above. */
  envi?: { interleave: 'bsq' | 'bil' | 'bip'; fields: Record<string, string> };
  /** A TIFF's arrangement, and its georeferencing and descriptive tags by name. */
  tiff?: { pages: boolean; planar: boolean; tags: Record<string, string | number[]> };
  /** A NIfTI header with its extensions, in base64, and its units. */
  nifti?: { header: string; spaceUnit: string; timeUnit: string };
  /** How a CSV file is spelt, and the text round its numbers. */
  csv?: {
    separator: string;
    decimalMark: '.' | ',';
    newline: string;
    byteOrderMark: boolean;
    /** Lines above the table. */
    title?: string[];
    header?: string[];
    labels?: string[];
  };
}

/** Where pictures have their channels, of which alpha is the last. */
export const CHANNEL_AXIS = 2;
