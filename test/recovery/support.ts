import { expect } from 'chai';
import { TctvError } from '../../lib/core/errors.js';
import { entryCount } from '../../lib/core/tensor.js';
import { positionOf } from '../../lib/core/window.js';

/** Numbers in [0, 1) from a linear congruential generator. */
export function randomFrom(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** A smooth tensor of low rank with values in [0.1, 0.9]. */
export function scene(shape) {
  const data = new Float64Array(entryCount(shape)).map((_, offset) => {
    const [row, column, ...rest] = positionOf(offset, shape);
    const depth = rest.reduce((sum, at) => sum + at, 0);
    const shading = 0.25 * Math.sin(row / 7 + 0.4) * Math.cos(column / 9) * Math.cos(depth / 11);
    return 0.5 + shading + 0.15 * Math.sin(depth / 6 + 0.2);
  });
  return { data, shape };
}

export function mapped({ data, shape }, change) {
  return { data: data.map(change), shape };
}

/** NaN wherever the test holds of the entry's position. */
export function without(tensor, isMissing) {
  return mapped(tensor, (value, i) => (isMissing(positionOf(i, tensor.shape)) ? NaN : value));
}

export function withGaps(tensor, share = 0.4, seed = 1) {
  const random = randomFrom(seed);
  return mapped(tensor, (value) => (random() < share ? NaN : value));
}

export function withOutliers(tensor, share = 0.05, seed = 2) {
  const random = randomFrom(seed);
  return mapped(tensor, (value) => (random() < share ? Math.round(random()) : value));
}

/** The root mean square difference, over the entries whose offset passes the test. */
export function rmse(a, b, counts = (offset) => offset >= 0) {
  const offsets = [...a.data.keys()].filter(counts);
  const sum = offsets.reduce((total, i) => total + (a.data[i] - b.data[i]) ** 2, 0);
  return Math.sqrt(sum / offsets.length);
}

export function expectSameBytes(a, b) {
  const bytes = ({ data }) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  expect(a.shape).to.deep.equal(b.shape);
  expect(bytes(a).equals(bytes(b)), 'the same bytes').to.equal(true);
}

/** Everything is finite, and what was observed has its own bits. */
export function expectCompleted(result, input) {
  expect(result.shape).to.deep.equal(input.shape);
  const isWrong = (value, i) =>
    !Number.isFinite(value) || !(Number.isNaN(input.data[i]) || Object.is(value, input.data[i]));
  expect(result.data.findIndex(isWrong), 'the first wrong entry').to.equal(-1);
}

export function rejection(promise) {
  return promise.then(
    () => expect.fail('the call should have been rejected'),
    (reason) => reason,
  );
}

export async function expectRefusal(promise, code, message = /./) {
  const error = await rejection(promise);
  expect(error).to.be.instanceOf(TctvError);
  expect(error.code, error.message).to.equal(code);
  expect(error.message).to.match(message);
  return error;
}

/** The worker threads that each test starts. */
export function watchThreads() {
  const started = [];
  const note = (worker) => started.push(worker);
  beforeEach(() => {
    started.length = 0;
    process.on('worker', note);
  });
  afterEach(() => process.off('worker', note));
  return { started, running: () => started.filter(({ threadId }) => threadId !== -1).length };
}
