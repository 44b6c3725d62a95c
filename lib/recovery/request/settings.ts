/** The options that decide a result, checked and with their defaults. */
import { checkTransform } from '../../algebra/transform.js';
import { checkChoice, checkDirections, checkInteger, checkPositive } from '../../core/checks.js';
import { expected, TctvError } from '../../core/errors.js';
import type { Kind } from '../../core/tensor.js';
import { axesWith } from '../../models/adaptive/profile.js';
import { FAULTS } from '../../models/problem.js';
import type { Bounds, Fault, Model, Schedule, Settings, Task } from '../../models/problem.js';
import { chooseKind, defaultDirections } from './kinds.js';
import {
  EFFORTS,
  MODELS,
  PRECISIONS,
  SCALES,
  SCHEDULES,
  type UncheckedOptions,
} from './options.js';
import { checkPositions, type Stated } from './positions.js';

type Numbers = Pick<Settings, 'lambda' | 'alpha' | 'tolerance' | 'maxIterations'>;

/** Rounding in single precision keeps the residuals from falling much below this. */
const SINGLE_REACHES = 1e-4;

function chooseModel(asked: unknown, schedule: Schedule): Model {
  if (asked === undefined) return schedule === 'paper' ? 'tctv' : 'adaptive';
  const model = checkChoice(asked, MODELS, 'model');
  if (model === 'adaptive' && schedule === 'paper') {
    throw new TctvError(
      'INVALID_OPTION',
      'The adaptive model has no "paper" schedule. Choose the model "tctv", or leave the schedule out.',
    );
  }
  return model;
}

function checkNumbers({ lambda, alpha, tolerance, maxIterations }: UncheckedOptions): Numbers {
  const numbers: Numbers = {};
  if (lambda !== undefined) numbers.lambda = checkPositive(lambda, 'lambda');
  if (alpha !== undefined) numbers.alpha = checkPositive(alpha, 'alpha');
  if (tolerance !== undefined) {
    numbers.tolerance = checkPositive(tolerance, 'tolerance');
    if (numbers.tolerance >= 1) throw expected('a number below 1', 'tolerance', tolerance);
  }
  if (maxIterations !== undefined) {
    numbers.maxIterations = checkInteger(maxIterations, 'maxIterations', 1);
  }
  return numbers;
}

function checkRange(range: unknown): Bounds {
  const [low, high] = Array.isArray(range) && range.length === 2 ? (range as unknown[]) : [];
  if (typeof low !== 'number' || typeof high !== 'number' || !(low < high))
    throw expected('[low, high], with low below high,', 'range', range);
  return [Math.max(low, -Number.MAX_VALUE), Math.min(high, Number.MAX_VALUE)];
}

function checkFaults(remove: unknown): Fault[] {
  if (!Array.isArray(remove) || remove.length === 0)
    throw expected(`a list of some of ${FAULTS.join(', ')}`, 'remove', remove);
  const named = Array.from(remove, (fault) => checkChoice(fault, FAULTS, 'remove'));
  return FAULTS.filter((fault) => named.includes(fault));
}

/** An error, not a warning: the caller will reach for a tensor that is not there. */
function checkUncertainty(wanted: unknown, { task, model }: Settings): boolean {
  if (wanted === undefined || wanted === false) return false;
  if (wanted !== true) throw expected('true or false', 'uncertainty', wanted);
  if (task === 'complete' && model === 'adaptive') return true;
  const message =
    'Only complete with the model "adaptive" measures its uncertainty. Use that, or leave out uncertainty (--uncertainty).';
  throw new TctvError('INVALID_OPTION', message);
}

/** What the user wants of the result. Defaults stay absent. */
function checkWishes({
  noise,
  remove,
  range,
  maxDistance,
  scale,
  effort = 'normal',
  tiled = false,
}: UncheckedOptions): Partial<Settings> {
  if (noise !== undefined && !(typeof noise === 'number' && noise >= 0 && noise < Infinity))
    throw expected('a standard deviation, 0 or more,', 'noise', noise);
  if (typeof tiled !== 'boolean') throw expected('true or false', 'tiled', tiled);
  const chosen = checkChoice(effort, EFFORTS, 'effort');
  return {
    ...(noise !== undefined && { noise }),
    ...(maxDistance !== undefined &&
      maxDistance !== Infinity && { maxDistance: checkPositive(maxDistance, 'maxDistance') }),
    ...(remove !== undefined && { remove: checkFaults(remove) }),
    ...(range !== undefined && { range: checkRange(range) }),
    ...(chosen !== 'normal' && { effort: chosen }),
    ...(scale !== undefined && { scale: checkChoice(scale, SCALES, 'scale') }),
    ...(tiled && { tiled }),
  };
}

/** Takes out the options that the task or the model has no use for, with a warning for each. */
function dropIgnored(settings: Settings, order: number): string[] {
  const [completes, adaptive] = [settings.task === 'complete', settings.model === 'adaptive'];
  const forDenoise = 'only denoise with the model "adaptive" has a use for it.';
  const forAdaptive = !adaptive && 'only the model "adaptive" has a use for it.';
  const hasSpectrum = axesWith('spectrum', settings.kind, order).length > 0;
  const reasons = {
    lambda: completes && 'it weighs outliers, which only denoise looks for.',
    alpha: settings.model !== 'tnn-tv' && 'it weighs total variation in the model "tnn-tv" alone.',
    transform: adaptive && 'the adaptive model learns its own. Choose the model "tctv" to use it.',
    noise: (completes || !adaptive) && forDenoise,
    remove: (completes || !adaptive) && forDenoise,
    times: forAdaptive,
    period: forAdaptive,
    wavelengths: forAdaptive || (!hasSpectrum && 'only the kind "hyperspectral" has a use for it.'),
    wrap: !adaptive && "in the paper's models, the ends of every axis of directions meet anyway.",
    tiled: adaptive && 'the model "adaptive" always works in tiles.',
    effort: forAdaptive,
  };
  return Object.entries(reasons).flatMap(([name, reason]) => {
    if (!reason || !(name in settings)) return [];
    Reflect.deleteProperty(settings, name);
    return [`${name} was ignored: ${reason}`];
  });
}

/** A period or wavelengths say more of the data than its format does, unless that names dates. */
function impliedKind(
  { period, wavelengths }: UncheckedOptions,
  { length }: readonly number[],
  hint?: Kind,
): Kind | undefined {
  if (length === 2) return period ? 'generic' : hint;
  if (hint === 'timeseries' || hint === 'generic') return hint;
  if (period) return 'timeseries';
  return wavelengths === undefined ? hint : 'hyperspectral';
}

/** Settles the options that decide the result, with a warning for each that cannot be honoured. */
export async function checkSettings(
  task: Task,
  shape: readonly number[],
  options: UncheckedOptions,
  hint?: Kind,
  stated: Stated = {},
): Promise<{ settings: Settings; warnings: string[] }> {
  const kind = chooseKind(
    options.kind ?? (options.times === undefined ? undefined : 'timeseries'),
    shape,
    impliedKind(options, shape, hint),
  );
  const { directions = defaultDirections(kind, shape.length), schedule: asked = 'fast' } = options;
  const schedule = checkChoice(asked, SCHEDULES, 'schedule');
  const numbers = checkNumbers(options);
  const aim = numbers.tolerance ?? (schedule === 'paper' ? 0 : Infinity);
  const enough = aim < SINGLE_REACHES ? 'double' : 'single';
  const { precision = enough } = options;
  const settings: Settings = {
    task,
    model: chooseModel(options.model, schedule),
    kind,
    directions: checkDirections(directions, shape.length),
    precision: checkChoice(precision, PRECISIONS, 'precision'),
    schedule,
    ...numbers,
    ...checkWishes(options),
  };
  Object.assign(settings, checkPositions(options, shape, settings, stated));
  if (options.transform !== undefined) {
    const trailing = shape
      .slice(2)
      .map((length, i) => (i === 0 && settings.bands?.length) || length);
    settings.transform = await checkTransform(options.transform, trailing);
  }
  if (checkUncertainty(options.uncertainty, settings)) settings.uncertainty = true;

  const warnings = dropIgnored(settings, shape.length);
  if (settings.precision === 'single' && enough === 'double') {
    warnings.push('Single precision may not reach so small a tolerance. Use precision "double".');
  }
  return { settings, warnings };
}
