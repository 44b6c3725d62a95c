/** Runs of the compiled command on large inputs, which are the shared scenes mirrored. */
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { entryCount } from '../../lib/core/tensor.js';
import { slabs, wholeWindow } from '../../lib/core/window.js';
import { createTensor, readTensor } from '../../lib/formats/index.js';
import type { Task } from '../../lib/models/problem.js';
import type { Report } from '../../lib/recovery/report.js';
import { freePort, startRedis } from '../redis-server.js';
import { SHARED } from './cases.js';
import { mirrorOffsets } from './mirror.js';

const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Linux counts the parent's memory at the fork in `maxRSS`, but not in VmHWM. Both are in KiB. */
const PRINT_USAGE = `import { existsSync, readFileSync } from 'node:fs';
  process.on('exit', () => {
    const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    console.log(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? maxRSS, userCPUTime + systemCPUTime);
  });`;
const PROBED = ['--import', `data:text/javascript,${encodeURIComponent(PRINT_USAGE)}`, COMMAND];

interface Usage {
  peakBytes: number;
  processorSeconds: number;
}

export interface Run extends Usage {
  /** From the start of the process to its end. */
  seconds: number;
  report: Report;
}

function usageOf(printed: string): Usage {
  const [peak, microseconds] = printed.trim().split(/\s+/).slice(-2).map(Number);
  return { peakBytes: 1024 * peak, processorSeconds: microseconds / 1e6 };
}

export async function inFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'tctv-bench-'));
  return work(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

/** Writes a tensor a row at a time, and keeps a random share of it. */
export async function writeRows(
  input: string,
  shape: number[],
  rowAt: (row: number) => Float32Array,
  kept: number,
): Promise<void> {
  const writer = await createTensor(input, { shape, dtype: 'float32', force: true });
  let random = 1;
  for (const row of slabs(wholeWindow(shape), entryCount(shape.slice(1)))) {
    const data = rowAt(row.start[0]).map((value) => {
      // The generator of Park and Miller.
      random = (random * 48271) % 0x7fffffff;
      return random < kept * 0x7fffffff ? value : NaN;
    });
    await writer.write(row, { data, shape: row.shape });
  }
  await writer.finish();
  await writer.publish();
}

/** The same, of a scene that is mirrored to a shape. */
export async function writeInput(
  input: string,
  name: string,
  shape: number[],
  kept: number,
): Promise<void> {
  const scene = await readTensor(join(SHARED, 'scenes', `${name}.npy`));
  const [rows, ...others] = mirrorOffsets(scene.shape, shape);
  const withinRow = others.reduce((outer, inner) => outer.flatMap((a) => inner.map((b) => a + b)));
  const rowAt = (row: number): Float32Array =>
    Float32Array.from(withinRow, (offset) => Number(scene.data[rows[row] + offset]));
  await writeRows(input, shape, rowAt, kept);
}

export function complete(input: string, output: string, ...options: string[]): Promise<Run> {
  return command('complete', input, output, ...options);
}

export async function command(
  task: Task,
  input: string,
  output: string,
  ...options: string[]
): Promise<Run> {
  const words = [task, input, '-o', output, '--force', '--json', ...options];
  const began = performance.now();
  const child = spawn(process.execPath, [...PROBED, ...words], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [printed] = await Promise.all([text(child.stdout), once(child, 'close')]);
  const seconds = (performance.now() - began) / 1000;
  if (child.exitCode !== 0) throw new Error(`tctv ${words.join(' ')} failed.`);
  const report = JSON.parse(printed.slice(0, printed.lastIndexOf('}') + 1)) as Report;
  return { seconds, report, ...usageOf(printed) };
}

export interface WorkersRun extends Run {
  workerSeconds: number;
  /** The seconds of each task, by the first word of its line in the log. */
  tasks: Map<string, number[]>;
}

function tasksIn(log: string): WorkersRun['tasks'] {
  const tasks: WorkersRun['tasks'] = new Map();
  for (const [, deed, seconds] of log.matchAll(/^(\w+) .* in ([\d.]+) s\.$/gm))
    tasks.set(deed, [...(tasks.get(deed) ?? []), Number(seconds)]);
  return tasks;
}

/** On Linux each has a core of its own. A lone one would otherwise read, write and collect its garbage on a second. */
function startWorker(core: number, words: string[]): ChildProcessWithoutNullStreams {
  if (process.platform !== 'linux') return spawn(process.execPath, words);
  return spawn('taskset', ['--cpu-list', String(core), process.execPath, ...words]);
}

/** Runs a job on so many workers of one thread each, and adds up their processor time. */
export async function onWorkers(
  count: number,
  root: string,
  submit: (...redis: string[]) => Promise<Run>,
): Promise<WorkersRun> {
  const port = await freePort();
  const redis = ['--redis', `redis://127.0.0.1:${port}`];
  const stopRedis = await startRedis(port);
  const words = [...PROBED, 'worker', ...redis, '--root', root, '--threads', '1'];
  const workers = Array.from({ length: count }, (_, core) => startWorker(core, words));
  try {
    // A worker's first line says that it is ready.
    await Promise.all(workers.map((worker) => once(worker.stderr, 'data')));
    const logs = Promise.all(workers.map((worker) => text(worker.stderr)));
    const run = await submit(...redis);
    let workerSeconds = 0;
    for (const worker of workers) {
      worker.kill('SIGTERM');
      workerSeconds += usageOf(await text(worker.stdout)).processorSeconds;
    }
    return { ...run, workerSeconds, tasks: tasksIn((await logs).join('')) };
  } finally {
    for (const worker of workers) worker.kill('SIGKILL');
    await stopRedis();
  }
}
