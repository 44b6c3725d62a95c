/** How much white noise each slice has. */
import { frequencyOf } from '../../../../algebra/transform.js';
import { mean, median, probePlace } from '../../../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray } from '../../../../core/tensor.js';
import type { LoadedTile } from '../../../loaded.js';
import {
  FAINTEST,
  FAINTEST_IN_COLOUR,
  FEWEST_DIFFERENCES,
  INLIER_SHARE,
  INTERLACED,
  MOST_CHANNELS,
  MOST_QUANTILE_PROBES,
  PLAIN_NOISE,
  ROUGHER,
  SAME_NOISE,
  WHITE_SHARE,
} from '../../tuning.js';
import { stackStrides } from '../../view.js';
import { sampleQuantiles } from '../quantiles.js';

/** A tail, and the width between the two of a standard normal distribution. */
const QUARTILES = { tail: 0.25, width: 1.349 };
const OUTER = { tail: 0.025, width: 3.92 };

interface Probe {
  tile: LoadedTile;
  /** The axes of the plane that differences are taken along. */
  plane: number[];
  /** Along each axis, from one observed entry to the next. */
  strides: number[];
  pooled: boolean;
  inliers?: FloatArray;
  tails: typeof QUARTILES;
}

/** Half the variance of a difference, for each axis of the plane, at a distance and a lag. */
async function variogram(
  { tile, plane, strides, pooled, inliers, tails }: Probe,
  distance: number,
  axis = 0,
  lag = 0,
): Promise<number[]> {
  const lags = tile.shape.map((_, k) =>
    plane.includes(k) ? distance * strides[k] : k === axis ? lag : 0,
  );
  const found = await sampleQuantiles(tile, { lags, tail: tails.tail, pooled, inliers });
  return found.map(({ count, low, high }) =>
    count < FEWEST_DIFFERENCES / 4 ? NaN : ((high - low) / tails.width) ** 2 / 2 ** plane.length,
  );
}

function typicalOf(variances: number[]): number {
  return mean(variances.filter((variance) => !Number.isNaN(variance)));
}

/**
 * The white variance of each slice, or of its difference from a later one. The signal's share of a
 * difference about triples from a distance of 1 to 2, and the noise's stays: this is the nugget.
 */
async function whiteVariances(probe: Probe, axis = 0, lag = 0): Promise<number[]> {
  const [near, far] = await Promise.all(
    [1, 2].map((distance) => variogram(probe, distance, axis, lag)),
  );
  const white = near.map((variance, i) =>
    Math.max(0, variance - Math.max(0, far[i] - variance) / 2),
  );
  const plain = white.map((variance, i) => variance >= WHITE_SHARE * far[i]);
  // Where most slices are noisy, the others have more texture rather than no noise.
  if (2 * plain.filter(Boolean).length > plain.length) return white;
  return white.map((variance, i) => (plain[i] || Number.isNaN(variance) ? variance : 0));
}

/** Each slice's own variance, from those of its differences with its neighbours. */
async function unmix(probe: Probe, axis: number): Promise<number[]> {
  const [next, second] = await Promise.all([1, 2].map((lag) => whiteVariances(probe, axis, lag)));
  if (probe.pooled) return [Math.max(0, next[0] - second[0] / 2)];
  const { shape } = probe.tile;
  const step = entryCount(shape.slice(axis + 1));
  return next.map((_, slice) => {
    const place = frequencyOf(slice, shape, axis);
    // The three pairs of three neighbouring slices give three equations.
    const first = Math.min(Math.max(place - 1, 0), shape[axis] - 3);
    const at = slice + (first - place) * step;
    const opposite = [next[at + step], second[at], next[at]];
    return Math.max(0, (opposite[0] + opposite[1] + opposite[2]) / 2 - opposite[place - first]);
  });
}

/** The widest difference along some of `lines`, and `extra` more axes, that is whole often enough. */
function chooseProbe(
  base: Omit<Probe, 'plane' | 'pooled'>,
  lines: number[],
  extra: number,
): Probe | undefined {
  const { shape, rate, data } = base.tile;
  // The more axes a difference spans, the less signal is left in it, but the fewer are whole.
  const enough = (entries: number, { length }: number[]): boolean =>
    length > 0 && entries * (INLIER_SHARE * rate) ** (2 ** (length + extra)) >= FEWEST_DIFFERENCES;
  const plane = [lines, lines.slice(0, 1)].find((axes) =>
    enough(Math.min(data.length, MOST_QUANTILE_PROBES), axes),
  );
  if (!plane) return undefined;
  const apart = base.inliers !== undefined && plane[0] < 2 && enough(shape[0] * shape[1], plane);
  return { ...base, plane, pooled: !apart };
}

/** Whether observed entries hardly ever are neighbours along an axis, as where every second row is lost. */
export function isInterlaced({ shape, data, rate }: LoadedTile, axis: number): boolean {
  if (rate > INTERLACED.rate || rate < INTERLACED.least || shape[axis] < 2) return false;
  const step = stackStrides(shape)[axis];
  const whole = Array.from({ length: INTERLACED.probes }, (_, probe) => {
    const at = probePlace(probe, data.length - step);
    return Number(!Number.isNaN(data[at] + data[at + step]));
  });
  return mean(whole) < INTERLACED.share * rate ** 2;
}

/** One variance for each slice, or one for all. Differences between slices hold least signal. */
async function variancesOf(base: Omit<Probe, 'plane' | 'pooled'>): Promise<number[]> {
  const { shape } = base.tile;
  const long = [...shape.keys()].filter((axis) => shape[axis] >= 3);
  const longest = long.toSorted((a, b) => shape[b] - shape[a]);
  const lines = long[0] < 2 ? long.filter((axis) => axis < 2) : longest.slice(0, 1);
  const axis = longest.find((axis) => axis >= 2 && !lines.includes(axis));
  const [alone, across] = [chooseProbe(base, lines, 0), chooseProbe(base, lines, 1)];
  if (!alone) return [0];
  if (axis === undefined) return whiteVariances(alone);
  const channels = shape[axis] <= MOST_CHANNELS;
  if (across || !channels) {
    const between = await (across
      ? unmix(across, axis)
      : whiteVariances({ ...alone, plane: [axis] }));
    const faintest = channels ? FAINTEST_IN_COLOUR : across ? 0 : FAINTEST;
    // Motion makes differences between frames look white, but rougher than the frames themselves.
    const ceiling = ROUGHER * typicalOf(await variogram(alone, 1));
    if (typicalOf(between) >= faintest ** 2 && typicalOf(between) <= ceiling) return between;
  }
  return whiteVariances(alone);
}

/** The standard deviation of the white noise in each slice: zero where none can be told. */
export async function noiseLevels(
  tile: LoadedTile,
  inliers?: FloatArray,
  tails = QUARTILES,
): Promise<Float64Array> {
  const strides = tile.shape.map((_, axis) => (axis < 2 && isInterlaced(tile, axis) ? 2 : 1));
  const variances = await variancesOf({ tile, strides, inliers, tails });
  const levels = new Float64Array(sliceCount(tile.shape)).map((_, slice) => {
    const level = Math.sqrt(variances[slice % variances.length]);
    return level < FAINTEST ? 0 : level;
  });
  const typical = median(levels.filter((level) => level >= 0)) || 0;
  return levels.map((level) =>
    level > SAME_NOISE * typical || level < typical / SAME_NOISE ? level : typical,
  );
}

/** The level of the observations' noise or outliers, which the outer tails show, or 0 if neither is plain. */
export async function plainNoise(tile: LoadedTile): Promise<number> {
  const [[inner], [outer]] = await Promise.all(
    [QUARTILES, OUTER].map((tails) => noiseLevels(tile, undefined, tails)),
  );
  return inner > PLAIN_NOISE ? inner : outer > 4 * PLAIN_NOISE ? outer : 0;
}
