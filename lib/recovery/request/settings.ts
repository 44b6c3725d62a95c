/** The options that decide a result, checked and with their defaults. */
import { checkTransform } from '../../algebra/transform.js';
import { checkChoice, checkDirections, checkInteger, checkPositive } from '../../core/checks.js';
import { expected, TctvError } from '../../core/errors.js';
import type { Kind } from '../../core/tensor.js';
import type { Model, Schedule, Settings, Task } from '../../models/problem.js';
import { chooseKind, defaultDirections } from './kinds.js';
import { MODELS, PRECISIONS, SCHEDULES, type UncheckedOptions } from './options.js';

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

/** Settles the options that decide the result, with a warning for each that cannot be honoured. */
export async function checkSettings(
  task: Task,
  shape: readonly number[],
  options: UncheckedOptions,
  hint?: Kind,
): Promise<{ settings: Settings; warnings: string[] }> {
  const kind = chooseKind(options.kind, shape, hint);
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
  };
  if (options.transform !== undefined) {
    settings.transform = await checkTransform(options.transform, shape.slice(2));
  }

  const warnings: string[] = [];
  if (settings.lambda !== undefined && task === 'complete') {
    delete settings.lambda;
    warnings.push('lambda was ignored: it weighs outliers, which only denoise looks for.');
  }
  if (settings.alpha !== undefined && settings.model !== 'tnn-tv') {
    delete settings.alpha;
    warnings.push('alpha was ignored: it weighs total variation in the model "tnn-tv" alone.');
  }
  if (settings.transform !== undefined && settings.model === 'adaptive') {
    delete settings.transform;
    warnings.push(
      'transform was ignored: the adaptive model learns its own. Choose the model "tctv" to use it.',
    );
  }
  if (settings.precision === 'single' && enough === 'double') {
    warnings.push('Single precision may not reach so small a tolerance. Use precision "double".');
  }
  return { settings, warnings };
}
