/** What a file's name and first bytes say of its format. */
import { extname } from 'node:path';
import type { FormatName } from './metadata.js';

const EXTENSIONS: Record<FormatName, string> = {
  npy: '.npy',
  npz: '.npz',
  mat: '.mat',
  envi: '.hdr .img .dat .raw .bsq .bil .bip',
  tiff: '.tif .tiff .btf .tf8',
  nifti: '.nii .nii.gz .hdr.gz .img.gz',
  netcdf: '.nc .nc4 .nc3 .cdf .netcdf',
  hdf5: '.h5 .hdf5 .he5 .hdf .nxs',
  png: '.png',
  jpeg: '.jpg .jpeg .jfif',
  webp: '.webp',
  bmp: '.bmp',
  csv: '.csv .tsv .txt',
  video:
    '.mp4 .m4v .mov .mkv .avi .webm .y4m .gif .apng .nut .mpg .mpeg .ts .mts .m2ts .wmv .flv .ogv .3gp .mxf',
  folder: '',
};

export const FORMAT_NAMES = Object.keys(EXTENSIONS) as FormatName[];

/** In lower case, with both parts of one such as .nii.gz. */
export function extensionOf(path: string): string {
  const name = path.toLowerCase();
  return name.endsWith('.gz') ? `${extname(name.slice(0, -3))}.gz` : extname(name);
}

export function formatByExtension(path: string): FormatName | undefined {
  return FORMAT_NAMES.find((name) => EXTENSIONS[name].split(' ').includes(extensionOf(path)));
}

/** The first bytes of the formats that have a signature, read as Latin-1. */
export const SIGNATURES: Partial<Record<FormatName, RegExp>> = {
  npy: /^\x93NUMPY/,
  mat: /^MATLAB \d/,
  tiff: /^(II[*+]\0|MM\0[*+])/,
  netcdf: /^CDF[\x01\x02\x05]/, // eslint-disable-line no-control-regex
  hdf5: /^\x89HDF\r\n/,
  png: /^\x89PNG/,
  jpeg: /^\xff\xd8\xff/,
  webp: /^RIFF.{4}WEBP/s,
  bmp: /^BM.{4}\0{4}/s,
};

export function formatBySignature(head: string): FormatName | undefined {
  return FORMAT_NAMES.find((name) => SIGNATURES[name]?.test(head));
}
