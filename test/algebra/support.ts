import { expect } from 'chai';
import { TctvError } from '../../lib/core/errors.js';
import { entryCount } from '../../lib/core/tensor.js';

export function tensorOf(shape, entry) {
  return { data: Float64Array.from({ length: entryCount(shape) }, (_, at) => entry(at)), shape };
}

export function scaled({ data, shape }, factor) {
  return tensorOf(shape, (at) => data[at] * factor);
}

/** Safe for tiny and huge values. */
export function norm({ data }) {
  return data.reduce((length, value) => Math.hypot(length, value), 0);
}

export function difference(a, b) {
  expect(a.shape).to.deep.equal(b.shape);
  return tensorOf(a.shape, (at) => a.data[at] - b.data[at]);
}

export function distance(a, b) {
  return norm(difference(a, b));
}

export async function expectRefusal(promise, code, words) {
  const error = await promise.then(
    () => undefined,
    (reason) => reason,
  );
  expect(error).to.be.instanceOf(TctvError);
  expect(error.code).to.equal(code);
  expect(error.message).to.include(words);
}
