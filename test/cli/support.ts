import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { entryCount, stridesOf } from '../../lib/core/tensor.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** The compiled command, as users run it. `npm test` builds it first. */
export const COMMAND = join(ROOT, 'dist/cli/main.js');

/** Gives each test of a suite an empty folder. */
export function useFolder() {
  const folder = { path: '', file: (name) => join(folder.path, name) };
  beforeEach(async () => {
    folder.path = await mkdtemp(join(tmpdir(), 'tctv-test-'));
  });
  afterEach(() => rm(folder.path, { recursive: true, force: true }));
  return folder;
}

/** Starts a program. `finished` resolves to its status and all that it printed. */
export function start(program, args, options) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
  }
  const finished = once(child, 'close').then(([status]) => ({ status, ...printed }));
  return { child, finished };
}

/** Starts `tctv` in a folder. The arguments are separated by spaces. */
export function startTctv(folder, line) {
  return start(process.execPath, [COMMAND, ...line.split(' ').filter(Boolean)], {
    cwd: folder.path,
  });
}

export function tctv(folder, line) {
  return startTctv(folder, line).finished;
}

/** A smooth tensor of low rank, with values between 0.1 and 0.9. */
export function smoothScene(shape) {
  const strides = stridesOf(shape);
  const data = Float64Array.from({ length: entryCount(shape) }, (_, index) => {
    const [row, column, ...rest] = shape.map(
      (n, axis) => (Math.floor(index / strides[axis]) % n) / n,
    );
    const depth = rest.reduce((sum, share) => sum + share, 0);
    return 0.5 + 0.2 * Math.sin(5 * row + depth) + 0.2 * Math.cos(4 * column - depth);
  });
  return { data, shape };
}

/** Whether an entry is among a scattered share of all entries. */
export function isScattered(index, share) {
  return (Math.abs(Math.sin(index + 1)) * 1e5) % 1 < share;
}

export function withGaps({ data, shape }) {
  return { data: data.map((value, index) => (isScattered(index, 0.4) ? NaN : value)), shape };
}

export function withSpikes({ data, shape }) {
  return {
    data: data.map((value, index) => (isScattered(index, 0.05) ? index % 2 : value)),
    shape,
  };
}

export function toBytes({ data, shape }) {
  return { data: Uint8Array.from(data, (value) => Math.round(255 * value)), shape };
}
