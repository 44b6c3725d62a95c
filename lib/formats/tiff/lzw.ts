/** Decodes TIFF's LZW into a buffer of known size. */
import type { Pacer } from '../../core/async/pacing.js';

const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
const TABLE_SIZE = 4096;

/**
 * TIFF 6.0, section 13. Each string of the table already lies in the output, so an entry is only
 * a position and a length. Resolves to the bytes produced, or Infinity as soon as they overflow.
 */
export async function decodeLzw(
  input: Uint8Array,
  output: Uint8Array,
  pacer: Pacer,
): Promise<number> {
  const starts = new Uint32Array(TABLE_SIZE);
  const lengths = new Uint16Array(TABLE_SIZE);
  let free = FIRST_FREE;
  let width = 9;
  let written = 0;
  let previousLength = 0;
  for (let at = 0, bits = 0, held = 0; ;) {
    for (; held < width && at < input.length; held += 8) bits = (bits << 8) | input[at++];
    if (held < width) return written;
    held -= width;
    const code = (bits >>> held) & ((1 << width) - 1);
    if (code === END) return written;
    if (code === CLEAR) {
      [free, width, previousLength] = [FIRST_FREE, 9, 0];
      if (pacer.due) await pacer.rest();
      continue;
    }
    if (previousLength > 0 && free < TABLE_SIZE) {
      starts[free] = written - previousLength;
      lengths[free++] = previousLength + 1;
      // TIFF widens its codes one entry early.
      if (free === (1 << width) - 1 && width < 12) width++;
    }
    if (code >= free) return written;
    const length = code < CLEAR ? 1 : lengths[code];
    if (written + length > output.length) return Infinity;
    if (code < CLEAR) output[written] = code;
    else
      for (let i = 0, start = starts[code]; i < length; i++)
        output[written + i] = output[start + i];
    written += length;
    previousLength = length;
  }
}
