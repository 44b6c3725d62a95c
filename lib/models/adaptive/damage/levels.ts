/** Each band's level, and its spread from local differences, which no bright object can set. */
import { frequencyOf } from '../../../algebra/transform.js';
import { Pacer } from '../../../core/pacing.js';
import { median } from '../../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray, type Tensor } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import type { Levels } from '../model.js';
import { axesWith } from '../profile.js';

/** Values wanted of a band, the pixels in one run of them, and the most entries to look at for them. */
const LEVEL_PROBES = { wanted: 512, run: 32, most: 1_500_000 };

/** A difference counts up to so many medians, so that outliers add little to a spread. */
const LARGEST_DIFFERENCE = 6;

/** Bands up to so far apart share what they differ in by less than about so many standard errors. */
const LEVEL_POOLING = { reach: 8, errors: 2 };

/** NaN where it is unknown. */
interface Figure {
  value: number;
  /** Its standard error. */
  error: number;
}

interface BandSample {
  values: number[];
  /** From each value to the one observed before it in its run, where they differ. */
  differences: number[];
}

/** Runs of pixels along rows, or down a single column, each in one frame. */
async function sampleBands(
  { data, shape }: Tensor<FloatArray>,
  axis: number | undefined,
): Promise<BandSample[]> {
  const [pixels, slices] = [shape[0] * shape[1], sliceCount(shape)];
  const bands = axis === undefined ? 1 : shape[axis];
  const step = axis === undefined ? slices : entryCount(shape.slice(axis + 1));
  const perFrame = Math.ceil(pixels / LEVEL_PROBES.run);
  const runs = (perFrame * slices) / bands;
  // Steps of about the golden section spread any first few runs evenly, and meet each once.
  let stride = Math.round(0.618 * runs);
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  while (divisor(stride, runs) !== 1) stride++;
  const samples = Array.from({ length: bands }, (): BandSample => ({ values: [], differences: [] }));
  const pacer = new Pacer();
  let [wanting, looked, found] = [samples.map((_, band) => band), 0, false];
  for (let turn = 0, run = 0; turn < runs && wanting.length > 0; turn++) {
    const [first, frame] = [(run % perFrame) * LEVEL_PROBES.run, Math.floor(run / perFrame)];
    const start = (frame - (frame % step)) * bands + (frame % step);
    const end = Math.min(pixels, first + LEVEL_PROBES.run) * slices;
    for (const band of wanting) {
      const { values, differences } = samples[band];
      let last = NaN;
      for (let at = first * slices + start + band * step; at < end; at += slices) {
        const value = data[at];
        if (Number.isNaN(value)) continue;
        if (Math.abs(value - last) > 0) differences.push(Math.abs(value - last));
        values.push((last = value));
        found = true;
      }
    }
    looked += wanting.length * LEVEL_PROBES.run;
    if (found && looked > Math.max(LEVEL_PROBES.most, bands * LEVEL_PROBES.wanted)) break;
    wanting = wanting.filter((band) => samples[band].values.length < LEVEL_PROBES.wanted);
    run = (run + stride) % runs;
    if (pacer.due) await pacer.rest();
  }
  return samples;
}

function figuresOf({ values, differences }: BandSample): { level: Figure; logSpread: Figure } {
  const sorted = Float64Array.from(values).sort();
  const quartile = (k: number): number => sorted[(k * sorted.length) >> 2] ?? NaN;
  const width = quartile(3) - quartile(1);
  const cap = LARGEST_DIFFERENCE * median(differences);
  let spread = 0;
  for (const difference of differences) spread += Math.min(difference, cap) / differences.length;
  return {
    level: { value: quartile(2), error: width / Math.sqrt(values.length) },
    logSpread: {
      value: Math.log(spread || width || NaN),
      error: 1 / Math.sqrt(differences.length + 1),
    },
  };
}

/** A bilateral filter, without which chance alone would roughen a smooth spectrum. */
function pooled(figures: readonly Figure[]): number[] {
  const { reach, errors } = LEVEL_POOLING;
  return figures.map(({ value, error }, band) => {
    let [total, weights] = [0, 0];
    for (const other of figures.slice(Math.max(0, band - reach), band + reach + 1)) {
      const apart = (other.value - value) / (errors * Math.hypot(error, other.error));
      const weight = Math.exp(-(apart ** 2) / 2);
      if (!(weight > 0)) continue;
      total += weight * (other.value - value);
      weights += weight;
    }
    return value + (total / weights || 0);
  });
}

/** What is unknown lies on the line between its known neighbours. */
function bridged(values: readonly number[], otherwise: number): number[] {
  const known = [...values.keys()].filter((band) => !Number.isNaN(values[band]));
  let next = 0;
  return values.map((_, band) => {
    if (known[next] === band) return values[known[next++]];
    const [from, to] = [known[next - 1] ?? known[next], known[next] ?? known[next - 1]];
    if (known.length === 0) return otherwise;
    const share = from === to ? 0 : (band - from) / (to - from);
    return (1 - share) * values[from] + share * values[to];
  });
}

/** Of each step along an axis, or without one of all slices together. */
export async function measureLevels(
  tensor: Tensor<FloatArray>,
  axis: number | undefined,
): Promise<Levels> {
  const samples = await sampleBands(tensor, axis);
  const figures = await new Pacer().map(samples.length, (band) => figuresOf(samples[band]));
  return {
    offsets: bridged(pooled(figures.map(({ level }) => level)), 0),
    scales: bridged(pooled(figures.map(({ logSpread }) => logSpread)).map(Math.exp), 1),
  };
}

/** For each slice, the least and the greatest ordinary value of its band. */
export function bandRanges({ shape, settings, extent }: LoadedTile): Float64Array {
  const axis = axesWith('levelled', settings.kind, shape.length).at(0);
  const bandAt = (i: number): number => (axis === undefined ? 0 : frequencyOf(i >> 1, shape, axis));
  const ranges = new Float64Array(2 * (axis === undefined ? 1 : shape[axis]));
  ranges.forEach((_, i) => (ranges[i] = i % 2 === 0 ? Infinity : -Infinity));
  extent.ends.forEach((end, i) => {
    const at = 2 * bandAt(i) + (i % 2);
    ranges[at] = (i % 2 === 0 ? Math.min : Math.max)(ranges[at], end);
  });
  return extent.ends.map((_, i) => ranges[2 * bandAt(i) + (i % 2)]);
}
