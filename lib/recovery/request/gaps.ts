/** Checks the options that say which entries are missing, and which are to be left. */
import { expected, TctvError } from '../../core/errors.js';
import { wholeWindow, type Source } from '../../core/window.js';
import { markedPieces, type GapRules } from './marking.js';
import { checkMask } from './mask.js';
import type { UncheckedOptions } from './options.js';
import { findOutside } from './outside.js';

function checkLeave(leave: unknown, shape: readonly number[], others: GapRules): GapRules['leave'] {
  if (leave === undefined) return undefined;
  if (typeof leave !== 'string') {
    const mask = checkMask(leave, 'leave', shape);
    return () => Promise.resolve(mask);
  }
  if (leave !== 'outside') throw expected('a mask or "outside"', 'leave', leave);
  let outside: Promise<Source> | undefined;
  return async (values, signal) => {
    outside ??= findOutside(
      shape,
      markedPieces(values, others, wholeWindow(shape), signal),
      signal,
    );
    return { name: 'leave', flags: await outside };
  };
}

export function checkGapRules(
  { observed, missing, nodata, leave }: UncheckedOptions,
  shape: readonly number[],
): GapRules {
  if (nodata !== undefined && typeof nodata !== 'number') {
    throw expected('a number', 'nodata', nodata);
  }
  if (observed !== undefined && missing !== undefined) {
    throw new TctvError('INVALID_OPTION', 'Both observed and missing were given. Give one mask.');
  }
  const rules: GapRules = { nodata };
  if (observed !== undefined) rules.mask = checkMask(observed, 'observed', shape);
  if (missing !== undefined) rules.mask = checkMask(missing, 'missing', shape);
  return { ...rules, leave: checkLeave(leave, shape, rules) };
}
