/** Decodes and encodes the pixels of PNG, JPEG and WebP, through sharp. */
import sharp, { type Sharp } from 'sharp';
import { inChunks } from '../../core/async/pacing.js';
import { unkept } from '../carry/extras.js';
import type { FormatName, Metadata } from '../common/metadata.js';
import { DEFLATE_RATIO } from '../storage/deflate.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { viewOf, type Dtype } from '../storage/numbers.js';
import { isAnimated } from './png.js';

// No picture is decoded twice, so libvips's cache would only hold on to memory.
sharp.cache(false);

/** The most pixels that one byte can stand for. WebP's only limit is that on its sides. */
const PIXELS_PER_BYTE: Partial<Record<string, number>> = {
  png: 8 * DEFLATE_RATIO,
  jpeg: 1024,
  webp: Infinity,
};

/** The last few points of quality double the size for differences that rounding hides. */
const JPEG_QUALITY = 97;

/** The complaints of decoders that mean lost pixels, rather than a slip in a header. */
const HARMFUL = /premature|truncat|huffman|arithmetic|instead of RST|not enough|IDAT|checksum|CRC/i;

interface Picture {
  shape: number[];
  metadata: Metadata;
  /** EXIF's, by which the pixels are turned as they are decoded. */
  orientation: number;
}

function load(bytes: Buffer, failOn: 'warning' | 'error' = 'error'): Sharp {
  return sharp(bytes, { ignoreIcc: true, autoOrient: true, limitInputPixels: false, failOn });
}

export async function inspectPixels(bytes: Buffer, path: string): Promise<Picture> {
  const {
    format,
    autoOrient,
    space,
    hasAlpha,
    depth,
    pages = 1,
    icc,
    orientation = 1,
    isPalette,
  } = await load(bytes).metadata();
  const pixelsPerByte = PIXELS_PER_BYTE[format];
  if (pixelsPerByte === undefined)
    throw unsupported(
      path,
      `it is a ${format} picture under another name`,
      'Save it as PNG or TIFF',
    );
  if (pages > 1 || (format === 'png' && isAnimated(bytes))) {
    throw unsupported(path, 'it is an animation', 'Save it as a video, or as a folder of frames');
  }
  const { width, height } = autoOrient;
  if (width * height > bytes.length * pixelsPerByte) {
    throw corrupt(
      path,
      `its header calls for ${height} × ${width} pixels, which ${bytes.length} bytes cannot hold`,
    );
  }
  const channels = (space === 'b-w' || space === 'grey16' ? 1 : 3) + Number(hasAlpha);
  return {
    shape: channels > 1 ? [height, width, channels] : [height, width],
    metadata: {
      format: format as FormatName,
      dtype: depth === 'ushort' ? 'uint16' : 'uint8',
      kind: 'image',
      colour: channels > 1 || undefined,
      alpha: hasAlpha || undefined,
      // Inks are converted to RGB, which their profile does not describe.
      colourProfile: space === 'cmyk' ? undefined : icc?.toString('base64'),
      extras: [
        ...(space === 'cmyk' ? [unkept('the CMYK inks, which are converted to RGB')] : []),
        ...(isPalette ? [unkept('the palette, which is expanded to RGB')] : []),
      ],
    },
    orientation,
  };
}

function colourSpace(channels: number, deep: boolean): string {
  if (channels < 3) return deep ? 'grey16' : 'b-w';
  return deep ? 'rgb16' : 'srgb';
}

/** The entries of a picture, row-major. A flaw that its decoder gets past is told to `warn`. */
export async function decodePixels(
  bytes: Buffer,
  channels: number,
  dtype: Dtype,
  warn?: (complaint: string) => void,
): Promise<Buffer> {
  const deep = dtype === 'uint16';
  const decode = (failOn: 'warning' | 'error'): Promise<Buffer> => {
    // sharp drops the alpha of raw grey, so grey and alpha are taken as channels 0 and 3 of RGBA.
    const image = load(bytes, failOn).toColourspace(
      colourSpace(channels === 2 ? 4 : channels, deep),
    );
    if (channels === 4) image.ensureAlpha();
    return image.raw({ depth: deep ? 'ushort' : 'uchar' }).toBuffer();
  };
  const pixels = await decode('warning').catch(async (error: Error) => {
    if (HARMFUL.test(error.message)) throw error;
    const lenient = await decode('error');
    warn?.(error.message.split('\n')[0].replace(/^\w+: /, ''));
    return lenient;
  });
  if (channels !== 2) return pixels;
  const samples = viewOf(pixels, dtype) as Uint8Array | Uint16Array;
  await inChunks(samples.length / 2, (begin, end) => {
    for (let i = begin; i < end; i++) samples[i] = samples[2 * i + (i & 1)];
  });
  return pixels.subarray(0, pixels.length / 2);
}

/** Encodes the pixels of a TIFF, with its colour profile if it has one. */
export function encodePixels(
  tiff: Buffer,
  format: FormatName,
  channels: number,
  { dtype, colourProfile }: Partial<Metadata>,
): Promise<Buffer> {
  const image = load(tiff).toColourspace(colourSpace(channels, dtype === 'uint16'));
  if (colourProfile) image.keepIccProfile();
  if (format === 'jpeg') image.jpeg({ quality: JPEG_QUALITY, chromaSubsampling: '4:4:4' });
  else if (format === 'webp') image.webp({ lossless: true, exact: true });
  else image.png({ adaptiveFiltering: true });
  return image.toBuffer();
}
