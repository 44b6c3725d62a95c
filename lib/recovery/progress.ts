import { types } from 'node:util';
import { describe, expected, TctvError } from '../core/errors.js';
import type { Progress } from '../models/problem.js';

type Listener = (progress: Progress) => void;

function callbackFailed(cause: unknown): TctvError {
  const reason = types.isNativeError(cause) ? cause.message : describe(cause);
  return new TctvError(
    'CALLBACK_FAILED',
    `The recovery stopped because onProgress threw: ${reason}`,
    {
      cause,
    },
  );
}

/**
 * Wraps the user's callback so that its failure is the call's. An async one is not waited for:
 * its rejection stops the call at the next report, and never goes unhandled.
 */
export function guardCallback(callback: unknown): Listener | undefined {
  if (callback === undefined) return undefined;
  if (typeof callback !== 'function') throw expected('a function', 'onProgress', callback);
  let failure: TctvError | undefined;
  const fail = (cause: unknown): void => {
    failure ??= callbackFailed(cause);
  };
  return (progress) => {
    try {
      const result = failure ?? (callback as (progress: Progress) => unknown)(progress);
      if (types.isPromise(result)) result.catch(fail);
    } catch (cause) {
      fail(cause);
    }
    if (failure) throw failure;
  };
}

/** Gives, for the number of tiles done, a listener that reports the next as part of the whole. */
export function overallProgress(
  onProgress: Listener | undefined,
  count: number,
): (tilesDone: number) => Listener | undefined {
  let reached = 0;
  return (tilesDone) =>
    onProgress &&
    ((progress) => {
      reached = Math.max(reached, Math.min(1, (tilesDone + progress.fraction) / count));
      onProgress({ ...progress, fraction: reached });
    });
}
