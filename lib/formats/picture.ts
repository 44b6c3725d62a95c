// PNG, JPEG and WebP, through sharp.
import sharp, { type Sharp } from 'sharp';
import { inChunks } from '../core/pacing.js';
import { wholeWindow } from '../core/window.js';
import type { Reader, Writer } from './common/format.js';
import type { FormatName, Metadata } from './common/metadata.js';
import { formatByExtension } from './common/recognise.js';
import { DEFLATE_RATIO } from './storage/deflate.js';
import { cannotHold, corrupt, unsupported } from './storage/failures.js';
import { viewOf } from './storage/numbers.js';
import { endOf } from './storage/raw-array.js';
import { checkFitsMemory } from './storage/store.js';
import { describeArray } from './tiff/write.js';

// No picture is decoded twice, so libvips's cache would only hold on to memory.
sharp.cache(false);

/** The most pixels that one byte can stand for. WebP's only limit is that on its sides. */
const PIXELS_PER_BYTE: Partial<Record<string, number>> = {
  png: 8 * DEFLATE_RATIO,
  jpeg: 1024,
  webp: Infinity,
};

const LONGEST_SIDE: Partial<Record<FormatName, number>> = { jpeg: 65500, webp: 16383 };

/** The last few points of quality double the size for differences that rounding hides. */
const JPEG_QUALITY = 97;

interface Picture {
  shape: number[];
  metadata: Metadata;
}

function load(bytes: Buffer): Sharp {
  return sharp(bytes, { ignoreIcc: true, autoOrient: true, limitInputPixels: false });
}

function isAnimatedPng(bytes: Buffer): boolean {
  for (let at = 8; at + 12 <= bytes.length; at += 12 + bytes.readUInt32BE(at)) {
    const type = bytes.toString('latin1', at + 4, at + 8);
    if (type === 'IDAT') break;
    if (type === 'acTL') return bytes.readUInt32BE(at + 8) > 1;
  }
  return false;
}

export async function inspectPicture(bytes: Buffer, path: string): Promise<Picture> {
  const {
    format,
    autoOrient,
    space,
    hasAlpha,
    depth,
    pages = 1,
    icc,
  } = await load(bytes).metadata();
  const pixelsPerByte = PIXELS_PER_BYTE[format];
  if (pixelsPerByte === undefined)
    throw unsupported(
      path,
      `it is a ${format} picture under another name`,
      'Save it as PNG or TIFF',
    );
  if (pages > 1 || (format === 'png' && isAnimatedPng(bytes))) {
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
    },
  };
}

function colourSpace(channels: number, deep: boolean): string {
  if (channels < 3) return deep ? 'grey16' : 'b-w';
  return deep ? 'rgb16' : 'srgb';
}

/** The entries of a picture, row-major. */
export async function decodePicture(
  bytes: Buffer,
  { shape, metadata: { dtype } }: Picture,
): Promise<Buffer> {
  const channels = shape.at(2) ?? 1;
  const deep = dtype === 'uint16';
  // sharp drops the alpha of raw grey, so grey and alpha are taken as channels 0 and 3 of RGBA.
  const pixels = await load(bytes)
    .toColourspace(colourSpace(channels === 2 ? 4 : channels, deep))
    .raw({ depth: deep ? 'ushort' : 'uchar' })
    .toBuffer();
  if (channels !== 2) return pixels;
  const samples = viewOf(pixels, dtype) as Uint8Array | Uint16Array;
  await inChunks(samples.length / 2, (begin, end) => {
    for (let i = begin; i < end; i++) samples[i] = samples[2 * i + (i & 1)];
  });
  return pixels.subarray(0, pixels.length / 2);
}

export function decodeGreyTiff(bytes: Buffer): Promise<Buffer> {
  return load(bytes).toColourspace('b-w').raw().toBuffer();
}

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const bytes = await file.read(0, file.size);
    const picture = await inspectPicture(bytes, input.path);
    const layout = { shape: picture.shape, dtype: picture.metadata.dtype };
    checkFitsMemory(endOf(layout), input.path);
    input.residentBytes += bytes.length + endOf(layout);
    const source = input.unpacked(layout, async (array) => {
      await array.writeBytes(wholeWindow(layout.shape), await decodePicture(bytes, picture));
    });
    return { source, metadata: picture.metadata };
  },
};

export const writer: Writer = {
  capacity(path, { shape, metadata }) {
    const format = formatByExtension(path) ?? 'png';
    const channels = shape.at(2) ?? 1;
    const allowed = format === 'jpeg' ? [1, 3] : [1, 2, 3, 4];
    if (shape.length > 3 || !allowed.includes(channels)) {
      throw cannotHold(
        path,
        shape,
        `${format.toUpperCase()} holds one picture of ${allowed.join(' or ')} channels`,
      );
    }
    const longest = LONGEST_SIDE[format] ?? Infinity;
    if (Math.max(shape[0], shape[1]) > longest)
      throw cannotHold(path, shape, `no side may exceed ${longest}`);
    const warnings = [];
    if (format === 'jpeg')
      warnings.push(`JPEG is lossy, so ${path} will not hold the exact values. PNG would.`);
    if (format === 'webp' && channels < 3)
      warnings.push(`WebP has no grey, so ${path} will hold three equal channels.`);
    if (channels % 2 === 0 && metadata?.format && !metadata.alpha)
      warnings.push(`Viewers will show the last channel of ${path} as opacity.`);
    return { dtypes: format === 'png' ? ['uint8', 'uint16'] : ['uint8'], warnings };
  },
  async begin({ path, format, shape, dtype, metadata }, staging) {
    const channels = shape.at(2) ?? 1;
    // sharp attaches a profile without converting to it only if its input has it: hence a TIFF.
    const { colourProfile } = metadata;
    const described = { colour: channels > 1, alpha: channels % 2 === 0, colourProfile };
    const array = await staging.spool(
      ...(await describeArray({ shape, dtype, metadata: described })),
    );
    const finish = async (): Promise<void> => {
      const image = load(await array.store.read(0, array.store.size)).toColourspace(
        colourSpace(channels, dtype === 'uint16'),
      );
      if (colourProfile) image.keepIccProfile();
      if (format === 'jpeg') image.jpeg({ quality: JPEG_QUALITY, chromaSubsampling: '4:4:4' });
      else if (format === 'webp') image.webp({ lossless: true, exact: true });
      else image.png({ adaptiveFiltering: true });
      await staging.save(path, [await image.toBuffer()]);
    };
    return { array, finish };
  },
};
