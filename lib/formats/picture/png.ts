/** The ancillary chunks of PNG. */
import { crc32 } from 'node:zlib';
import { bytesIn, extra } from '../carry/extras.js';
import type { Extra } from '../common/metadata.js';
import {
  bigEndian,
  exifExtra,
  startsWith,
  xmpExtra,
  type Container,
  type Contents,
} from './container.js';

const SIGNATURE_BYTES = 8;
const METRES_PER_INCH = 0.0254;
const XMP_PREFIX = 'XML:com.adobe.xmp\0\0\0\0\0';

/** These belong to the pixels, are carried as the colour profile, or are false of other pixels. */
const REMADE = /^([A-Z]...|tRNS|iCCP|hIST|acTL|fcTL|fdAT|iDOT|dSIG)$/;

const NAMES: Partial<Record<string, string>> = {
  tEXt: 'the text',
  zTXt: 'the text',
  iTXt: 'the text',
  gAMA: 'the gamma',
};

function* chunksOf(bytes: Buffer): Generator<{ type: string; data: Buffer; whole: Buffer }> {
  for (let at = SIGNATURE_BYTES; at + 12 <= bytes.length;) {
    const whole = bytes.subarray(at, (at += 12 + bytes.readUInt32BE(at)));
    if (at > bytes.length) return;
    const type = whole.toString('latin1', 4, 8);
    yield { type, data: whole.subarray(8, -4), whole };
    if (type === 'IEND') return;
  }
}

function dataOf(name: string, bytes: Buffer): Buffer | undefined {
  return [...chunksOf(bytes)].find(({ type }) => type === name)?.data;
}

export function isAnimated(bytes: Buffer): boolean {
  const control = dataOf('acTL', bytes);
  return control !== undefined && control.length >= 4 && control.readUInt32BE() > 1;
}

function chunk(type: string, ...data: Buffer[]): Buffer {
  const body = Buffer.concat([Buffer.from(type, 'latin1'), ...data]);
  return Buffer.concat([bigEndian(4, body.length - 4), body, bigEndian(4, crc32(body))]);
}

/** The background as the pixels are read: a palette expanded, and few bits scaled to eight. */
function expandedBackground(data: Buffer, bytes: Buffer): Buffer {
  const [header, palette] = [dataOf('IHDR', bytes), dataOf('PLTE', bytes)];
  if (data.length === 1)
    return bigEndian(2, ...(palette?.subarray(3 * data[0], 3 * data[0] + 3) ?? []));
  const top = 2 ** (header?.at(8) ?? 8) - 1;
  return top < 255 ? Buffer.of(0, (data[1] * 255) / top) : data;
}

function chunkOf(part: Extra, channels: number): Buffer[] {
  const data = bytesIn(part);
  if (part.id === 'exif') return [chunk('eXIf', data)];
  if (part.id === 'xmp') return [chunk('iTXt', Buffer.from(XMP_PREFIX), data)];
  const type = part.id.slice('png:'.length);
  // One value a channel. A transparent colour has become a channel, which is given the first's bits.
  if (type === 'sBIT' && data.length > 0) return [chunk(type, Buffer.alloc(channels, data))];
  return type === 'bKGD' && data.length !== (channels < 3 ? 2 : 6) ? [] : [chunk(type, data)];
}

export const png: Container = {
  read(bytes) {
    const contents: Contents = { extras: [] };
    for (const { type, data, whole } of chunksOf(bytes)) {
      if (
        REMADE.test(type) ||
        crc32(whole.subarray(4, -4)) !== whole.readUInt32BE(whole.length - 4)
      )
        continue;
      if (type === 'pHYs' && data[8] === 1)
        contents.resolution = [
          data.readUInt32BE(0) * METRES_PER_INCH,
          data.readUInt32BE(4) * METRES_PER_INCH,
        ];
      else if (type === 'eXIf') contents.extras.push(exifExtra(data));
      else if (type === 'iTXt' && startsWith(data, XMP_PREFIX))
        contents.extras.push(xmpExtra(data.subarray(XMP_PREFIX.length)));
      else if (type === 'bKGD')
        contents.extras.push(extra('png:bKGD', 'the background', expandedBackground(data, bytes)));
      else contents.extras.push(extra(`png:${type}`, NAMES[type] ?? `the chunk ${type}`, data));
    }
    return contents;
  },
  write(encoded, { extras, resolution }, shape) {
    // The encoder adds a resolution that nobody gave it.
    const [header, ...rest] = [...chunksOf(encoded)].filter(({ type }) => REMADE.test(type));
    const perMetre = resolution?.map((dots) => dots / METRES_PER_INCH);
    const isReplaced = ({ id }: Extra): boolean => id === 'png:pHYs' && perMetre !== undefined;
    return [
      encoded.subarray(0, SIGNATURE_BYTES),
      header.whole,
      ...(perMetre ? [chunk('pHYs', bigEndian(4, ...perMetre), Buffer.of(1))] : []),
      ...extras.flatMap((part) => (isReplaced(part) ? [] : chunkOf(part, shape.at(2) ?? 1))),
      ...rest.map(({ whole }) => whole),
    ];
  },
};
