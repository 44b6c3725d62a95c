/** Formats that tctv knows and does not read. FFmpeg would take several of them for video. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { unsupported } from '../storage/failures.js';
import { extensionOf } from './recognise.js';

interface Foreign {
  name: string;
  /** Its first bytes, read as Latin-1. */
  signature?: RegExp;
  /** These count where no signature is found. */
  extensions: string;
  /** The command that converts FILE. */
  command: string;
}

export const SIGNATURE_BYTES = 256;

const TO_TIFF = 'gdal_translate FILE converted.tif';
const EACH_TO_TIFF = 'gdal_translate -sds FILE converted.tif';

const DICOM: Foreign = {
  name: 'DICOM',
  signature: /^.{128}DICM/s,
  extensions: '.dcm .dicom .ima',
  command: 'dcm2niix -z y -o . FILE',
};

/* eslint-disable no-control-regex -- signatures are made of such bytes */
const FOREIGN: readonly Foreign[] = [
  DICOM,
  {
    name: 'FITS',
    signature: /^SIMPLE {2}=/,
    extensions: '.fits .fit .fts .fz',
    command: EACH_TO_TIFF,
  },
  {
    name: 'gzipped FITS',
    extensions: '.fits.gz .fit.gz',
    command: `gunzip -c FILE > plain.fits && ${EACH_TO_TIFF.replace('FILE', 'plain.fits')}`,
  },
  {
    name: 'JPEG 2000',
    signature: /^(\0\0\0\x0cjP {2}|\xff\x4f\xff\x51)/,
    extensions: '.jp2 .j2k .jpx .jpf .j2c',
    command: TO_TIFF,
  },
  {
    name: 'a GDAL VRT',
    signature: /^(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<VRTDataset/,
    extensions: '.vrt',
    command: TO_TIFF,
  },
  {
    name: 'OpenEXR',
    signature: /^v\/1\x01/,
    extensions: '.exr',
    command: 'oiiotool FILE -d float -o converted.tif',
  },
  {
    name: 'HDF4',
    signature: /^\x0e\x03\x13\x01/,
    extensions: '.h4 .hdf4 .he4',
    command: EACH_TO_TIFF,
  },
  {
    name: 'GRIB',
    signature: /^GRIB/,
    extensions: '.grib .grb .grib2 .grb2',
    command: TO_TIFF,
  },
  {
    name: 'HEIF or AVIF',
    signature: /^.{4}ftyp(avif|hei[cx]|mif1)/s,
    extensions: '.heic .heif .avif',
    command: 'heif-convert FILE converted.png',
  },
];
/* eslint-enable no-control-regex */

function refuse(path: string, { name, command }: Foreign): never {
  const quoted = /^[\w./-]+$/.test(path) ? path : `"${path}"`;
  throw unsupported(
    path,
    `it is ${name}, which tctv does not read`,
    `Convert it with \`${command.replace('FILE', () => quoted)}\``,
  );
}

export function foreignByName(path: string): Foreign | undefined {
  return FOREIGN.find(({ extensions }) => extensions.split(' ').includes(extensionOf(path)));
}

/** Refuses a file by its first bytes or, without them, by its extension. */
export function refuseForeign(path: string, head?: string): void {
  const found =
    head === undefined
      ? foreignByName(path)
      : FOREIGN.find(({ signature }) => signature?.test(head));
  if (found) refuse(path, found);
}

/** For a folder without pictures. `head` is the start of one of its files. */
export function refuseForeignFolder(folder: string, head: string): void {
  if (existsSync(join(folder, 'DICOMDIR')) || DICOM.signature?.test(head)) refuse(folder, DICOM);
}
