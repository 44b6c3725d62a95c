/** The decoders of TIFF's blocks. Each is given its room, so that none grows without limit. */
import { inflateSync } from 'node:zlib';
import type { Pacer } from '../../core/async/pacing.js';
import { DEFLATE_RATIO, Deflated } from '../storage/deflate.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { MemoryStore, TRANSFER_BYTES } from '../storage/store.js';
import { fieldsOf, toBlock } from './directory.js';
import { decodeLzw } from './lzw.js';
import { CONVERT, type Page } from './pages.js';
import { EXTRA_SAMPLE, PHOTOMETRIC, type TagName, type TagValue } from './tags.js';

export interface Codec {
  /** The most by which it can expand its input. */
  ratio: number;
  /** Resolves to the number of bytes that the input holds, or to more than fit if it overflows. */
  decode(
    input: Buffer,
    output: Buffer,
    pacer: Pacer,
    page: Page,
    rows: number,
  ): number | Promise<number>;
}

const none: Codec = { ratio: 1, decode: (input, output) => input.copy(output) };

const deflate: Codec = {
  ratio: DEFLATE_RATIO,
  async decode(input, output, _pacer, { file }) {
    // A small block takes less time than a trip to the thread pool.
    if (output.length <= TRANSFER_BYTES) {
      try {
        return inflateSync(input, { maxOutputLength: output.length }).copy(output);
      } catch (error) {
        if (error instanceof RangeError) return Infinity;
        throw error;
      }
    }
    let written = 0;
    for await (const chunk of new Deflated(new MemoryStore(file.path, input), 'zlib').chunks()) {
      if (chunk.copy(output, written) < chunk.length) return Infinity;
      written += chunk.length;
    }
    return written;
  },
};

/** TIFF 6.0, section 9. */
const packBits: Codec = {
  ratio: 64,
  async decode(input, output, pacer) {
    let written = 0;
    for (let at = 0, runs = 0; at < input.length && written < output.length; runs++) {
      const code = input.readInt8(at++);
      if (code === -128) continue;
      const length = Math.abs(code) + 1;
      if (written + length > output.length) return Infinity;
      if (at + (code < 0 ? 1 : length) > input.length) break;
      if (code < 0) output.fill(input[at++], written, written + length);
      else at += input.copy(output, written, at, at + length);
      written += length;
      if (runs % 1024 === 0 && pacer.due) await pacer.rest();
    }
    return written;
  },
};

const zstd: Codec = {
  // Four bytes can stand for a run of 128 KiB (RFC 8878, 3.1.1.2).
  ratio: (128 << 10) / 4,
  async decode(input, output, _pacer, { file }) {
    const decoder = new (await import('zstddec')).ZSTDDecoder();
    await decoder.init();
    // The decoder gives no bytes, and no reason, whenever it fails.
    const decoded = decoder.decode(input, output.length);
    if (decoded.length === 0) {
      throw corrupt(
        file.path,
        `a block is garbled, or expands past the ${output.length} bytes that it declares`,
      );
    }
    output.set(decoded);
    return decoded.length;
  },
};

/** A block as a TIFF of its own, for the libtiff inside sharp to decode. */
function asTiff(
  block: Buffer,
  page: Page,
  rows: number,
  tags: Partial<Record<TagName, TagValue>>,
): Buffer {
  const head = (offset: number): Buffer =>
    toBlock(
      fieldsOf({
        ImageWidth: [page.blockColumns],
        ImageLength: [rows],
        BitsPerSample: new Array<number>(page.blockSamples).fill(page.bits),
        SamplesPerPixel: [page.blockSamples],
        Compression: [page.compression],
        PhotometricInterpretation: [PHOTOMETRIC.blackIsZero],
        StripOffsets: [offset],
        StripByteCounts: [block.length],
        ...tags,
      }),
    );
  return Buffer.concat([head(head(0).length), block]);
}

/** Only the page says whether the components are colours or YCbCr. A JPEG decoder would guess. */
const jpeg: Codec = {
  ratio: 1e6,
  async decode(input, output, _pacer, page, rows) {
    const { decodePixels } = await import('../picture/pixels.js');
    const { blockSamples: channels, photometric } = page;
    if (page.bits !== 8 || channels > 4)
      throw unsupported(
        page.file.path,
        'its JPEG blocks are not of 8 bits and 1 to 4 bands',
        CONVERT,
      );
    const plain = channels < 3 ? PHOTOMETRIC.blackIsZero : PHOTOMETRIC.rgb;
    const height = page.tiled ? page.blockRows : rows;
    const tiff = asTiff(input, page, height, {
      PhotometricInterpretation: [photometric === PHOTOMETRIC.yCbCr ? photometric : plain],
      ExtraSamples: channels % 2 === 0 ? [EXTRA_SAMPLE.alpha] : [],
      YCbCrSubSampling: page.numbers('YCbCrSubSampling'),
      JPEGTables: page.numbers('JPEGTables'),
    });
    return (await decodePixels(tiff, channels, 'uint8')).copy(output);
  },
};

/** A WebP block is a picture of its own, which leaves out an alpha that is all opaque. */
const webp: Codec = {
  ratio: 1e6,
  async decode(input, output, _pacer, page) {
    const { decodePixels, inspectPixels } = await import('../picture/pixels.js');
    const [rows, columns, channels = 1] = (await inspectPixels(input, page.file.path)).shape;
    if (
      columns !== page.blockColumns ||
      channels > page.blockSamples ||
      page.blockSamples > 4 ||
      page.bits !== 8
    )
      throw unsupported(
        page.file.path,
        'its compressed blocks differ from its size or channels',
        CONVERT,
      );
    return rows > page.blockRows
      ? Infinity
      : (await decodePixels(input, page.blockSamples, 'uint8')).copy(output);
  },
};

/** The CCITT compressions of black-and-white pictures. */
export const FAX = [2, 3, 4];

const fax: Codec = {
  ratio: 1e6,
  async decode(input, output, pacer, page, rows) {
    const { decodePixels } = await import('../picture/pixels.js');
    const { blockColumns: columns, rowBytes } = page;
    const options = { FillOrder: page.numbers('FillOrder'), T4Options: page.numbers('T4Options') };
    const pixels = await decodePixels(asTiff(input, page, rows, options), 1, 'uint8');
    for (let y = 0; y < rows; y++) {
      for (let x = 0; x < columns; x++)
        output[y * rowBytes + (x >> 3)] |= (pixels[y * columns + x] & 0x80) >> (x & 7);
      if (pacer.due) await pacer.rest();
    }
    return rows * Math.ceil(columns / 8);
  },
};

const CODECS: Partial<Record<number, Codec>> = {
  ...Object.fromEntries(FAX.map((compression) => [compression, fax])),
  1: none,
  5: { ratio: 4096, decode: decodeLzw },
  7: jpeg,
  8: deflate,
  32773: packBits,
  32946: deflate,
  50000: zstd,
  50001: webp,
};

export function codecOf({ compression, file }: Page): Codec {
  const codec = CODECS[compression];
  if (codec) return codec;
  throw unsupported(
    file.path,
    `it uses compression ${compression}, not LZW, Deflate, PackBits, Zstandard, JPEG, WebP or CCITT`,
    CONVERT,
  );
}
