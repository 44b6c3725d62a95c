/** Reads BMP pictures. */
import type { Reader } from '../common/format.js';
import { corrupt, unsupported } from '../storage/failures.js';
import type { Store } from '../storage/store.js';

const FILE_HEADER_BYTES = 14;
/** OS/2's header, with 16-bit sizes and three bytes a colour. */
const CORE_HEADER_BYTES = 12;
const COMPRESSION = { none: 0, bitFields: 3, alphaBitFields: 6 };

interface Bitmap {
  rows: number;
  columns: number;
  topDown: boolean;
  bits: number;
  offset: number;
  /** Red, green and blue by index; or else the bits of a pixel that hold each channel. */
  palette: number[][];
  masks: number[];
}

function masksOf(head: Buffer, bits: number, compression: number): number[] {
  if (compression === COMPRESSION.none)
    return bits === 16 ? [0x7c00, 0x3e0, 0x1f] : [0xff0000, 0xff00, 0xff];
  const hasAlpha =
    (head.readUInt32LE(14) >= 56 || compression === COMPRESSION.alphaBitFields) &&
    head.readUInt32LE(66) !== 0;
  return (hasAlpha ? [54, 58, 62, 66] : [54, 58, 62]).map((at) => head.readUInt32LE(at));
}

async function readHeader(file: Store): Promise<Bitmap> {
  const head = await file.readUpTo(0, 2048);
  if (head.toString('latin1', 0, 2) !== 'BM')
    throw corrupt(file.path, 'it lacks the signature of BMP');
  const [offset, headerBytes] = [head.readUInt32LE(10), head.readUInt32LE(14)];
  const isCore = headerBytes === CORE_HEADER_BYTES;
  const [columns, height] = isCore
    ? [head.readUInt16LE(18), head.readUInt16LE(20)]
    : [head.readInt32LE(18), head.readInt32LE(22)];
  const bits = head.readUInt16LE(isCore ? 24 : 28);
  const compression = isCore ? COMPRESSION.none : head.readUInt32LE(30);
  if (
    ![1, 2, 4, 8, 16, 24, 32].includes(bits) ||
    !Object.values(COMPRESSION).includes(compression)
  ) {
    throw unsupported(file.path, 'it is a compressed or unusual BMP', 'Save it as PNG');
  }
  const colours = bits > 8 ? 0 : Math.min(2 ** bits, (isCore ? 0 : head.readUInt32LE(46)) || 256);
  const palette = Array.from({ length: colours }, (_, index) => {
    const at = FILE_HEADER_BYTES + headerBytes + index * (isCore ? 3 : 4);
    return [2, 1, 0].map((channel) => head.readUInt8(at + channel));
  });
  const masks = bits > 8 ? masksOf(head, bits, compression) : [];
  return { rows: Math.abs(height), columns, topDown: height < 0, bits, offset, palette, masks };
}

function decodeRow(
  stored: Buffer,
  row: Buffer,
  { columns, bits, palette, masks }: Bitmap,
  path: string,
): void {
  const channels = row.length / columns;
  for (let x = 0; x < columns; x++) {
    if (bits > 8) {
      const pixel = stored.readUIntLE((x * bits) / 8, bits / 8);
      for (let c = 0; c < channels; c++)
        row[x * channels + c] = Math.round((255 * ((pixel & masks[c]) >>> 0)) / masks[c]);
      continue;
    }
    const index = (stored[(x * bits) >> 3] >> (8 - bits - ((x * bits) & 7))) & (2 ** bits - 1);
    if (index >= palette.length) throw corrupt(path, 'a pixel lies outside its palette');
    for (let c = 0; c < channels; c++) row[x * channels + c] = palette[index][c];
  }
}

/** BMP has no grey type: a palette that runs evenly from black to white stands for one. */
function isGrey({ palette, bits }: Bitmap): boolean {
  const step = bits === 1 ? 255 : 1;
  return (
    palette.length > 0 &&
    palette.every((colour, index) => colour.every((level) => level === index * step))
  );
}

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const bitmap = await readHeader(file);
    const { rows, columns, bits, offset } = bitmap;
    const rowBytes = 4 * Math.ceil((columns * bits) / 32);
    file.require(offset, rows * rowBytes);
    const channels = isGrey(bitmap) ? 1 : Math.max(3, bitmap.masks.length);
    const shape = channels > 1 ? [rows, columns, channels] : [rows, columns];
    const source = input.unpacked({ shape, dtype: 'uint8' }, async ({ store }) => {
      const row = Buffer.alloc(columns * channels);
      for (let y = 0; y < rows; y++) {
        decodeRow(await file.read(offset + y * rowBytes, rowBytes), row, bitmap, input.path);
        await store.write(row, (bitmap.topDown ? y : rows - 1 - y) * row.length);
      }
    });
    return {
      source,
      metadata: {
        format: 'bmp',
        dtype: 'uint8',
        kind: 'image',
        colour: channels > 1 || undefined,
        alpha: channels === 4 || undefined,
      },
    };
  },
};
