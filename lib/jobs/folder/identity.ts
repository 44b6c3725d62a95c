/** Whether a job folder holds this very job. */
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { describe, TctvError } from '../../core/errors.js';
import { formatShape, sameShape } from '../../core/tensor.js';
import { wholeWindow, type Source } from '../../core/window.js';
import { bytesOf } from '../../formats/storage/numbers.js';
import type { Settings } from '../../models/problem.js';
import { markedPieces, type GapRules } from '../../recovery/request/marking.js';
import { shapeOfData, type Plan } from '../../recovery/tiles/plan.js';

/**
 * The SHA-256 of the values that a recovery sees. Names, dates, formats and whatever lies under
 * the mask have no part in it.
 */
export async function fingerprint(
  values: Source,
  gapRules: GapRules,
  signal?: AbortSignal,
): Promise<string> {
  const hash = createHash('sha256');
  // NaN has many bit patterns, so gaps count as infinity. The survey refuses a real one.
  const fillers = { gap: Infinity, left: -Infinity };
  const pieces = markedPieces(values, gapRules, wholeWindow(values.shape), signal, fillers);
  for await (const { marked } of pieces) hash.update(bytesOf(marked));
  return hash.digest('hex');
}

export function anotherJob(folder: string, difference: string): TctvError {
  return new TctvError(
    'JOB_MISMATCH',
    `The folder ${folder} holds another job: ${difference}. Go back to the input and options that it began with, or delete it, or choose another folder (--job).`,
  );
}

export function checkSameRequest(
  folder: string,
  plan: Plan,
  shape: readonly number[],
  settings: Settings,
): void {
  if (!sameShape(shapeOfData(plan), shape)) {
    const change = `its input was ${formatShape(shapeOfData(plan))}, and is now ${formatShape(shape)}`;
    throw anotherJob(folder, change);
  }
  const asked = JSON.parse(JSON.stringify(settings)) as Settings;
  const show = (value: unknown): string => (value === undefined ? 'the default' : describe(value));
  for (const name of Object.keys({ ...plan.settings, ...asked }) as (keyof Settings)[]) {
    const [was, is] = [plan.settings[name], asked[name]];
    if (isDeepStrictEqual(was, is)) continue;
    throw anotherJob(folder, `its ${name} was ${show(was)}, and is now ${show(is)}`);
  }
}
