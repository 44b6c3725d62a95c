/** What the user asked for, checked. */
import { types } from 'node:util';
import { checkOptionNames, checkSignal } from '../../core/checks.js';
import { describe, expected, TctvError } from '../../core/errors.js';
import { checkResources, type Resources } from '../../core/machine.js';
import { entryCount, formatShape, type Kind } from '../../core/tensor.js';
import type { Control, Settings, Task } from '../../models/problem.js';
import { Arrangement } from './arrangement.js';
import { checkGapRules } from './gaps.js';
import type { GapRules } from './marking.js';
import { axisWarnings } from './kinds.js';
import { OPTION_NAMES, type UncheckedOptions } from './options.js';
import type { Stated } from './positions.js';
import { checkSettings } from './settings.js';

/** A call whose options have been checked, sorted by what they decide. */
export interface Request extends Pick<Control, 'signal' | 'onProgress'> {
  settings: Settings;
  /** The pipeline, and the rules for gaps, take the data in this arrangement. */
  arrangement: Arrangement;
  gapRules: GapRules;
  resources: Resources;
  warnings: string[];
}

/** Four terabytes of float32. It keeps plans small and offsets exact. */
const MAX_ENTRIES = 2 ** 40;

function callbackFailed(cause: unknown): TctvError {
  const reason = types.isNativeError(cause) ? cause.message : describe(cause);
  const message = `The recovery stopped because onProgress threw: ${reason}`;
  return new TctvError('CALLBACK_FAILED', message, { cause });
}

/**
 * Wraps the user's callback so that its failure is the call's. An async one is not waited for:
 * its rejection stops the call at the next report, and never goes unhandled.
 */
function guardCallback(callback: unknown): Control['onProgress'] {
  if (callback === undefined) return undefined;
  if (typeof callback !== 'function') throw expected('a function', 'onProgress', callback);
  let failure: TctvError | undefined;
  const fail = (cause: unknown): void => {
    failure ??= callbackFailed(cause);
  };
  return (progress) => {
    try {
      const result = failure ?? (callback as (progress: unknown) => unknown)(progress);
      if (types.isPromise(result)) result.catch(fail);
    } catch (cause) {
      fail(cause);
    }
    if (failure) throw failure;
  };
}

/** Checks every option against the shape, without reading the data. `hint` and `stated` are a file's. */
export async function checkRequest(
  task: Task,
  shape: readonly number[],
  options: unknown,
  hint?: Kind,
  stated?: Stated,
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
  const resources = checkResources(given);
  const onProgress = guardCallback(given.onProgress);
  const { settings, warnings } = await checkSettings(task, shape, given, hint, stated);
  const arrangement = new Arrangement(shape, settings, signal);
  const gapRules = checkGapRules(given, arrangement, signal);
  warnings.push(...axisWarnings(shape, settings.kind));
  return { settings, arrangement, gapRules, resources, warnings, signal, onProgress };
}
