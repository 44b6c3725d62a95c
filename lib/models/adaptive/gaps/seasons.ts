/** The period of some series, and how long a departure from the season lasts. */
import { Pacer } from '../../../core/async/pacing.js';
import { largest, mean, median, probePlace } from '../../../core/statistics.js';
import type { LoadedTile } from '../../loaded.js';
import { SEASONS } from '../tuning.js';
import { stackStrides } from '../view.js';

/** Plain JSON. Lengths of time are in the units of the times. */
export interface Season {
  axis: number;
  period: number;
  /** The season is a line through so many evenly spaced means. */
  knots: number;
  /** The share of a departure's variance that lasts beyond one step, and the time in which that falls by e. */
  lasting: number;
  memory: number;
}

/** Some of a tile's series, each less its mean. */
interface Sample {
  times: readonly number[];
  step: number;
  series: Float64Array[];
}

/** When each step along an axis of the tile lies in the scene, rising from the scene's first. */
export function timesAlong({ shape, settings, given }: LoadedTile, axis: number): number[] {
  const dates = axis === shape.length - 1 ? settings.times : undefined;
  const lines = given.lines?.at(axis);
  return Array.from({ length: shape[axis] }, (_, i) => {
    const place = lines?.length === shape[axis] ? lines[i] : i + (given.origin?.[axis] ?? 0);
    return dates ? Math.abs(dates[place] - dates[0]) : place;
  });
}

function sampleOf(tile: LoadedTile, axis: number): Sample {
  const { shape, data } = tile;
  const [stride, lines] = [stackStrides(shape)[axis], data.length / shape[axis]];
  const times = timesAlong(tile, axis).slice(0, SEASONS.steps);
  const wanted = Math.min(lines, SEASONS.series, Math.ceil(SEASONS.entries / times.length));
  const series: Float64Array[] = [];
  for (let probe = 0; probe < Math.min(lines, 4 * wanted) && series.length < wanted; probe++) {
    const line = lines <= wanted ? probe : probePlace(probe, lines);
    const first = Math.floor(line / stride) * stride * shape[axis] + (line % stride);
    const values = Float64Array.from(times, (_, t) => data[first + t * stride]);
    const centre = mean(values.filter((value) => !Number.isNaN(value)));
    if (!Number.isNaN(centre)) series.push(values.map((value) => value - centre));
  }
  return { times, step: median(times.slice(1).map((time, t) => time - times[t])), series };
}

/** Half the mean squared difference at each lag, in steps, up to half the span. */
function variogramOf({ times, step, series }: Sample): Float64Array {
  const count = times.length;
  const lags = Math.min(SEASONS.lags, Math.floor((times[count - 1] - times[0]) / step / 2) + 2);
  const [sums, pairs] = [0, 1].map(() => new Float64Array(lags));
  const probes = Math.min(count * series.length, SEASONS.pairs / Math.min(lags, count));
  for (let probe = 0; probe < probes; probe++) {
    const [values, from] = [series[probe % series.length], probePlace(probe, count)];
    for (let to = from + 1; to < count && !Number.isNaN(values[from]); to++) {
      const lag = Math.round((times[to] - times[from]) / step);
      if (lag >= lags) break;
      if (Number.isNaN(values[to])) continue;
      sums[lag] += (values[to] - values[from]) ** 2 / 2;
      pairs[lag]++;
    }
  }
  return sums.map((total, lag) => (pairs[lag] < SEASONS.fewestPairs ? NaN : total / pairs[lag]));
}

/** The shortest lag at which the variogram falls nearly as far below its earlier height as it ever does. */
function likelyPeriod(sample: Sample): number | undefined {
  let height = 0;
  const depths = variogramOf(sample).map(
    (value) => (height = Math.max(height, value || 0)) - value || 0,
  );
  const deepest = depths.indexOf(largest(depths));
  if (!(depths[deepest] > SEASONS.depth * height)) return undefined;
  const isDeep = (depth: number): boolean => depth > SEASONS.nearly * depths[deepest];
  const from = depths.findIndex(isDeep);
  const dip = depths.subarray(from, Math.ceil(1.25 * from) + 1);
  const shortest = from + dip.indexOf(largest(dip));
  // The deepest is a multiple of it, and so tells it more finely.
  return (sample.step * deepest) / Math.max(1, Math.round(deepest / shortest));
}

/** Each value less the mean of its season in the cycles of the other parity. NaN where those have none. */
function departuresOf({ times, series }: Sample, period: number, knots: number): Float64Array[] {
  const places = times.map((time) => ((time / period) % 1) * knots);
  const halves = times.map((time) => (Math.floor(time / period) % 2) * knots);
  const [sums, weights] = [0, 1].map(() => new Float64Array(2 * knots));
  return series.map((values) => {
    sums.fill(0);
    weights.fill(0);
    for (let t = 0; t < values.length; t++) {
      if (Number.isNaN(values[t])) continue;
      const [knot, share] = [Math.floor(places[t]), places[t] % 1];
      const [before, after] = [halves[t] + knot, halves[t] + ((knot + 1) % knots)];
      sums[before] += (1 - share) * values[t];
      weights[before] += 1 - share;
      sums[after] += share * values[t];
      weights[after] += share;
    }
    return values.map((value, t) => {
      const [knot, share, half] = [Math.floor(places[t]), places[t] % 1, knots - halves[t]];
      const [before, after] = [half + knot, half + ((knot + 1) % knots)];
      const weight = (1 - share) * weights[before] + share * weights[after];
      return value - ((1 - share) * sums[before] + share * sums[after]) / weight;
    });
  });
}

/** The mean product of values so many steps apart. Where one is unknown, `otherwise` stands in. */
function productAt(lag: number, series: Float64Array[], otherwise = series): number {
  let [total, count] = [0, 0];
  series.forEach((values, i) => {
    for (let t = lag; t < values.length; t++) {
      const product = values[t] * values[t - lag];
      const known = Number.isNaN(product) ? otherwise[i][t] * otherwise[i][t - lag] : product;
      if (Number.isNaN(known)) continue;
      total += known;
      count++;
    }
  });
  return total / count;
}

type Fold = Pick<Season, 'period' | 'knots'> & { error: number };

/** Finds the period near a guess, unless it `isGiven`, and the knots that predict other cycles best. */
async function bestFold(sample: Sample, guess: number, isGiven: boolean): Promise<Fold> {
  const pacer = new Pacer();
  let best: Fold = { period: guess, knots: 1, error: Infinity };
  const consider = async (period: number, knots: number): Promise<void> => {
    const error = productAt(0, departuresOf(sample, period, knots), sample.series);
    if (error < best.error) best = { period, knots, error };
    if (pacer.due) await pacer.rest();
  };
  const finest = Math.min(sample.times.length, Math.max(2, Math.round(guess / sample.step)));
  for (let knots = finest; knots === finest || knots >= SEASONS.fewestKnots; knots >>= 1)
    await consider(guess, knots);
  let change = Math.max(sample.step / 2, SEASONS.doubt * guess);
  for (let round = 0; round < SEASONS.rounds && !isGiven; round++, change /= 2) {
    const { period, knots } = best;
    for (const other of [period - change, period + change]) await consider(other, knots);
  }
  // Such as the days of a week.
  const { period, knots } = best;
  const cycles = (sample.times[sample.times.length - 1] - sample.times[0]) / period;
  for (let count = 2; count <= Math.min(SEASONS.multiples, cycles / 2) && !isGiven; count++)
    await consider(count * period, count * knots);
  return best;
}

/** Undefined where no period predicts other cycles better than each series' mean does. */
export async function findSeason(
  tile: LoadedTile,
  axis: number,
): Promise<(Season & { gain: number }) | undefined> {
  const { period: given } = tile.settings;
  if (given === 0 || tile.shape[axis] < (given ? 3 : SEASONS.fewestSteps)) return undefined;
  const sample = sampleOf(tile, axis);
  if (sample.series.length === 0) return undefined;
  const guess = given ?? likelyPeriod(sample);
  if (guess === undefined) return undefined;
  const { period, knots, error } = await bestFold(sample, guess, given !== undefined);
  const gain = productAt(0, sample.series) / error;
  if (!(given ?? gain > SEASONS.gain)) return undefined;

  const departures = departuresOf(sample, period, knots);
  const [variance, near, far] = [0, 1, SEASONS.farLag].map((lag) => productAt(lag, departures));
  const [least, most] = SEASONS.correlations;
  const clamp = (value: number): number => Math.min(most, Math.max(least, value || 0));
  const decay = clamp(
    Math.max(near / variance, Math.max(0, far / near) ** (1 / (SEASONS.farLag - 1))),
  );
  const lasting = clamp(near / variance / decay);
  return { axis, period, knots, lasting, memory: -sample.step / Math.log(decay), gain };
}
