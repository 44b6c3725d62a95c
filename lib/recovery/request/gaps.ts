/** Checks the options that say which entries are missing, and which are to be left. */
import { expected, TctvError } from '../../core/errors.js';
import { wholeWindow, type Source } from '../../core/window.js';
import type { Arrangement } from './arrangement.js';
import { MOST_GROWTH } from './grow.js';
import { markedPieces, type GapRules } from './marking.js';
import { checkMask, type CheckedMask } from './mask.js';
import type { UncheckedOptions } from './options.js';
import { findUnobserved, isLeaveWord } from './unobserved.js';
import { withQuality } from './quality.js';

function arrangedMask(
  given: unknown,
  name: CheckedMask['name'],
  arrangement: Arrangement,
): CheckedMask {
  const mask = checkMask(given, name, arrangement.dataShape);
  return { ...mask, flags: arrangement.of(mask.flags) };
}

function checkLeave(leave: unknown, arrangement: Arrangement, others: GapRules): GapRules['leave'] {
  if (leave === undefined) return undefined;
  if (typeof leave !== 'string') {
    const mask = arrangedMask(leave, 'leave', arrangement);
    return () => Promise.resolve(mask);
  }
  if (!isLeaveWord(leave)) throw expected('a mask, "outside" or "unobserved"', 'leave', leave);
  const { shape } = arrangement;
  let found: Promise<Source> | undefined;
  return async (values, signal) => {
    const whole = wholeWindow(shape);
    found ??= findUnobserved(leave, shape, markedPieces(values, others, whole, signal), signal);
    return { name: 'leave', flags: await found };
  };
}

function checkGrowth(grow: unknown = 0): number | undefined {
  if (typeof grow === 'number' && grow >= 0 && grow <= MOST_GROWTH)
    return grow >= 1 ? grow : undefined;
  throw expected(`a number of pixels from 0 to ${MOST_GROWTH}`, 'grow', grow);
}

/** The rules are for the arranged data. */
export function checkGapRules(
  options: UncheckedOptions,
  arrangement: Arrangement,
  signal?: AbortSignal,
): GapRules {
  const { observed, missing, nodata, leave, grow } = options;
  if (nodata !== undefined && typeof nodata !== 'number') {
    throw expected('a number', 'nodata', nodata);
  }
  if (observed !== undefined && missing !== undefined) {
    throw new TctvError('INVALID_OPTION', 'Both observed and missing were given. Give one mask.');
  }
  let mask: CheckedMask | undefined;
  if (observed !== undefined) mask = arrangedMask(observed, 'observed', arrangement);
  if (missing !== undefined) mask = arrangedMask(missing, 'missing', arrangement);
  const rules: GapRules = { nodata, mask: withQuality(mask, options, signal) };
  return { ...rules, leave: checkLeave(leave, arrangement, rules), grow: checkGrowth(grow) };
}
