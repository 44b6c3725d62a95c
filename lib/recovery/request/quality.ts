/** A quality band as a mask: true where some bits are set, or where it holds one of some classes. */
import { inChunks } from '../../core/async/pacing.js';
import { checkInteger } from '../../core/checks.js';
import { expected, TctvError } from '../../core/errors.js';
import { checkAttached } from '../../core/source.js';
import { isNumericArray } from '../../core/tensor.js';
import { theMask, type CheckedMask } from './mask.js';
import type { UncheckedOptions } from './options.js';

type Test = (flag: number | bigint) => boolean;

const HIGHEST_BIT = 63;

function checkList(given: unknown, name: string): number[] {
  const list = Array.isArray(given) || isNumericArray(given) ? Array.from<unknown>(given) : [];
  if (list.length > 0 && list.every((item): item is number => Number.isFinite(item))) return list;
  throw expected('a list of numbers', name, given);
}

function bitTest(given: unknown, mask?: CheckedMask): Test {
  const bits = checkList(given, 'maskBits').map((bit) =>
    checkInteger(bit, 'each of maskBits', 0, HIGHEST_BIT),
  );
  const all = bits.reduce((word, bit) => word | (1n << BigInt(bit)), 0n);
  const [low, isLow] = [Number(BigInt.asIntN(32, all)), all >> 32n === 0n];
  return (flag) => {
    if (typeof flag === 'number' && !Number.isInteger(flag)) {
      const message = `${theMask(mask)} holds ${flag}, which has no bits. Give maskBits (--mask-bits) a quality band of whole numbers, not one that was scaled or interpolated.`;
      throw new TctvError('INVALID_OPTION', message);
    }
    return isLow && typeof flag === 'number' ? (flag & low) !== 0 : (BigInt(flag) & all) !== 0n;
  };
}

function valueTest(given: unknown): Test {
  const values = checkList(given, 'maskValues');
  const wanted = new Set([...values, ...values.map(Math.fround)]);
  return (flag) => wanted.has(Number(flag));
}

/** With both options, a flag is true where either says so. NaN still means missing. */
export function withQuality(
  mask: CheckedMask | undefined,
  { maskBits, maskValues }: UncheckedOptions,
  signal?: AbortSignal,
): CheckedMask | undefined {
  const tests = [
    ...(maskBits === undefined ? [] : [bitTest(maskBits, mask)]),
    ...(maskValues === undefined ? [] : [valueTest(maskValues)]),
  ];
  if (tests.length === 0) return mask;
  if (!mask) {
    const name = maskBits === undefined ? 'maskValues (--mask-values)' : 'maskBits (--mask-bits)';
    const message = `${name} says how to read a mask, but none is given. Give the quality band as missing (--missing) or observed (--observed).`;
    throw new TctvError('INVALID_OPTION', message);
  }
  const { name, flags } = mask;
  const isSet: Test = (flag) =>
    Number.isNaN(flag) ? name === 'missing' : tests.some((test) => test(flag));
  return {
    ...mask,
    flags: {
      shape: flags.shape,
      async read(window) {
        const given = await flags.read(window);
        const data = new Uint8Array(given.data.length);
        const decode = (begin: number, end: number): void => {
          checkAttached(given);
          // Flags come in long runs.
          for (let i = begin; i < end; i++)
            data[i] =
              i > 0 && given.data[i] === given.data[i - 1] ? data[i - 1] : +isSet(given.data[i]);
        };
        await inChunks(data.length, decode, signal);
        return { data, shape: window.shape };
      },
    },
  };
}
