/**
 * The benchmark of large jobs, through the compiled command. The inputs are the shared scenes,
 * mirrored along each axis until they have the size wanted.
 *
 *     npm run bench:large -- [cube] [lightfield] [workers] [--scale 0.2] [--folder FOLDER]
 *
 * `--scale` shrinks the rows and columns, for a trial. The full sizes need about 3 GB in `--folder`.
 */
import { spawn, type ChildProcess } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { entryCount, formatShape } from '../../lib/core/tensor.js';
import { slabs, wholeWindow } from '../../lib/core/window.js';
import { createTensor, readTensor } from '../../lib/formats/index.js';
import type { Report } from '../../lib/recovery/report.js';
import { freePort, startRedis } from '../redis-server.js';
import { SHARED } from './cases.js';
import { mirrorOffsets } from './mirror.js';

const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Linux counts the parent's memory at the fork in `maxRSS`, but not in VmHWM. Both are in KiB. */
const PRINT_PEAK = `import { existsSync, readFileSync } from 'node:fs';
  process.on('exit', () => {
    const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
    console.log(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
  });`;

const { values: flags, positionals } = parseArgs({
  options: { scale: { type: 'string', default: '1' }, folder: { type: 'string' } },
  allowPositionals: true,
});
const folder = await mkdtemp(join(flags.folder ?? tmpdir(), 'tctv-large-'));
const [input, output] = [join(folder, 'in.npy'), join(folder, 'out.npy')];

function scaled(shape: number[], share = 1): number[] {
  const factor = Number(flags.scale) * Math.sqrt(share);
  return shape.map((length, axis) => (axis < 2 ? Math.round(factor * length) : length));
}

/** Writes the input: a scene mirrored to a shape, of which a random share is kept. */
async function writeInput(name: string, shape: number[], kept: number): Promise<void> {
  const scene = await readTensor(join(SHARED, 'scenes', `${name}.npy`));
  const [rows, ...others] = mirrorOffsets(scene.shape, shape);
  const withinRow = others.reduce((outer, inner) => outer.flatMap((a) => inner.map((b) => a + b)));
  const writer = await createTensor(input, { shape, dtype: 'float32', force: true });
  let random = 1;
  for (const row of slabs(wholeWindow(shape), withinRow.length)) {
    const data = Float32Array.from(withinRow, (offset) => {
      // The generator of Park and Miller.
      random = (random * 48271) % 0x7fffffff;
      return random < kept * 0x7fffffff ? Number(scene.data[rows[row.start[0]] + offset]) : NaN;
    });
    await writer.write(row, { data, shape: row.shape });
  }
  await writer.finish();
  await writer.publish();
}

interface Run {
  /** From the start of the process to its end. */
  seconds: number;
  peakBytes: number;
  report: Report;
}

async function complete(label: string, ...options: string[]): Promise<Run> {
  const probe = `data:text/javascript,${encodeURIComponent(PRINT_PEAK)}`;
  const words = [COMMAND, 'complete', input, '-o', output, '--force', '--json', ...options];
  const began = performance.now();
  const child = spawn(process.execPath, ['--import', probe, ...words], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [printed] = await Promise.all([text(child.stdout), once(child, 'close')]);
  const seconds = (performance.now() - began) / 1000;
  if (child.exitCode !== 0) throw new Error(`The run "${label}" failed.`);
  const end = printed.lastIndexOf('}') + 1;
  const report = JSON.parse(printed.slice(0, end)) as Report;
  const peakBytes = 1024 * Number(printed.slice(end));
  console.log(
    `${label}: ${formatShape(report.shape)} in ${report.tiles} tiles, ${seconds.toFixed(1)} s (recovery ${report.seconds.toFixed(2)} s), peak ${(peakBytes / 1e6).toFixed(0)} MB`,
  );
  return { seconds, peakBytes, report };
}

function judge(claim: string, figure: number, bound: 'at most' | 'at least', limit: number): void {
  const met = bound === 'at most' ? figure <= limit : figure >= limit;
  console.log(`  ${claim}: ${figure.toFixed(2)}, ${bound} ${limit}: ${met ? 'met' : 'MISSED'}`);
  if (!met) process.exitCode = 1;
}

async function cube(): Promise<void> {
  const run = async (label: string, share: number): Promise<Run> => {
    await writeInput('reno', scaled([1500, 1800, 50], share), 0.1);
    return complete(label, '--kind', 'hyperspectral', '--memory', '400M');
  };
  const tenth = await run('A tenth of the cube', 0.1);
  const whole = await run('The cube', 1);
  judge('peak memory in MB', whole.peakBytes / 1e6, 'at most', 400);
  judge('time, over that of a tenth', whole.seconds / tenth.seconds, 'at most', 11.5);
}

async function lightfield(): Promise<void> {
  const run = async (label: string, shape: number[]): Promise<Run> => {
    await writeInput('dinosaur', shape, 0.1);
    return complete(label, '--kind', 'lightfield', '--memory', '1900M');
  };
  const perEntry = ({ report }: Run): number => report.seconds / entryCount(report.shape);
  const small = await run('dinosaur, 10% kept', [96, 96, 3, 5, 5]);
  const large = await run('The light field', scaled([216, 324, 3, 17, 17]));
  judge('peak memory in MB', large.peakBytes / 1e6, 'at most', 2000);
  judge(
    "recovery time an entry, over dinosaur's",
    perEntry(large) / perEntry(small),
    'at most',
    1.5,
  );
}

async function outputHash(): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(output), hash);
  return hash.digest('hex');
}

async function workers(): Promise<void> {
  await writeInput('reno', scaled([900, 1200, 50]), 0.1);
  const port = await freePort();
  const redis = ['--redis', `redis://127.0.0.1:${port}`];
  const stopRedis = await startRedis(port);
  const started: ChildProcess[] = [];
  const withOneMore = async (label: string): Promise<Run & { hash: string }> => {
    const words = [COMMAND, 'worker', ...redis, '--root', folder, '--threads', '1'];
    const worker = spawn(process.execPath, words, { stdio: ['ignore', 'ignore', 'pipe'] });
    started.push(worker);
    // Its first line says that it is ready.
    await once(worker.stderr, 'data');
    const run = await complete(label, '--kind', 'hyperspectral', ...redis);
    return { ...run, hash: await outputHash() };
  };
  try {
    const one = await withOneMore('One worker');
    const two = await withOneMore('Two workers');
    if (one.hash !== two.hash) throw new Error('The two outputs differ.');
    judge('speed, over that of one worker', one.seconds / two.seconds, 'at least', 1.7);
  } finally {
    for (const worker of started) worker.kill('SIGKILL');
    await stopRedis();
  }
}

const parts = new Map(Object.entries({ cube, lightfield, workers }));
try {
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
  for (const name of positionals.length > 0 ? positionals : parts.keys()) {
    const part = parts.get(name);
    if (!part) throw new Error(`Choose among ${[...parts.keys()].join(', ')}.`);
    await part();
  }
} finally {
  await rm(folder, { recursive: true, force: true });
}
