/** Encodes the strips or tiles of a page: the inverse of blocks.ts, with Deflate as the one codec. */
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import type { Pacer } from '../../../core/async/pacing.js';
import { swapBytes } from '../../storage/numbers.js';
import type { Storage } from '../arrangement.js';
import { levelsOf } from '../levels.js';
import type { Block } from '../stack.js';
import { PREDICTOR } from '../tags.js';

/** Within a few percent of the default level's size on measured data, in a third of its time. */
const LEVEL = 3;

/** Plane by plane, then row by row. */
export function blocksOf({
  rows,
  columns,
  samples,
  planar,
  blockRows,
  blockColumns,
}: Storage): Block[] {
  const blocks: Block[] = [];
  for (let plane = 0; plane < (planar ? samples : 1); plane++)
    for (let row = 0; row < rows; row += blockRows)
      for (let column = 0; column < columns; column += blockColumns)
        blocks.push({
          row,
          column,
          plane,
          rows: Math.min(blockRows, rows - row),
          columns: Math.min(blockColumns, columns - column),
        });
  return blocks;
}

export function rowBytesOf({ blockColumns, planar, samples, bits }: Storage): number {
  return Math.ceil((blockColumns * (planar ? 1 : samples) * bits) / 8);
}

function difference(row: Buffer, width: number, step: number): void {
  const Words = width === 1 ? Uint8Array : width === 2 ? Uint16Array : Uint32Array;
  const words = new Words(row.buffer as ArrayBuffer, row.byteOffset, row.length / width);
  for (let i = words.length - 1; i >= step; i--) words[i] -= words[i - step];
}

/** Applies the predictor and the byte order to a row of whole samples, in place. */
function predictRow(
  row: Buffer,
  { bits, predictor, planar, samples }: Storage,
  bigEndian: boolean,
): void {
  const [width, step] = [bits / 8, planar ? 1 : samples];
  if (predictor !== PREDICTOR.floatingPoint) {
    if (predictor === PREDICTOR.horizontal) difference(row, width, step);
    if (bigEndian) swapBytes(row, width);
    return;
  }
  const mingled = Uint8Array.from(row);
  const count = row.length / width;
  for (let byte = 0; byte < width; byte++) {
    const group = (width - 1 - byte) * count;
    for (let i = 0; i < count; i++) row[group + i] = mingled[i * width + byte];
  }
  difference(row, 1, step);
}

/** `values` are those of the block that lie within the image: row-major and little-endian. */
export async function encodeBlock(
  values: Buffer,
  { rows }: Block,
  storage: Storage,
  { nodata, bigEndian = false }: { nodata?: number; bigEndian?: boolean },
  pacer: Pacer,
): Promise<Buffer> {
  const { bits } = storage;
  const [rowBytes, givenBytes] = [rowBytesOf(storage), values.length / rows];
  const stored = Buffer.alloc((storage.tiled ? storage.blockRows : rows) * rowBytes);
  const levels = levelsOf(storage);
  const width = Math.ceil(bits / 8);
  for (let y = 0; y < rows; y++) {
    const row = stored.subarray(y * rowBytes, (y + 1) * rowBytes);
    const given = values.subarray(y * givenBytes, (y + 1) * givenBytes);
    if (!levels) given.copy(row);
    for (let i = 0; levels && i < givenBytes / width; i++) {
      const sample = levels.toSample(given.readUIntLE(i * width, width), nodata);
      const window = sample << (24 - bits - ((i * bits) & 7));
      for (let byte = 0; byte < 3; byte++)
        row[((i * bits) >> 3) + byte] |= window >> (16 - 8 * byte);
    }
    if (bits % 8 === 0) predictRow(row, storage, bigEndian);
    if (pacer.due) await pacer.rest();
  }
  return storage.compressed ? promisify(deflate)(stored, { level: LEVEL }) : stored;
}
