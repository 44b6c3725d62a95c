/** The chunks of WebP's RIFF container. */
import { bytesIn, extra } from '../carry/extras.js';
import { exifExtra, xmpExtra, type Container } from './container.js';

const HEADER_BYTES = 12;

/** These belong to the pixels, or are carried as the colour profile. */
const REMADE = ['VP8X', 'VP8 ', 'VP8L', 'ALPH', 'ICCP', 'ANIM', 'ANMF'];

/** The bit of the extended header that announces each chunk. */
const FLAGS: Partial<Record<string, number>> = { ICCP: 0x20, EXIF: 0x08, 'XMP ': 0x04 };
const ALPHA_FLAG = 0x10;

interface Chunk {
  type: string;
  data: Buffer;
}

function* chunksOf(bytes: Buffer): Generator<Chunk> {
  const end = Math.min(bytes.length, 8 + bytes.readUInt32LE(4));
  for (let at = HEADER_BYTES; at + 8 <= end;) {
    const length = bytes.readUInt32LE(at + 4);
    yield {
      type: bytes.toString('latin1', at, at + 4),
      data: bytes.subarray(at + 8, at + 8 + length),
    };
    at += 8 + length + (length % 2);
  }
}

function encode({ type, data }: Chunk): Buffer {
  const head = Buffer.from(type.padEnd(8, '\0'), 'latin1');
  head.writeUInt32LE(data.length, 4);
  return Buffer.concat([head, data], 8 + data.length + (data.length % 2));
}

export const webp: Container = {
  read: (bytes) => ({
    extras: [...chunksOf(bytes)]
      .filter(({ type }) => !REMADE.includes(type))
      .map(({ type, data }) =>
        type === 'EXIF'
          ? exifExtra(data)
          : type === 'XMP '
            ? xmpExtra(data)
            : extra(`webp:${type}`, `the chunk ${type}`, data),
      ),
  }),
  write(encoded, { extras }, [rows, columns, channels = 1]) {
    if (extras.length === 0) return [encoded];
    const chunks = [
      ...[...chunksOf(encoded)].filter(({ type }) => type !== 'VP8X' && REMADE.includes(type)),
      ...extras.map((part) => ({
        type: { exif: 'EXIF', xmp: 'XMP ' }[part.id] ?? part.id.slice(-4),
        data: bytesIn(part),
      })),
    ];
    const extended = Buffer.alloc(10);
    extended[0] = chunks.reduce(
      (flags, { type }) => flags | (FLAGS[type] ?? 0),
      channels % 2 ? 0 : ALPHA_FLAG,
    );
    extended.writeUIntLE(columns - 1, 4, 3);
    extended.writeUIntLE(rows - 1, 7, 3);
    const body = [{ type: 'VP8X', data: extended }, ...chunks].map(encode);
    return [encode({ type: 'RIFF', data: Buffer.concat([Buffer.from('WEBP'), ...body]) })];
  },
};
