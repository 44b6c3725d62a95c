/** Samples of few bits, and bytes in which white is zero, are read as ordinary grey levels. */
import { PHOTOMETRIC } from './tags.js';

export interface Levels {
  toValue: (sample: number) => number;
  /** The nearest sample. It is that of `nodata` only for that very value. */
  toSample: (value: number, nodata?: number) => number;
}

/** Undefined for samples that are read as they are stored. */
export function levelsOf({
  bits,
  photometric,
}: {
  bits: number;
  photometric: number;
}): Levels | undefined {
  const inverts = photometric === PHOTOMETRIC.whiteIsZero;
  if (bits % 8 === 0 && !(inverts && bits === 8)) return undefined;
  const greatest = 2 ** bits - 1;
  const scale = bits < 8 ? 255 / greatest : 1;
  const flipped = (level: number): number => (inverts ? greatest - level : level);
  return {
    toValue: (sample) => Math.round(flipped(sample) * scale),
    toSample(value, nodata = NaN) {
      const level = Math.min(greatest, Math.round(value / scale));
      if (value === nodata || level !== Math.round(nodata / scale)) return flipped(level);
      return flipped(level + (level < greatest && value > nodata ? 1 : -1));
    },
  };
}
