import { expect } from 'chai';
import { withSession } from '../../lib/core/session.js';
import { createTerm } from '../../lib/solver/terms.js';
import { randomFrom } from '../recovery/support.js';

/** Sides that are odd, even, prime, of length 1 and 2, and longer than the widest vector. */
export const AWKWARD_SHAPES = [
  [1, 1, 1],
  [1, 7, 2],
  [6, 1, 3],
  [2, 2, 5],
  [13, 18, 3, 2],
];

export function inSession({ precision = 'single', simd = 'avx512', threads = 2 }, work) {
  const before = process.env.TCTV_SIMD;
  process.env.TCTV_SIMD = simd;
  const result = withSession({ precision, threads }, work);
  if (before === undefined) delete process.env.TCTV_SIMD;
  else process.env.TCTV_SIMD = before;
  return result;
}

/** One test, in both precisions on each instruction set. It is given a session and its rounding. */
export function itEverywhere(title, test) {
  for (const [precision, rounding] of Object.entries({ single: 2e-5, double: 1e-12 })) {
    it(`${title} (${precision})`, async () => {
      for (const simd of ['portable', 'avx2', 'avx512']) {
        await inSession({ precision, simd }, (session) => test(session, rounding)).catch(
          (error) => {
            error.message = `with ${simd}: ${error.message}`;
            throw error;
          },
        );
      }
    });
  }
}

export function upload(session, values) {
  const array = session.floats(values.length);
  array.set(values);
  return array;
}

/** Values in [0, 1). */
export function noise(session, length, seed = 1) {
  return upload(session, Array.from({ length }, randomFrom(7919 * seed)));
}

/** A term with zero variables, unit penalties, no relaxation and exact steps. */
export function plainTerm(session, shape, along = 'none', reflect = false, weight = 1) {
  return createTerm(session, shape, { along, reflect }, weight, session.doubles(3).fill(1));
}

/** The coefficients of the kernel `solve`, each from its place in their list. */
export function systemOf(coefficients) {
  const names = ['identity', 'down', 'across', 'curvature', 'cross'];
  return Object.fromEntries(names.map((name, place) => [name, coefficients(place)]));
}

export function dot(a, b) {
  return Array.from(a).reduce((sum, value, i) => sum + value * b[i], 0);
}

/** NaN is close to NaN only. */
export function expectClose(actual, expected, tolerance, what = 'the result') {
  expect(actual.length, `the length of ${what}`).to.equal(expected.length);
  const at = actual.findIndex(
    (value, i) => !(Math.abs(value - expected[i]) <= tolerance || Object.is(value, expected[i])),
  );
  expect(at, `${what} has ${actual[at]} for ${expected[at]}`).to.equal(-1);
}
