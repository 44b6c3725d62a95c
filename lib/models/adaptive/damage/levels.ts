/** Each band's level and spread, from quantiles that neither outliers nor a bright object can set. */
import { frequencyOf } from '../../../algebra/transform.js';
import { Pacer } from '../../../core/async/pacing.js';
import { entryCount, sliceCount, type FloatArray, type Tensor } from '../../../core/tensor.js';
import type { Extent, LoadedTile } from '../../loaded.js';
import type { Levels } from '../model.js';
import { axesWith } from '../profile.js';
import { LEVEL_POOLING, LEVEL_PROBES, RANGE_REACH, SPREAD } from '../tuning.js';

/** NaN where it is unknown. */
interface Figure {
  value: number;
  /** Its likely error. */
  error: number;
}

function addObserved(
  to: number[],
  data: FloatArray,
  from: number,
  end: number,
  step: number,
): void {
  for (let at = from | 0; at < end; at = (at + step) | 0) {
    const value = data[at];
    if (!Number.isNaN(value)) to.push(value);
  }
}

/** Runs of pixels along rows, or down a single column, each in one frame. */
async function sampleBands(
  { data, shape }: Tensor<FloatArray>,
  axis: number | undefined,
): Promise<number[][]> {
  const [pixels, slices] = [shape[0] * shape[1], sliceCount(shape)];
  const bands = axis === undefined ? 1 : shape[axis];
  const step = axis === undefined ? slices : entryCount(shape.slice(axis + 1));
  const perFrame = Math.ceil(pixels / LEVEL_PROBES.run);
  const runs = (perFrame * slices) / bands;
  // Steps of about the golden section spread any first few runs evenly, and meet each once.
  let stride = Math.round(0.618 * runs);
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  while (divisor(stride, runs) !== 1) stride++;
  const samples = Array.from({ length: bands }, (): number[] => []);
  let wanting = samples.map((_, band) => band);
  let [turn, run, looked, found] = [0, 0, 0, false];
  await new Pacer().repeat(() => {
    const first = (run % perFrame) * LEVEL_PROBES.run;
    const frame = Math.floor(run / perFrame);
    const start = first * slices + (frame - (frame % step)) * bands + (frame % step);
    const end = Math.min(pixels, first + LEVEL_PROBES.run) * slices;
    let isAnyFull = false;
    for (let i = 0; i < wanting.length; i++) {
      const own = samples[wanting[i]];
      addObserved(own, data, start + wanting[i] * step, end, slices);
      found ||= own.length > 0;
      isAnyFull ||= own.length >= LEVEL_PROBES.wanted;
    }
    looked += wanting.length * LEVEL_PROBES.run;
    if (isAnyFull) wanting = wanting.filter((band) => samples[band].length < LEVEL_PROBES.wanted);
    run = (run + stride) % runs;
    const isEnough = found && looked > Math.max(LEVEL_PROBES.most, bands * LEVEL_PROBES.wanted);
    return ++turn < runs && wanting.length > 0 && !isEnough;
  });
  return samples;
}

function figuresOf(values: readonly number[]): { level: Figure; logSpread: Figure } {
  const sorted = new Float64Array(values).sort();
  const widthOf = (own: Float64Array, tail: number): number => {
    const skipped = Math.floor(tail * own.length);
    return own[own.length - 1 - skipped] - own[skipped];
  };
  const [level, inner] = [sorted[sorted.length >> 1] ?? NaN, widthOf(sorted, 0.25)];
  const isTame = (value: number): boolean =>
    !(Math.abs(value - level) > SPREAD.wild * (inner || NaN));
  const tame = sorted.subarray(sorted.findIndex(isTame), sorted.findLastIndex(isTame) + 1);
  const spread = widthOf(tame, SPREAD.tail) || widthOf(tame, 0) || NaN;
  const error = Math.hypot(LEVEL_POOLING.bias, 1 / Math.sqrt(values.length));
  return {
    level: { value: level, error: inner * error },
    logSpread: { value: Math.log(spread), error },
  };
}

/** A bilateral filter, without which chance alone would roughen a smooth spectrum. */
function pooled(figures: readonly Figure[]): number[] {
  const { reach, errors } = LEVEL_POOLING;
  return figures.map(({ value, error }, band) => {
    let [total, weights] = [0, 0];
    for (const other of figures.slice(Math.max(0, band - reach), band + reach + 1)) {
      const apart = (other.value - value) / (errors * Math.min(error, other.error));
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
  const levels = pooled(figures.map(({ level }) => level));
  // A band that holds one value, such as a mark for none, says nothing of a lost one beside it.
  const ofVaried = levels.map((level, band) =>
    Number.isNaN(figures[band].logSpread.value) ? NaN : level,
  );
  const guesses = bridged(ofVaried.some(Number.isFinite) ? ofVaried : levels, 0);
  return {
    offsets: levels.map((level, band) => (Number.isNaN(level) ? guesses[band] : level)),
    scales: bridged(pooled(figures.map(({ logSpread }) => logSpread)).map(Math.exp), 1),
  };
}

/** The least and the greatest ordinary value of each step along an axis, or of all slices together. */
export function rangesAlong(
  shape: readonly number[],
  { ends }: Extent,
  axis?: number,
): Float64Array {
  const ranges = new Float64Array(2 * (axis === undefined ? 1 : shape[axis]));
  ranges.forEach((_, i) => (ranges[i] = i % 2 === 0 ? Infinity : -Infinity));
  ends.forEach((end, i) => {
    const at = 2 * (axis === undefined ? 0 : frequencyOf(i >> 1, shape, axis)) + (i % 2);
    ranges[at] = (i % 2 === 0 ? Math.min : Math.max)(ranges[at], end);
  });
  return ranges;
}

/** The count of the sorted values that are below a limit. */
function countBelow(sorted: Float64Array, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * For each slice, the least and the greatest value that its band can take. Bands of like values share
 * their range, so that an outlier's value is in the same place in all of them.
 */
export function bandRanges({ shape, settings, extent, units }: LoadedTile): Float64Array {
  const axis = axesWith('levelled', settings.kind, shape.length).at(0);
  const ofBands = rangesAlong(shape, extent, axis);
  const given = extent.ends.map((_, i) => {
    const band = axis === undefined ? 0 : frequencyOf(i >> 1, shape, axis);
    return units.offsets[i >> 1] + units.scales[i >> 1] * ofBands[2 * band + (i % 2)];
  });
  const all = given.filter((_, i) => given[i & ~1] <= given[i | 1]).sort();
  return given.map((end, i) => {
    const reach = RANGE_REACH * Math.max(0, given[i | 1] - given[i & ~1]) || Infinity;
    const farthest = i % 2 === 0 ? countBelow(all, end - reach) : countBelow(all, end + reach) - 1;
    return (all[farthest] - units.offsets[i >> 1]) / units.scales[i >> 1];
  });
}
