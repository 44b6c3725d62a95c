/** One descriptor for each format: all that is known of it without loading its code. */

export type FormatName =
  | 'npy'
  | 'npz'
  | 'mat'
  | 'envi'
  | 'tiff'
  | 'nifti'
  | 'netcdf'
  | 'hdf5'
  | 'zarr'
  | 'png'
  | 'jpeg'
  | 'webp'
  | 'bmp'
  | 'folder'
  | 'video'
  | 'csv';

export interface Descriptor {
  /** The usual one comes first. */
  extensions: string;
  /** Its first bytes, read as Latin-1. */
  signature?: RegExp;
  /** It is a folder, known by any one of these files in it, and it is replaced as a whole. */
  marks?: string[];
  /** A remote one is read where it lies. The others are first copied to a temporary file. */
  readsRanges?: boolean;
  /** Another format, whose signature a file with this one's extension may have. */
  mayStartAs?: FormatName;
  /** For a format that is only read: the extension under which a result keeps the input's name. */
  writtenAs?: string;
  /** It holds several arrays, by name. */
  hasVariables?: boolean;
  /** Its arrays have their axes in any order, which it either names or does not. */
  anyOrder?: 'named' | 'bare';
  /** What its files are in a folder that is one tensor. A raster is a picture that may be a measurement. */
  member?: 'picture' | 'raster' | 'dataset';
  /** Its last axes count frames. */
  hasFrames?: boolean;
  isLossy?: boolean;
  /** It is encoded in one piece, in memory. */
  isEncodedWhole?: boolean;
  /** How many times over its numbers lie on the disk while it is written. By default 2: gathered, and then encoded. */
  diskCopies?: number;
  /** Only for the formats that GDAL reads, whose other sidecars then count too. */
  worldFiles?: string[];
  /** Sidecars of its own. */
  sidecars?: string[];
  /** It has a place inside for a no-data value, a scale and an offset, which GDAL may put beside it. */
  holdsBandValues?: boolean;
}

export const FORMATS: Readonly<Record<FormatName, Descriptor>> = {
  npy: {
    extensions: '.npy',
    signature: /^\x93NUMPY/,
    readsRanges: true,
    anyOrder: 'bare',
    diskCopies: 1,
  },
  npz: { extensions: '.npz', hasVariables: true, anyOrder: 'bare' },
  mat: {
    extensions: '.mat',
    signature: /^MATLAB \d/,
    // As Octave writes it.
    mayStartAs: 'hdf5',
    hasVariables: true,
    anyOrder: 'bare',
    // It is gathered by rows and then transposed, before any encoding.
    diskCopies: 4,
  },
  envi: {
    extensions: '.hdr .img .dat .raw .bsq .bil .bip',
    readsRanges: true,
    diskCopies: 1,
    worldFiles: [],
    holdsBandValues: true,
  },
  tiff: {
    extensions: '.tif .tiff .btf .tf8',
    signature: /^(II[*+]\0|MM\0[*+])/,
    readsRanges: true,
    member: 'raster',
    worldFiles: ['.tfw', '.tifw', '.tiffw'],
    holdsBandValues: true,
  },
  nifti: { extensions: '.nii .nii.gz .hdr.gz .img.gz', sidecars: ['.json', '.bval', '.bvec'] },
  netcdf: {
    extensions: '.nc .nc4 .nc3 .cdf .netcdf',
    signature: /^CDF[\x01\x02\x05]/, // eslint-disable-line no-control-regex
    hasVariables: true,
    anyOrder: 'named',
    member: 'dataset',
  },
  hdf5: {
    extensions: '.h5 .hdf5 .he5 .hdf .nxs',
    signature: /^\x89HDF\r\n/,
    hasVariables: true,
    anyOrder: 'bare',
    member: 'dataset',
  },
  zarr: {
    extensions: '.zarr',
    marks: ['zarr.json', '.zarray', '.zgroup', '.zmetadata'],
    readsRanges: true,
    hasVariables: true,
    anyOrder: 'named',
  },
  png: {
    extensions: '.png',
    signature: /^\x89PNG/,
    member: 'picture',
    isEncodedWhole: true,
    worldFiles: ['.pgw', '.pngw'],
  },
  jpeg: {
    extensions: '.jpg .jpeg .jfif',
    signature: /^\xff\xd8\xff/,
    member: 'picture',
    isLossy: true,
    isEncodedWhole: true,
    worldFiles: ['.jgw', '.jpgw'],
  },
  webp: {
    extensions: '.webp',
    signature: /^RIFF.{4}WEBP/s,
    member: 'picture',
    isLossy: true,
    isEncodedWhole: true,
    worldFiles: ['.wpw'],
  },
  bmp: {
    extensions: '.bmp',
    signature: /^BM.{4}\0{4}/s,
    writtenAs: '.png',
    member: 'picture',
    worldFiles: ['.bpw', '.bmpw'],
  },
  // A number takes up to four times its size as text.
  csv: { extensions: '.csv .tsv .txt', diskCopies: 5 },
  video: {
    extensions:
      '.mkv .mp4 .m4v .mov .avi .webm .y4m .gif .apng .nut .mpg .mpeg .ts .mts .m2ts .wmv .flv .ogv .3gp .mxf',
    // An animated PNG starts as any other does.
    mayStartAs: 'png',
    hasFrames: true,
    isLossy: true,
  },
  folder: { extensions: '', hasFrames: true },
};

export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

/** The usual extensions of the formats that pass a test, for a message. */
export function listFormats(test: (format: Descriptor) => unknown = () => true): string {
  const usual = Object.values(FORMATS)
    .filter(test)
    .map(({ extensions }) => extensions.split(' ')[0]);
  return usual.filter(Boolean).join(', ');
}
