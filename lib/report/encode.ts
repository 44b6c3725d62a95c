/** Packs sampled values into the page. Entries are row-major, so an entry's slice is its offset's remainder. */
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import { inChunks, nextTurn } from '../core/async/pacing.js';
import { probePlace } from '../core/statistics.js';
import { GAP_LEVEL, Levels, SAME_LEVEL } from './page/levels.js';
import { FLAG, type Layer, type Payload, type Range, type Scale } from './page/payload.js';
import type { Sample } from './sample.js';

/** Values of a slice that are looked at: enough to place the percentiles, and quick to sort. */
const PROBES = 20_000;

/** The share of values at each end that may saturate, so that hot pixels darken no picture. */
const SATURATED_SHARE = 0.005;

/** The range of most of a slice's values, or of them all if most are equal. Undefined if it has none. */
function shownRange(values: Float64Array): Range | undefined {
  const probes =
    values.length > PROBES
      ? Float64Array.from(
          { length: PROBES },
          (_, probe) => values[probePlace(probe, values.length)],
        )
      : values;
  const sorted = probes.toSorted();
  const skipped = Math.round(sorted.length * SATURATED_SHARE);
  const ranges = [skipped, 0].map((at): Range => [sorted[at], sorted[sorted.length - 1 - at]]);
  return sorted.length > 0 ? (ranges.find(([low, high]) => low < high) ?? ranges[1]) : undefined;
}

/** The scale of a slice: it reaches every value of `layers`, and shows the first one's that count. */
function scaleOf(
  layers: readonly Float64Array[],
  slice: number,
  slices: number,
  counts: (offset: number) => boolean,
): Scale | null {
  const counted = new Float64Array(layers[0].length / slices);
  let [least, greatest, count] = [Infinity, -Infinity, 0];
  for (const values of layers) {
    for (let at = slice; at < values.length; at += slices) {
      if (Number.isNaN(values[at])) continue;
      least = Math.min(least, values[at]);
      greatest = Math.max(greatest, values[at]);
      if (values === layers[0] && counts(at)) counted[count++] = values[at];
    }
  }
  if (least > greatest) return null;
  const extent: Range = [least, greatest];
  return { extent, shown: shownRange(counted.subarray(0, count)) ?? extent };
}

async function findScales(
  layers: readonly Float64Array[],
  { slices, flags }: Sample,
  signal?: AbortSignal,
): Promise<Layer['scales']> {
  const scales: Layer['scales'] = [];
  for (let slice = 0; slice < slices; slice++) {
    await nextTurn(signal);
    scales.push(scaleOf(layers, slice, slices, (at) => flags[at] !== FLAG.left));
  }
  return scales;
}

async function pack(codes: Uint8Array | Uint16Array): Promise<string> {
  return (await promisify(deflate)(codes)).toString('base64');
}

async function encodeLevels(
  values: Float64Array,
  scales: Layer['scales'],
  signal?: AbortSignal,
  known?: Float64Array,
): Promise<Omit<Layer, 'scales'>> {
  const bySlice = scales.map((scale) => scale && new Levels(scale));
  const levels = new Uint16Array(values.length);
  let isWhole = true;
  const encode = (begin: number, end: number): void => {
    for (let at = begin; at < end; at++) {
      const [value, own] = [values[at], bySlice[at % bySlice.length]];
      if (!own || Number.isNaN(value)) levels[at] = GAP_LEVEL;
      else {
        levels[at] = value === known?.[at] ? SAME_LEVEL : own.levelOf(value);
        isWhole &&= Number.isInteger(value);
      }
    }
  };
  await inChunks(values.length, encode, signal);
  return { levels: await pack(levels), isWhole };
}

export async function encodeSample(
  sample: Sample,
  signal?: AbortSignal,
): Promise<Pick<Payload, 'before' | 'after' | 'uncertainty' | 'flags'>> {
  const { before, after, errors, flags } = sample;
  const encodeLayer = async (...layers: Float64Array[]): Promise<Layer> => {
    const scales = await findScales(layers, sample, signal);
    return { ...(await encodeLevels(layers[0], scales, signal)), scales };
  };
  const result = await encodeLayer(after, before);
  return {
    before: await encodeLevels(before, result.scales, signal, after),
    after: result,
    uncertainty: errors && (await encodeLayer(errors)),
    flags: await pack(flags),
  };
}
