/** Finds the reader or writer for a path, and loads it on first use. */
import { TctvError } from '../core/errors.js';
import { withMaskSidecar } from './carry/masked.js';
import { isRaster, withSidecars } from './carry/sidecars.js';
import { FORMAT_NAMES, FORMATS, listFormats } from './common/descriptors.js';
import { refuseForeign, SIGNATURE_BYTES } from './common/foreign.js';
import type { Reader, Writer } from './common/format.js';
import { findHeader } from './common/header-pair.js';
import type { FormatName, Metadata } from './common/metadata.js';
import {
  descriptorFor,
  extensionOf,
  formatByExtension,
  formatBySignature,
} from './common/recognise.js';
import { isBucket, isRemote, within } from './storage/address.js';
import { notFound, unsupported } from './storage/failures.js';
import { Places } from './storage/places.js';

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
  zarr: () => import('./zarr/index.js'),
  png: () => import('./picture/index.js'),
  jpeg: () => import('./picture/index.js'),
  webp: () => import('./picture/index.js'),
  bmp: () => import('./picture/bmp.js'),
  csv: () => import('./csv/index.js'),
  video: () => import('./video/index.js'),
  folder: () => import('./folder/index.js'),
};

/** Whether a .hdr file starts with the size of a NIfTI header, rather than with text. */
async function isBinaryHeader(path: string, places: Places): Promise<boolean> {
  const head = Buffer.from(await places.head(path, 4), 'latin1');
  const sizes = head.length < 4 ? [] : [head.readInt32LE(), head.readInt32BE()];
  return sizes.includes(348) || sizes.includes(540);
}

/** The format of which a folder holds a mark. */
export async function formatByMarks(
  folder: string,
  places: Places,
): Promise<FormatName | undefined> {
  for (const name of FORMAT_NAMES)
    for (const mark of FORMATS[name].marks ?? [])
      if (await places.probe(within(folder, mark))) return name;
  return undefined;
}

/** A web server may answer with a page for a folder, and with one file for every name below that file's. */
async function remoteStoreAt(path: string, places: Places): Promise<FormatName | undefined> {
  const isSigned =
    (await places.probe(path)) && formatBySignature(await places.head(path, SIGNATURE_BYTES));
  return isSigned ? undefined : formatByMarks(path, places);
}

/**
 * A file's content outranks its extension, except where raw numbers could mimic a signature.
 * Undefined if only FFmpeg could tell.
 */
export async function detect(path: string, places: Places): Promise<FormatName | undefined> {
  const named = formatByExtension(path);
  const isUnnamed = named === undefined || named === 'folder';
  const store = named && FORMATS[named].marks && named;
  const remote = isRemote(path) && (store ?? (isUnnamed && (await remoteStoreAt(path, places))));
  if (remote) return remote;
  const status = await places.inspect(path);
  if (!status && isBucket(path) && !(await places.isEmpty(path))) return 'folder';
  if (!status) throw notFound(path);
  if (status.sort === 'folder') return (await formatByMarks(path, places)) ?? store ?? 'folder';
  if (status.sort !== 'file')
    throw unsupported(
      path,
      'it is a pipe or a device',
      'Save it as a file, or give the command - for an npy on standard input',
    );
  if (status.size === 0)
    throw new TctvError('CORRUPT_FILE', `${path} is empty. Copy or export it again.`);
  if (isUnnamed || named === 'envi') {
    const header = await findHeader(path, places);
    if (header) return (await isBinaryHeader(header, places)) ? 'nifti' : 'envi';
  }
  const head = await places.head(path, SIGNATURE_BYTES);
  refuseForeign(path, head);
  const signed = formatBySignature(head);
  if (named && signed && FORMATS[named].mayStartAs === signed) return named;
  const format = signed ?? named;
  if (format !== undefined && format !== 'folder') return format;
  refuseForeign(path);
  return undefined;
}

async function videoOrNothing(path: string): Promise<FormatName> {
  const { isVideo } = await import('./video/ffmpeg.js');
  if (await isVideo(path).catch(() => false)) return 'video';
  throw unsupported(path, 'its format is not known', `Use one of ${listFormats()}`);
}

/** The reader of what `detect` found, which also takes in the file's sidecars. */
export async function readerOf(path: string, detected?: FormatName): Promise<Reader> {
  const format = detected ?? (await videoOrNothing(path));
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

/** For a file that is part of another input. Where it is remote or confined, all its reading must pass through `places`. */
export async function readerFor(path: string, places = new Places()): Promise<Reader> {
  const format = await detect(path, places);
  if (!places.isFree(path) && !(format && FORMATS[format].readsRanges))
    throw unsupported(path, 'its format is not read by ranges', 'Save it as a TIFF');
  return readerOf(path, format);
}

export async function writerFor(
  path: string,
  metadata: Partial<Metadata> = {},
): Promise<{ format: FormatName; writer: Writer }> {
  const isPair = metadata.format === 'nifti' && /\.(hdr|img)$/i.test(path);
  const isFolder = /[/\\]$/.test(path) && !descriptorFor(path).marks;
  const format = isFolder ? 'folder' : isPair ? 'nifti' : formatByExtension(path);
  const writer = format && (await LOADERS[format]()).writer;
  if (format && writer) return { format, writer };
  throw new TctvError(
    'UNSUPPORTED_FORMAT',
    `Cannot write ${path}: tctv does not write ${extensionOf(path)} files. Use one of ${listFormats((it) => !it.writtenAs)}, or end the name with / for a folder of pictures.`,
  );
}
