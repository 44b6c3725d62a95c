/** Finds the reader or writer for a path, and loads it on first use. */
import { stat } from 'node:fs/promises';
import { TctvError } from '../core/errors.js';
import { withMaskSidecar } from './carry/masked.js';
import { isRaster, withSidecars } from './carry/sidecars.js';
import { FORMATS, listFormats } from './common/descriptors.js';
import { refuseForeign, SIGNATURE_BYTES } from './common/foreign.js';
import type { Reader, Writer } from './common/format.js';
import { findHeader } from './common/header-pair.js';
import type { FormatName, Metadata } from './common/metadata.js';
import { extensionOf, formatByExtension, formatBySignature } from './common/recognise.js';
import { unsupported } from './storage/failures.js';
import { headOf } from './storage/store.js';

/** Apart from the descriptors, which the formats' own code reads. */
const LOADERS: Record<FormatName, () => Promise<{ reader: Reader; writer?: Writer }>> = {
  npy: () => import('./numpy/npy.js'),
  npz: () => import('./numpy/npz.js'),
  mat: () => import('./mat/index.js'),
  envi: () => import('./envi/index.js'),
  tiff: () => import('./tiff/index.js'),
  nifti: () => import('./nifti/index.js'),
  netcdf: () => import('./netcdf/index.js'),
  hdf5: () => import('./netcdf/index.js'),
  png: () => import('./picture/index.js'),
  jpeg: () => import('./picture/index.js'),
  webp: () => import('./picture/index.js'),
  bmp: () => import('./picture/bmp.js'),
  csv: () => import('./csv/index.js'),
  video: () => import('./video/index.js'),
  folder: () => import('./folder/index.js'),
};

/** Whether a .hdr file starts with the size of a NIfTI header, rather than with text. */
async function isBinaryHeader(path: string): Promise<boolean> {
  const head = Buffer.from(await headOf(path, 4), 'latin1');
  const sizes = head.length < 4 ? [] : [head.readInt32LE(), head.readInt32BE()];
  return sizes.includes(348) || sizes.includes(540);
}

/** A file's content outranks its extension, except where raw numbers could mimic a signature. */
async function detect(path: string): Promise<FormatName> {
  const status = await stat(path);
  if (status.isDirectory()) return 'folder';
  if (!status.isFile())
    throw unsupported(
      path,
      'it is a pipe or a device',
      'Save it as a file, or give the command - for an npy on standard input',
    );
  if (status.size === 0)
    throw new TctvError('CORRUPT_FILE', `${path} is empty. Copy or export it again.`);
  const named = formatByExtension(path);
  if (named === undefined || named === 'envi' || named === 'folder') {
    const header = await findHeader(path);
    if (header) return (await isBinaryHeader(header)) ? 'nifti' : 'envi';
  }
  const head = await headOf(path, SIGNATURE_BYTES);
  refuseForeign(path, head);
  const signed = formatBySignature(head);
  if (named && signed && FORMATS[named].mayStartAs === signed) return named;
  const format = signed ?? named;
  if (format !== undefined && format !== 'folder') return format;
  refuseForeign(path);
  const { isVideo } = await import('./video/ffmpeg.js');
  if (await isVideo(path).catch(() => false)) return 'video';
  throw unsupported(path, 'its format is not known', `Use one of ${listFormats()}`);
}

/** The reader of a file's format, which also takes in the file's sidecars. */
export async function readerFor(path: string): Promise<Reader> {
  const format = await detect(path);
  const { reader } = await LOADERS[format]();
  return {
    async open(input) {
      const stored = await reader.open(input, readerFor);
      const metadata = await withSidecars(stored.metadata, stored.source.shape, input);
      if (!isRaster(format)) return { ...stored, metadata };
      return withMaskSidecar({ ...stored, metadata }, input, readerFor);
    },
  };
}

export async function writerFor(
  path: string,
  metadata: Partial<Metadata> = {},
): Promise<{ format: FormatName; writer: Writer }> {
  const isPair = metadata.format === 'nifti' && /\.(hdr|img)$/i.test(path);
  const format = /[/\\]$/.test(path) ? 'folder' : isPair ? 'nifti' : formatByExtension(path);
  const writer = format && (await LOADERS[format]()).writer;
  if (format && writer) return { format, writer };
  throw new TctvError(
    'UNSUPPORTED_FORMAT',
    `Cannot write ${path}: tctv does not write ${extensionOf(path)} files. Use one of ${listFormats((it) => !it.writtenAs)}, or end the name with / for a folder of pictures.`,
  );
}
