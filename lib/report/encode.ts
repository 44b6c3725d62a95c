/** Packs sampled values into the page. */
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import { inChunks } from '../core/async/pacing.js';
import { GAP_LEVEL, type Range } from './page/payload.js';

/** Values looked at to find the ranges: enough to place the percentiles, and quick to sort. */
const PROBES = 20_000;

/** The share of values at each end that may saturate, so that a hot pixel darkens no picture. */
const SATURATED_SHARE = 0.001;

/** How many shown ranges the levels reach past each end. More shows taller spikes, less finely. */
const HEADROOM = 4;

/** Steps of the golden ratio never fall into step with an axis. */
function probesOf(values: Float64Array): Float64Array {
  return Float64Array.from(
    { length: PROBES },
    (_, probe) => values[Math.floor(((probe * 0.6180339887498949) % 1) * values.length)],
  );
}

export function findRanges(values: Float64Array): { shown: Range; coded: Range } {
  const sorted = probesOf(values).filter(Number.isFinite).sort();
  const skipped = Math.floor(sorted.length * SATURATED_SHARE);
  const black = sorted.at(skipped) ?? 0;
  const span = (sorted.at(-1 - skipped) ?? 0) - black || Math.abs(black) || 1;
  return {
    shown: [black, black + span],
    coded: [black - HEADROOM * span, black + (1 + HEADROOM) * span],
  };
}

async function pack(
  values: Float64Array,
  codes: Uint8Array | Uint16Array,
  toCode: (value: number) => number,
): Promise<string> {
  await inChunks(values.length, (begin, end) => {
    for (let index = begin; index < end; index++) codes[index] = toCode(values[index]);
  });
  return (await promisify(deflate)(codes)).toString('base64');
}

export function encodeLevels(values: Float64Array, [least, greatest]: Range): Promise<string> {
  return pack(values, new Uint16Array(values.length), (value) => {
    if (Number.isNaN(value)) return GAP_LEVEL;
    const share = Math.min(1, Math.max(0, (value - least) / (greatest - least)));
    return Math.round(share * (GAP_LEVEL - 1));
  });
}

export function encodeFlags(values: Float64Array): Promise<string> {
  return pack(values, new Uint8Array(values.length), (value) => (value ? 1 : 0));
}

/** A byte for each error, from none to one that few exceed. */
export async function encodeErrors(
  values: Float64Array,
): Promise<{ levels: string; most: number }> {
  const sizes = probesOf(values)
    .filter((value) => value > 0)
    .sort();
  const most = sizes.at(Math.floor(0.98 * sizes.length)) ?? 1;
  const toCode = (value: number): number => Math.min(255, Math.ceil((255 * value) / most)) || 0;
  return { levels: await pack(values, new Uint8Array(values.length), toCode), most };
}
