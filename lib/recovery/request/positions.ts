/** The options that say where things lie along an axis: dates, seasons, wavelengths, bad bands, and ends that meet. */
import { expected, TctvError } from '../../core/errors.js';
import { sortingOrder } from '../../core/statistics.js';
import { formatShape, isNumericArray } from '../../core/tensor.js';
import { axesWith, PROFILES } from '../../models/adaptive/profile.js';
import { BAND_AXIS, type Settings } from '../../models/problem.js';
import type { UncheckedOptions } from './options.js';

/** What a file says. It stands in for options that are not given, where it fits. */
export interface Stated {
  badBands?: readonly number[];
  wavelengths?: readonly number[];
  wrap?: readonly number[];
}

type Positions = Pick<Settings, 'times' | 'period' | 'bands' | 'wavelengths' | 'wrap'>;

/** A file with fewer distinct wavelengths than this share has only placeholders. */
const DISTINCT_SHARE = 0.9;

/** Equal wavelengths are moved apart by this share of the usual step, so that one can lie between others. */
const NUDGE = 1e-3;

function listOf(given: unknown): unknown[] | undefined {
  return Array.isArray(given) || isNumericArray(given) ? Array.from<unknown>(given) : undefined;
}

function checkNumbers(given: unknown, count: number, what: string, name: string): number[] {
  const list = listOf(given);
  if (list?.length === count && list.every((it): it is number => Number.isFinite(it))) return list;
  throw expected(`a number for each of the ${count} ${what}`, name, given);
}

function checkIndices(given: unknown, count: number, what: string, name: string): number[] {
  const list = listOf(given);
  const isIndex = (it: unknown): it is number =>
    Number.isInteger(it) && Number(it) >= 0 && Number(it) < count;
  if (list?.every(isIndex)) return [...new Set(list)].sort((a, b) => a - b);
  throw expected(`a list of ${what} from 0 to ${count - 1}`, name, given);
}

/** The first that does not go on as the whole list does, up or down, or −1. */
function firstOutOfOrder(list: readonly number[]): number {
  const way = Math.sign(list[list.length - 1] - list[0]);
  return list.findIndex((it, i) => i > 0 && !(way * (it - list[i - 1]) > 0));
}

function checkTimes(given: unknown, shape: readonly number[], { kind }: Settings): number[] {
  if (axesWith('dates', kind, shape.length).length === 0) {
    const message = `times are the dates of a time series, but the kind is "${kind}". Give the kind "timeseries", or leave times out.`;
    throw new TctvError('INVALID_OPTION', message);
  }
  const times = checkNumbers(given, shape[shape.length - 1], 'dates on the last axis', 'times');
  const wrong = firstOutOfOrder(times);
  if (wrong < 0) return times;
  const message = `times must rise or fall throughout, but ${times[wrong]} follows ${times[wrong - 1]}. Sort the dates, and merge any that are equal.`;
  throw new TctvError('INVALID_OPTION', message);
}

function checkPeriod(given: unknown, { length }: readonly number[], { kind }: Settings): number {
  if (!(typeof given === 'number' && given >= 0 && given < Infinity))
    throw expected('a length of time, or 0 for none,', 'period', given);
  if (given === 0 || PROFILES[kind].abstract || axesWith('seasonal', kind, length).length > 0)
    return given;
  const message = `period is that of a time series or a table, but the kind is "${kind}". Give the kind "timeseries", or "generic" for a table, or leave period out.`;
  throw new TctvError('INVALID_OPTION', message);
}

function goodBands(given: unknown, shape: readonly number[], stated: readonly number[]): number[] {
  const count = shape.at(BAND_AXIS) ?? 0;
  const named = given === 'none' ? [] : given;
  if (count === 0 && named !== undefined && listOf(named)?.length !== 0) {
    const message = `badBands (--bad-bands) counts along axis 2, but the data is ${formatShape(shape)}. Leave it out.`;
    throw new TctvError('INVALID_OPTION', message);
  }
  const bad = new Set(
    named === undefined ? stated : checkIndices(named, count, 'bands', 'badBands'),
  );
  const good = Array.from({ length: count }, (_, band) => band).filter((band) => !bad.has(band));
  if (good.length > 0 || count === 0) return good;
  const message =
    named === undefined
      ? 'The file calls every band bad. To use them even so, give badBands: [] (--bad-bands none).'
      : 'badBands (--bad-bands) names every band. Leave at least one to recover.';
  throw new TctvError('INVALID_OPTION', message);
}

/** The bands in the order of their wavelengths, and those wavelengths unless they are evenly spaced. */
function spectrumOf(good: number[], all: readonly number[]): [number[], number[] | undefined] {
  const own = good.map((band) => all[band]);
  const order = firstOutOfOrder(own) < 0 ? [...own.keys()] : sortingOrder(own);
  const sorted = order.map((i) => own[i]);
  const step = (sorted[sorted.length - 1] - sorted[0]) / (sorted.length - 1) || 1;
  for (let i = 1; i < sorted.length; i++)
    if ((sorted[i] - sorted[i - 1]) / step < NUDGE) sorted[i] = sorted[i - 1] + NUDGE * step;
  const isEven = sorted.every((it, i) => Math.abs((it - sorted[0]) / step - i) < NUDGE);
  return [order.map((i) => good[i]), isEven ? undefined : sorted];
}

function areUsable(wavelengths: readonly number[], good: readonly number[]): boolean {
  const own = good.map((band) => wavelengths[band]);
  return own.every(Number.isFinite) && new Set(own).size >= DISTINCT_SHARE * own.length;
}

/** Defaults stay absent, and so does what a file says that the model has no use for. */
export function checkPositions(
  options: UncheckedOptions,
  shape: readonly number[],
  settings: Settings,
  stated: Stated,
): Positions {
  const isAdaptive = settings.model === 'adaptive';
  const positions: Positions = {};
  // A user's matrices are as long as the trailing axes, bad bands included.
  const statedBad = typeof options.transform === 'object' ? [] : (stated.badBands ?? []);
  let bands = goodBands(options.badBands, shape, statedBad);
  const count = shape.at(BAND_AXIS) ?? 0;

  const hasSpectrum = axesWith('spectrum', settings.kind, shape.length).length > 0;
  let wavelengths = stated.wavelengths?.length === count ? stated.wavelengths : undefined;
  if (wavelengths && !areUsable(wavelengths, bands)) wavelengths = undefined;
  if (options.wavelengths !== undefined)
    positions.wavelengths = wavelengths = checkNumbers(
      options.wavelengths,
      count,
      'bands on axis 2',
      'wavelengths',
    );
  if (isAdaptive && hasSpectrum) {
    const steps = Array.from({ length: count }, (_, band) => band);
    [bands, positions.wavelengths] = spectrumOf(bands, wavelengths ?? steps);
    if (!positions.wavelengths) delete positions.wavelengths;
  }
  if (bands.length < count || bands.some((band, i) => band !== i)) positions.bands = bands;

  if (options.times !== undefined) {
    const times = checkTimes(options.times, shape, settings);
    positions.times = shape.length === BAND_AXIS + 1 ? bands.map((date) => times[date]) : times;
  }
  if (options.period !== undefined) positions.period = checkPeriod(options.period, shape, settings);
  const { wrap = isAdaptive ? (stated.wrap ?? []) : [] } = options;
  const axes = checkIndices(wrap, shape.length, 'axes', 'wrap');
  if (axes.length > 0) positions.wrap = axes;
  return positions;
}
