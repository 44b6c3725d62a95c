/** What files say besides their numbers. */
import type { Kind } from '../../core/tensor.js';
import type { Dtype } from '../storage/numbers.js';
import type { FormatName } from './descriptors.js';

export type { FormatName };

/** Something that a file holds and tctv does not interpret: a tag, a chunk, a stream, a sidecar. */
export interface Extra {
  /** Such as `png:tEXt`. What precedes the colon names the formats that can hold it. */
  id: string;
  /** What a warning calls it. */
  name: string;
  /** In base64. Without it, the content lies elsewhere in the metadata, or is copied from the file. */
  data?: string;
  /** The page of a TIFF that it belongs to, if not the first. */
  page?: number;
  /** For a sidecar: how its name ends. */
  suffix?: string;
}

export type Attributes = Partial<Record<string, string | number[]>>;

/** An axis of a NetCDF or HDF5 variable. */
export interface Dimension {
  name: string;
  coordinates?: number[];
  attributes?: Attributes;
  /** More can be appended along it. */
  unlimited?: boolean;
}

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
  /** The channel that is opacity, where that is not the last. A recovery leaves it untouched too. */
  alphaChannel?: number;
  /** The stored number that marks a gap. Such entries are read as NaN. */
  nodata?: number;
  /** The file declares NaN as its no-data value. */
  nodataIsNan?: boolean;
  /** Further stored numbers that mark a gap. */
  otherNodata?: number[];
  /** Stored numbers outside this range are gaps. */
  validRange?: [number, number];
  /** The file marks gaps apart from its numbers, as a TIFF's mask does. */
  masked?: boolean;
  /** Values are read as `slope` × stored + `intercept`. */
  scaling?: { slope: number; intercept: number };
  /** From each band's numbers to physical values. As in GDAL, it is recorded but not applied. */
  calibration?: { scales: number[]; offsets: number[] };
  /** The array's name; `a.b` is field `b` of struct `a`, and `a/b` lies in group `a`. */
  variable?: string;
  wavelengths?: number[];
  wavelengthUnits?: string;
  bandNames?: string[];
  /** The bands that the file calls unusable, counted from 0. */
  badBands?: number[];
  /** From voxel indices to world coordinates, 4 × 4. */
  affine?: number[][];
  /** An ICC profile, in base64. */
  colourProfile?: string;
  /** Dots per inch, across and down. */
  resolution?: [number, number];
  /** The pictures of a folder, in the tensor's order. */
  fileNames?: string[];
  /** The views of a light field that its folder lacks, as indices into `fileNames`. They are read as gaps, and not written. */
  absent?: number[];
  /** For each picture of a folder, the fields in which the pictures differ. */
  members?: Partial<Metadata>[];
  /** The dates of a time series, in days since 1970 where the file gives their unit. */
  times?: number[];
  /** Frames a second. */
  frameRate?: number;
  /** Everything else that the file holds. */
  extras?: Extra[];
  /** An ENVI header: the interleave, and the text of each field that is not described above. */
  envi?: { interleave: 'bsq' | 'bil' | 'bip'; fields: Record<string, string>; encoding?: string };
  /** A TIFF's arrangement, and its georeferencing and descriptive tags by name. */
  tiff?: {
    pages: boolean;
    planar: boolean;
    tags: Record<string, string | number[]>;
    /** Those of `tags` whose text is not in UTF-8. */
    latin1?: string[];
    /** The shape that the description speaks of. */
    shape?: number[];
    compressed?: boolean;
    predictor?: number;
    /** Rows and columns. */
    tile?: [number, number];
    bigEndian?: boolean;
    big?: boolean;
    /** By how much each overview is reduced. */
    overviews?: number[];
    /** It declares the layout of a cloud-optimised GeoTIFF. */
    cloudOptimised?: boolean;
    /** What the samples mean. Their `bits` are given where they fill no whole bytes. */
    samples?: { count: number; photometric: number; extra: number[]; bits?: number };
  };
  /** A variable of NetCDF or HDF5. */
  dataset?: {
    dimensions: Dimension[];
    /** The place in the file of each of the tensor's axes. */
    order: number[];
    attributes: Attributes;
    /** The attributes of its grid mapping. */
    mapping?: Attributes;
  };
  /** A video stream, in FFmpeg's terms. Times are in ticks of `timeBase`. */
  video?: {
    codec: string;
    pixelFormat: string;
    colour: Partial<Record<'matrix' | 'range' | 'primaries' | 'transfer' | 'siting', string>>;
    /** The mastering display and the light levels, as x264 and x265 take them. */
    hdr?: { display?: string; light?: string };
    aspect?: string;
    fieldOrder?: string;
    loops?: number;
    /** How long a GIF shows its last frame. */
    lastDelay?: number;
    timeBase: string;
    start: number;
    /** Only where the frames are unevenly spaced. */
    frameTimes?: number[];
  };
  /** A NIfTI header with its extensions, in base64, and its units. */
  nifti?: { header: string; spaceUnit: string; timeUnit: string };
  /** How a CSV file is spelt, and the text round its numbers. */
  csv?: {
    separator: string;
    decimalMark: '.' | ',';
    newline: string;
    byteOrderMark: boolean;
    /** Where it is not UTF-8. Any legacy code page passes as windows-1252. */
    encoding?: string;
    /** Lines above the table. */
    title?: string[];
    header?: string[];
    labels?: string[];
  };
}

/** Where pictures have their channels. */
export const CHANNEL_AXIS = 2;

/** The channel that is opacity, if one is. */
export function alphaChannelOf(
  { alpha, alphaChannel }: Partial<Metadata>,
  shape: readonly number[],
): number | undefined {
  return alpha ? shape[CHANNEL_AXIS] - 1 : alphaChannel;
}
