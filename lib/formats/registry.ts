import { stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { TctvError } from '../core/errors.js';
import type { Reader, Writer } from './common/format.js';
import { findHeader } from './common/header-pair.js';
import type { FormatName, Metadata } from './common/metadata.js';
import { unsupported } from './storage/failures.js';
import { FileStore } from './storage/store.js';

interface Entry {
  extensions: string;
  /** Matches the first bytes, read as Latin-1. */
  signature?: RegExp;
  load: () => Promise<{ reader: Reader; writer?: Writer }>;
}

export const TIFF_SIGNATURE = /^(II[*+]\0|MM\0[*+])/;

const picture: Entry['load'] = () => import('./picture.js');

const FORMATS: Record<FormatName, Entry> = {
  npy: { extensions: '.npy', signature: /^\x93NUMPY/, load: () => import('./numpy/npy.js') },
  npz: { extensions: '.npz', load: () => import('./numpy/npz.js') },
  mat: { extensions: '.mat', signature: /^MATLAB \d/, load: () => import('./mat/index.js') },
  envi: { extensions: '.hdr .img .dat .raw .bsq .bil .bip', load: () => import('./envi/index.js') },
  tiff: {
    extensions: '.tif .tiff .btf .tf8',
    signature: TIFF_SIGNATURE,
    load: () => import('./tiff/index.js'),
  },
  nifti: { extensions: '.nii .nii.gz .hdr.gz .img.gz', load: () => import('./nifti/index.js') },
  png: { extensions: '.png', signature: /^\x89PNG/, load: picture },
  jpeg: { extensions: '.jpg .jpeg .jfif', signature: /^\xff\xd8\xff/, load: picture },
  webp: { extensions: '.webp', signature: /^RIFF.{4}WEBP/s, load: picture },
  bmp: { extensions: '.bmp', signature: /^BM.{4}\0{4}/s, load: () => import('./bmp.js') },
  csv: { extensions: '.csv .tsv .txt', load: () => import('./csv/index.js') },
  video: {
    extensions:
      '.mp4 .m4v .mov .mkv .avi .webm .y4m .gif .apng .nut .mpg .mpeg .ts .mts .m2ts .wmv .flv .ogv .3gp .mxf',
    load: () => import('./video/index.js'),
  },
  folder: { extensions: '', load: () => import('./folder/index.js') },
};

const NAMES = Object.keys(FORMATS) as FormatName[];

const CHOICES =
  '.npy, .npz, .mat, .hdr (ENVI), .tif, .nii, .nii.gz, .png, .jpg, .webp, .csv, .mkv, .mp4';

/** In lower case, with both parts of one such as .nii.gz. */
export function extensionOf(path: string): string {
  const name = path.toLowerCase();
  return name.endsWith('.gz') ? `${extname(name.slice(0, -3))}.gz` : extname(name);
}

export function formatByExtension(path: string): FormatName | undefined {
  return NAMES.find((name) => FORMATS[name].extensions.split(' ').includes(extensionOf(path)));
}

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
  const format = NAMES.find((name) => FORMATS[name].signature?.test(head)) ?? named;
  if (format !== undefined && format !== 'folder') return format;
  const { isVideo } = await import('./video/ffmpeg.js');
  if (await isVideo(path).catch(() => false)) return 'video';
  throw unsupported(path, 'its format is not known', `Use one of ${CHOICES} or .bmp`);
}

export async function readerFor(path: string): Promise<Reader> {
  return (await FORMATS[await detect(path)].load()).reader;
}

export async function writerFor(
  path: string,
  metadata: Partial<Metadata> = {},
): Promise<{ format: FormatName; writer: Writer }> {
  const isPair = metadata.format === 'nifti' && /\.(hdr|img)$/i.test(path);
  const format = /[/\\]$/.test(path) ? 'folder' : isPair ? 'nifti' : formatByExtension(path);
  const writer = format && (await FORMATS[format].load()).writer;
  if (format && writer) return { format, writer };
  throw new TctvError(
    'UNSUPPORTED_FORMAT',
    `Cannot write ${path}: tctv does not write ${extensionOf(path)} files. Use one of ${CHOICES}, or end the name with / for a folder of pictures.`,
  );
}
