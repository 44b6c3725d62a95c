/** Decodes one strip or tile of a TIFF page. */
import type { Pacer } from '../../core/async/pacing.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { NUMBER_TYPES, swapBytes, viewOf } from '../storage/numbers.js';
import { allocate, SMALL_BYTES } from '../storage/store.js';
import { codecOf, FAX } from './codecs.js';
import { levelsOf } from './levels.js';
import { CONVERT, type Page } from './pages.js';
import { COMPRESSION, PHOTOMETRIC, PREDICTOR } from './tags.js';

/** The compressions to which a predictor applies: LZW, Deflate and Zstandard. */
const PREDICTED = [5, 8, 32946, 50000];

/** A block that a sparse file leaves out. */
export function isAbsent(page: Page, block: number): boolean {
  return page.offsets[block] === 0 && page.byteCounts[block] === 0;
}

/** The channels that a page is read as. */
export function channelsOf(page: Page): number {
  return page.photometric === PHOTOMETRIC.palette ? 3 : page.samples;
}

export function predictorOf(page: Page): number {
  return PREDICTED.includes(page.compression) ? page.number('Predictor', 1) : PREDICTOR.none;
}

/** Refuses a page that cannot be decoded, or whose blocks cannot hold what it declares. */
export function checkBlocks(page: Page): void {
  const { file, photometric, compression, bits } = page;
  const { ratio } = codecOf(page);
  const isPalette = photometric === PHOTOMETRIC.palette;
  if (isPalette && (page.samples > 1 || page.numbers('ColorMap').length !== 3 * 2 ** bits)) {
    throw corrupt(file.path, 'its palette is incomplete');
  }
  const isUnusual =
    (photometric === PHOTOMETRIC.yCbCr && (compression !== COMPRESSION.jpeg || page.planar)) ||
    (isPalette && bits > 8) ||
    (page.number('FillOrder', 1) !== 1 && !FAX.includes(compression)) ||
    page.number('Predictor', 1) > PREDICTOR.floatingPoint;
  if (isUnusual)
    throw unsupported(file.path, 'its colours or bits are arranged unusually', CONVERT);
  page.offsets.forEach((offset, block) => {
    file.require(offset, page.byteCounts[block]);
    const needed = (page.tiled ? page.blockRows : page.locate(block).rows) * page.rowBytes;
    if (needed > (isAbsent(page, block) ? SMALL_BYTES : page.byteCounts[block] * ratio)) {
      throw corrupt(
        file.path,
        `a block of ${page.byteCounts[block]} bytes cannot hold the ${needed} that it declares`,
      );
    }
  });
}

function accumulate(row: Uint8Array, width: number, step: number): void {
  if (width === 8) {
    const words = new BigUint64Array(row.buffer, row.byteOffset, row.length / 8);
    for (let i = step; i < words.length; i++) words[i] += words[i - step];
    return;
  }
  const words = viewOf(
    row,
    width === 1 ? 'uint8' : width === 2 ? 'uint16' : 'uint32',
  ) as Uint32Array;
  for (let i = step; i < words.length; i++) words[i] += words[i - step];
}

/** Undoes the byte order and the predictor of a row of whole samples, in place. */
function restoreRow(row: Buffer, page: Page, predictor: number): void {
  const width = page.bits / 8;
  if (predictor !== PREDICTOR.floatingPoint) {
    if (page.form.bigEndian) swapBytes(row, width);
    if (predictor === PREDICTOR.horizontal) accumulate(row, width, page.blockSamples);
    return;
  }
  // Adobe's TIFF Technical Note 3: differences of bytes, grouped from the most significant down.
  accumulate(row, 1, page.blockSamples);
  const grouped = Uint8Array.from(row);
  const count = row.length / width;
  for (let byte = 0; byte < width; byte++) {
    const group = (width - 1 - byte) * count;
    for (let i = 0; i < count; i++) row[i * width + byte] = grouped[group + i];
  }
}

/** Unpacks samples that are not whole bytes, and applies a palette or makes white the greatest. */
function expandRow(row: Buffer, target: Buffer, page: Page, palette: readonly number[]): void {
  const { bits } = page;
  const greatest = 2 ** bits - 1;
  const samples = viewOf(target, page.dtype) as Uint8Array | Uint16Array;
  const levels = levelsOf(page);
  for (let i = 0; i < samples.length / (palette.length > 0 ? 3 : 1); i++) {
    const at = (i * bits) >> 3;
    const window = (row[at] << 16) | (row[at + 1] << 8) | row[at + 2];
    const value = (window >> (24 - bits - ((i * bits) & 7))) & greatest;
    if (palette.length === 0) samples[i] = levels?.toValue(value) ?? value;
    else for (let c = 0; c < 3; c++) samples[3 * i + c] = palette[c * (greatest + 1) + value];
  }
}

/** Whether a page's samples are used as they are stored. */
export function isPlain(page: Page): boolean {
  return page.photometric !== PHOTOMETRIC.palette && !levelsOf(page);
}

function paletteOf(page: Page): number[] {
  const map = page.photometric === PHOTOMETRIC.palette ? page.numbers('ColorMap') : [];
  // Some writers put 8-bit colours in the 16-bit map.
  return map.some((level) => level > 255) ? map.map((level) => level >> 8) : map;
}

/** The part of a block that lies within the image: row-major and little-endian. */
export async function decodeBlock(page: Page, block: number, pacer: Pacer): Promise<Buffer> {
  const { file, rowBytes } = page;
  const { rows, columns } = page.locate(block);
  const stored = allocate(page.blockRows * rowBytes, file.path);
  const compressed = await file.read(page.offsets[block], page.byteCounts[block]);
  const length = await codecOf(page).decode(compressed, stored, pacer, page, rows);
  if (length > stored.length)
    throw corrupt(file.path, `a block expands past the ${stored.length} bytes that it declares`);
  if (length < rows * rowBytes) throw corrupt(file.path, 'a block ends too early');

  const predictor = predictorOf(page);
  const keptBytes = columns * (page.planar ? 1 : channelsOf(page)) * NUMBER_TYPES[page.dtype].bytes;
  const kept = isPlain(page) ? stored : allocate(rows * keptBytes, file.path);
  const palette = paletteOf(page);
  for (let y = 0; y < rows; y++) {
    const row = stored.subarray(y * rowBytes, (y + 1) * rowBytes);
    if (page.bits % 8 === 0) restoreRow(row, page, predictor);
    if (isPlain(page)) row.copy(kept, y * keptBytes, 0, keptBytes);
    else expandRow(row, kept.subarray(y * keptBytes, (y + 1) * keptBytes), page, palette);
    if (pacer.due) await pacer.rest();
  }
  return kept.subarray(0, rows * keptBytes);
}
