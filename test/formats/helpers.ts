import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { TctvError } from '../../lib/core/errors.js';
import { readTensor, writeTensor, type NumberArray } from '../../lib/formats/index.js';

export const hasFfmpeg = spawnSync('ffmpeg', ['-version']).status === 0;

export const fixture = (name: string) =>
  fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** A small generator, so that a seed always gives the same numbers below `bound`. */
export function randomIntegers(seed: number) {
  return (bound: number) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * bound);
  };
}

/** Gives each test of a suite an empty folder. Returns a function that names, and may fill, a file in it. */
export function useFolder() {
  let folder = '';
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'tctv-formats-'))));
  afterEach(() => rmSync(folder, { recursive: true }));
  return (name = '', content?: string | Uint8Array) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}

/** Whole numbers from 0 to 100, with no symmetry that could hide exchanged axes. */
export function pattern(shape: number[], Type: new (length: number) => NumberArray = Uint8Array) {
  const data = new Type(shape.reduce((a, b) => a * b));
  for (let i = 0; i < data.length; i++) data[i] = (i * 37 + (i >> 3)) % 101;
  return { data, shape };
}

export function expectSame(actual, expected, tolerance = 0) {
  expect(actual.shape).to.deep.equal(expected.shape);
  expect(actual.data.length).to.equal(expected.data.length);
  for (let i = 0; i < expected.data.length; i++) {
    const [a, b] = [actual.data[i], expected.data[i]];
    if (!Object.is(a, b) && !(Math.abs(a - b) <= tolerance))
      expect.fail(`Entry ${i} is ${a}, not ${b}`);
  }
}

export async function expectRefusal(promise: Promise<unknown>, code: string, message = /./) {
  const error = await promise.then(
    () => expect.fail('It was accepted'),
    (reason) => reason,
  );
  expect(error).to.be.instanceOf(TctvError);
  expect(error.message).to.match(message);
  expect(error.code).to.equal(code);
}

/** The tensor with NaN where `isGap` holds of a value and its index. */
export function hidden({ data, shape }, isGap) {
  return { data: Float64Array.from(data, (value, at) => (isGap(value, at) ? NaN : value)), shape };
}

/** Reads a file, writes it under another name, and reads that. */
export async function copied(from: string, to: string, options = {}) {
  const { variable, ...writing } = options;
  const { warnings } = await writeTensor(to, await readTensor(from, { variable }), writing);
  return { ...(await readTensor(to, { variable })), warnings };
}
