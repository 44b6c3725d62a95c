/** Whether a job folder holds this very job. */
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { describe, TctvError } from '../../core/errors.js';
import { formatShape, sameShape } from '../../core/tensor.js';
import { wholeWindow, type Source, type Window } from '../../core/window.js';
import { bytesOf } from '../../formats/storage/numbers.js';
import type { Settings } from '../../models/problem.js';
import { markedPieces } from '../../recovery/request/marking.js';
import type { Request } from '../../recovery/request/request.js';
import { shapeOfData, type Plan } from '../../recovery/tiles/plan.js';

/** Marks a hash of the pieces' hashes, which workers can share out. Formats 1 to 4 hashed the data in one go. */
const IN_PIECES = 'pieces:';

/** Whether a job with this fingerprint, or a new one, is hashed in pieces. */
export function isInPieces(earlier = IN_PIECES): boolean {
  return earlier.startsWith(IN_PIECES);
}

async function* bytesSeen(
  values: Source,
  { gapRules, signal }: Request,
  block: Window,
): AsyncGenerator<Uint8Array> {
  // NaN has many bit patterns, so gaps count as infinity. The survey refuses a real one.
  const fillers = { gap: Infinity, left: -Infinity };
  for await (const { marked } of markedPieces(values, gapRules, block, signal, fillers))
    yield bytesOf(marked);
}

/** The hashes of a block's pieces, end to end. The length of a piece is thus part of the format. */
export async function hashPieces(values: Source, request: Request, block: Window): Promise<string> {
  let hashes = '';
  for await (const bytes of bytesSeen(values, request, block))
    hashes += createHash('sha256').update(bytes).digest('hex');
  return hashes;
}

export function fingerprintOf(hashes: string): string {
  return IN_PIECES + createHash('sha256').update(hashes).digest('hex');
}

/**
 * A hash of the values that a recovery sees, made as any `earlier` one was. Names, dates,
 * file formats and whatever lies under the mask have no part in it.
 */
export async function fingerprint(
  values: Source,
  request: Request,
  earlier?: string,
): Promise<string> {
  const whole = wholeWindow(values.shape);
  if (isInPieces(earlier)) return fingerprintOf(await hashPieces(values, request, whole));
  const hash = createHash('sha256');
  for await (const bytes of bytesSeen(values, request, whole)) hash.update(bytes);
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
