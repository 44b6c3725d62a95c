import { checkOptionNames, checkSignal } from '../../core/checks.js';
import { TctvError } from '../../core/errors.js';
import { checkResources, type Resources } from '../../core/machine.js';
import { entryCount, formatShape, type Kind } from '../../core/tensor.js';
import type { Control, Settings, Task } from '../../models/problem.js';
import { guardCallback } from '../progress.js';
import { checkGapRules, type GapRules } from './gaps.js';
import { axisWarnings } from './kinds.js';
import { OPTION_NAMES, type UncheckedOptions } from './options.js';
import { checkSettings } from './settings.js';

/** A call whose options have been checked, sorted by what they decide. */
export interface Request extends Pick<Control, 'signal' | 'onProgress'> {
  settings: Settings;
  gapRules: GapRules;
  resources: Resources;
  warnings: string[];
}

/** Four terabytes of float32. It keeps plans small and offsets exact. */
const MAX_ENTRIES = 2 ** 40;

/** Checks every option against the shape, without reading the data. `hint` is a file's kind. */
export async function checkRequest(
  task: Task,
  shape: readonly number[],
  options: unknown,
  hint?: Kind,
): Promise<Request> {
  checkOptionNames(options, OPTION_NAMES, task);
  const given = options as UncheckedOptions;
  const signal = checkSignal(given.signal);
  signal?.throwIfAborted();
  if (entryCount(shape) > MAX_ENTRIES) {
    throw new TctvError(
      'TOO_LARGE',
      `The data is ${formatShape(shape)}, and the limit is 2^40 entries. Recover it in parts.`,
    );
  }
  const gapRules = checkGapRules(given, shape);
  const resources = checkResources(given);
  const onProgress = guardCallback(given.onProgress);
  const { settings, warnings } = await checkSettings(task, shape, given, hint);
  warnings.push(...axisWarnings(shape, settings.kind));
  return { settings, gapRules, resources, warnings, signal, onProgress };
}
