import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, realpath, rm, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { TctvError } from '../../lib/core/errors.js';
import { entryCount } from '../../lib/core/tensor.js';
import { writeTensor } from '../../lib/formats/index.js';
import { runJob } from '../../lib/jobs/job.js';
import { checkFileOptions } from '../../lib/jobs/options.js';

/** Tiles this small cut SHAPE into TILES. */
export const TILE_ENTRIES = 2000;
export const SHAPE = [56, 40, 3];
export const TILES = 6;

/** Gives each test an empty folder. Returns a function that names a path in it. */
export function useFolder() {
  let folder;
  beforeEach(async () => {
    folder = await realpath(await mkdtemp(join(tmpdir(), 'tctv-jobs-')));
  });
  afterEach(() => rm(folder, { recursive: true, force: true }));
  return (...names) => join(folder, ...names);
}

/** Smooth, and between 20 and 235. */
export function scene(shape = SHAPE) {
  const slices = entryCount(shape.slice(2));
  const data = Float32Array.from({ length: entryCount(shape) }, (_, at) => {
    const pixel = Math.floor(at / slices);
    const [row, column] = [Math.floor(pixel / shape[1]), pixel % shape[1]];
    const wave = Math.sin(row / 9) * Math.cos(column / 7);
    return Math.round(128 + 100 * wave * (1 - (at % slices) / (2 * slices)));
  });
  return { data, shape };
}

/** True for about a third of the indices, in no pattern. */
export function isGap(at) {
  return (Math.imul(at ^ (at >>> 3), 0x9e3779b1) >>> 16) % 3 === 0;
}

export function withGaps({ data, shape }) {
  return { data: data.map((value, at) => (isGap(at) ? NaN : value)), shape };
}

/** Writes a scene with gaps, and returns the options that complete it. */
export async function prepareJob(path, name = 'in.npy') {
  await writeTensor(path(name), withGaps(scene()));
  return { task: 'complete', input: path(name), output: path('out.npy') };
}

/** A valid npy file of zeros that takes no room on the disk. */
export async function writeHollow(path, shape) {
  const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${shape}), }`.padEnd(117);
  await writeFile(path, `\x93NUMPY\x01\x00\x76\x00${header}\n`, 'latin1');
  await truncate(path, 128 + 4 * shape.reduce((product, length) => product * length));
}

export function recoverInTiles(options) {
  return runJob(checkFileOptions(options), TILE_ENTRIES);
}

/** The output of a run that nothing disturbs. */
export async function undisturbed(options) {
  const output = `${options.output}.undisturbed.npy`;
  await recoverInTiles({ ...options, job: undefined, redis: undefined, output });
  return readFile(output).finally(() => rm(output));
}

export async function expectBytes(path, expected) {
  expect((await readFile(path)).equals(expected), `the bytes of ${path}`).to.equal(true);
}

export async function solvedTiles(job) {
  const names = await readdir(join(job, 'tiles')).catch(() => []);
  return names.filter((name) => name.endsWith('.solved')).sort();
}

export async function failureOf(promise) {
  return promise.then(
    () => expect.fail('Expected a failure'),
    (error) => error,
  );
}

export async function expectRefusal(promise, code, pattern = /./) {
  const error = await failureOf(promise);
  expect(error).to.be.instanceOf(TctvError);
  expect(error.code, error.message).to.equal(code);
  expect(error.message).to.match(pattern);
  return error;
}

export async function until(condition) {
  while (!(await condition())) await setTimeout(20);
}

/** Returns a function that starts child.ts. A child that outlives its test is killed. */
export function useChildren() {
  const children = [];
  afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));
  return (order, environment = {}) => {
    const script = fileURLToPath(new URL('child.ts', import.meta.url));
    const child = spawn(process.execPath, ['--import', 'tsx/esm', script, JSON.stringify(order)], {
      env: { ...process.env, ...environment },
    });
    children.push(child);
    let log = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));
    const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, log }));
    return { child, ended, log: () => log };
  };
}
