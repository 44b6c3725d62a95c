/** Finds the reader or writer for a path, and loads it on first use. */
import { stat } from 'node:fs/promises';
import { TctvError } from '../core/errors.js';
import type { Reader, Writer } from './common/format.js';
import { findHeader } from './common/header-pair.js';
import type { FormatName, Metadata } from './common/metadata.js';
import { extensionOf, FORMAT_NAMES, formatByExtension, SIGNATURES } from './common/recognise.js';
import { unsupported } from './storage/failures.js';
import { FileStore } from './storage/store.js';

const LOADERS: Record<FormatName, () => Promise<{ reader: Reader; writer?: Writer }>> = {
  npy: () => import('./numpy/npy.js'),
  npz: () => import('./numpy/npz.js'),
  mat: () => import('./mat/index.js'),
  envi: () => import('./envi/index.js'),
  tiff: () => import('./tiff/index.js'),
  nifti: () => import('./nifti/index.js'),
  png: () => import('./picture.js'),
  jpeg: () => import('./picture.js'),
  webp: () => import('./picture.js'),
  bmp: () => import('./bmp.js'),
  csv: () => import('./csv/index.js'),
  video: () => import('./video/index.js'),
  folder: () => import('./folder/index.js'),
};

const CHOICES =
  '.npy, .npz, .mat, .hdr (ENVI), .tif, .nii, .nii.gz, .png, .jpg, .webp, .csv, .mkv, .mp4';

async function firstBytes(path: string): Promise<Buffer> {
  const file = await FileStore.open(path);
  return file.readUpTo(0, 16).finally(() => file.close());
}

/** Whether a .hdr file starts with the size of a NIfTI header, rather than with text. */
async function isBinaryHeader(path: string): Promise<boolean> {
  const head = await firstBytes(path);
  const sizes = head.length < 4 ? [] : [head.readInt32LE(), head.readInt32BE()];
  return sizes.includes(348) || sizes.includes(540);
}

/** A file's content outranks its extension, except where raw numbers could mimic a signature. */
async function detect(path: string): Promise<FormatName> {
  const status = await stat(path);
  if (status.isDirectory()) return 'folder';
  if (!status.isFile()) throw unsupported(path, 'it is a pipe or a device', 'Save it as a file');
  if (status.size === 0)
    throw new TctvError('CORRUPT_FILE', `${path} is empty. Copy or export it again.`);
  const named = formatByExtension(path);
  if (named === undefined || named === 'envi' || named === 'folder') {
    const header = await findHeader(path);
    if (header) return (await isBinaryHeader(header)) ? 'nifti' : 'envi';
  }
  if (named === 'video') return named;
  const head = (await firstBytes(path)).toString('latin1');
  const format = FORMAT_NAMES.find((name) => SIGNATURES[name]?.test(head)) ?? named;
  if (format !== undefined && format !== 'folder') return format;
  const { isVideo } = await import('./video/ffmpeg.js');
  if (await isVideo(path).catch(() => false)) return 'video';
  throw unsupported(path, 'its format is not known', `Use one of ${CHOICES} or .bmp`);
}

export async function readerFor(path: string): Promise<Reader> {
  return (await LOADERS[await detect(path)]()).reader;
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
    `Cannot write ${path}: tctv does not write ${extensionOf(path)} files. Use one of ${CHOICES}, or end the name with / for a folder of pictures.`,
  );
}
