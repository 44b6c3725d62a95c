/**
 * Unpacks a chunk of Blosc 1. zarrita's decoder does not pass on Blosc's errors, so that a chunk
 * which fails to decode would come back as whatever its memory held.
 */
import { Pacer } from '../../core/async/pacing.js';

/** Decodes one stream, of that many bytes. */
export type Unpack = (stream: Uint8Array, length: number) => Uint8Array | Promise<Uint8Array>;

const HEADER_BYTES = 16;

const FLAGS = { shuffle: 1, stored: 2, bitShuffle: 4, unsplit: 16 };

/** By the top three bits of the flags. */
const COMPRESSORS = ['blosclz', 'lz4', 'snappy', 'zlib', 'zstd'];

/** A block is cut into a stream for each byte of its numbers, if they are this narrow and this many. */
const SPLIT = { mostWidth: 16, leastCount: 128 };

/** A match of BloscLZ at this distance is followed by two bytes that add to it. */
const FAR = 8191;

function garbled(): Error {
  return new Error('it is garbled');
}

/** Blosc's own compressor: runs of literals, and matches with what came before. */
export function unpackBloscLz(stream: Uint8Array, length: number): Uint8Array {
  const output = new Uint8Array(length);
  let [from, to] = [0, 0];
  while (from < stream.length) {
    const control = stream[from] & (from++ === 0 ? 31 : 255);
    if (control < 32) {
      if (from + control >= stream.length || to + control >= length) throw garbled();
      for (let i = 0; i <= control; i++) output[to++] = stream[from++];
      continue;
    }
    let count = (control >> 5) + 2;
    for (let more = control >= 224 ? 255 : 0; more === 255;) count += more = stream[from++];
    let distance = ((control & 31) << 8) + stream[from++];
    if (distance === FAR) distance += (stream[from++] << 8) + stream[from++];
    if (!(distance < to && to + count <= length && from <= stream.length)) throw garbled();
    for (const end = to + count; to < end; to++) output[to] = output[to - distance - 1];
  }
  return output.subarray(0, to);
}

function unshuffle(block: Uint8Array, target: Uint8Array, width: number, count: number): void {
  for (let byte = 0, from = 0; byte < width; byte++)
    for (let i = 0, to = byte; i < count; i++, to += width) target[to] = block[from++];
}

/** Four bits, as the lowest of four bytes. */
const SPREAD = Uint32Array.from({ length: 16 }, (_, bits) => (bits * 0x204081) & 0x1010101);

/** The block has a row for each bit of the numbers. */
function unshuffleBits(block: Uint8Array, target: Uint8Array, width: number, count: number): void {
  const row = count / 8;
  for (let byte = 0; byte < width; byte++) {
    for (let group = 0; group < row; group++) {
      let [first, second] = [0, 0];
      for (let bit = 0; bit < 8; bit++) {
        const bits = block[(8 * byte + bit) * row + group];
        first |= SPREAD[bits & 15] << bit;
        second |= SPREAD[bits >> 4] << bit;
      }
      for (let i = 0, to = 8 * group * width + byte; i < 4; i++, to += width) {
        target[to] = first >> (8 * i);
        target[to + 4 * width] = second >> (8 * i);
      }
    }
  }
}

/** `unpackers` go by the compressors' names. The result has at most `most` bytes. */
export async function unpackBlosc(
  chunk: Buffer,
  most: number,
  unpackers: Partial<Record<string, Unpack>>,
): Promise<Uint8Array> {
  if (chunk.length < HEADER_BYTES || chunk.readUInt32LE(12) > chunk.length)
    throw new Error('it is cut short');
  const [version, , flags, width] = chunk;
  const [length, blockBytes] = [chunk.readUInt32LE(4), chunk.readUInt32LE(8)];
  if (length > most) throw new Error('it expands past the size of a chunk');
  if (version !== 2 || width === 0 || blockBytes === 0) throw garbled();
  if (flags & FLAGS.stored) return chunk.subarray(HEADER_BYTES, HEADER_BYTES + length);

  const unpack = unpackers[COMPRESSORS[flags >> 5]];
  if (!unpack) throw garbled();
  const [output, room] = [new Uint8Array(length), new Uint8Array(Math.min(length, blockBytes))];
  const splits =
    !(flags & FLAGS.unsplit) && width <= SPLIT.mostWidth && blockBytes >= width * SPLIT.leastCount;
  const pacer = new Pacer();
  for (let start = 0; start < length; start += blockBytes) {
    const target = output.subarray(start, start + blockBytes);
    const [block, count] = [room.subarray(0, target.length), Math.floor(target.length / width)];
    const streamBytes = splits && target.length === blockBytes ? count : target.length;
    let at = chunk.readUInt32LE(HEADER_BYTES + (4 * start) / blockBytes);
    for (let done = 0; done < block.length; done += streamBytes) {
      const stream = chunk.subarray(at + 4, (at += 4 + chunk.readUInt32LE(at)));
      const bytes = stream.length === streamBytes ? stream : await unpack(stream, streamBytes);
      if (at > chunk.length || bytes.length !== streamBytes) throw garbled();
      block.set(bytes, done);
    }
    // What is left over after the whole numbers, and a count that fills no whole bytes of bits, are not shuffled.
    target.set(block);
    if (flags & FLAGS.shuffle && width > 1) unshuffle(block, target, width, count);
    else if (flags & FLAGS.bitShuffle && count % 8 === 0)
      unshuffleBits(block, target, width, count);
    if (pacer.due) await pacer.rest();
  }
  return output;
}
