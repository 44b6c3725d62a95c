/**
 * The benchmark of large jobs, through the compiled command. The cubes are a shared scene,
 * mirrored along each axis until it has the size wanted, and the light field is drawn.
 *
 *     npm run bench:large -- [cube] [lightfield] [workers] [--scale 0.2] [--folder FOLDER]
 *
 * `--scale` shrinks the rows and columns, for a trial. The full sizes need about 3 GB in `--folder`.
 */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import { entryCount, formatShape } from '../../lib/core/tensor.js';
import { lightField } from '../lightfield.js';
import { complete, onWorkers, writeInput, writeRows, type Run } from './command.js';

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

async function logged(label: string, ...options: string[]): Promise<Run> {
  const run = await complete(input, output, ...options);
  const { seconds, peakBytes, report } = run;
  console.log(
    `${label}: ${formatShape(report.shape)} in ${report.tiles} tiles, ${seconds.toFixed(1)} s (recovery ${report.seconds.toFixed(2)} s), peak ${(peakBytes / 1e6).toFixed(0)} MB`,
  );
  return run;
}

function judge(claim: string, figure: number, bound: 'at most' | 'at least', limit: number): void {
  const met = bound === 'at most' ? figure <= limit : figure >= limit;
  console.log(`  ${claim}: ${figure.toFixed(2)}, ${bound} ${limit}: ${met ? 'met' : 'MISSED'}`);
  if (!met) process.exitCode = 1;
}

async function cube(): Promise<void> {
  const run = async (label: string, share: number): Promise<Run> => {
    await writeInput(input, 'reno', scaled([1500, 1800, 50], share), 0.1);
    return logged(label, '--kind', 'hyperspectral', '--memory', '400M');
  };
  const tenth = await run('A tenth of the cube', 0.1);
  const whole = await run('The cube', 1);
  judge('peak memory in MB', whole.peakBytes / 1e6, 'at most', 400);
  judge('time, over that of a tenth', whole.seconds / tenth.seconds, 'at most', 11.5);
}

async function lightfield(): Promise<void> {
  const run = async (label: string, shape: number[]): Promise<Run> => {
    await writeRows(input, shape, await lightField(shape, 1.5), 0.1);
    return logged(label, '--kind', 'lightfield', '--memory', '1G');
  };
  const perEntry = ({ report }: Run): number => report.seconds / entryCount(report.shape);
  const small = await run('A small light field', [96, 96, 3, 5, 5]);
  const large = await run('The light field', scaled([434, 625, 3, 15, 15]));
  judge('peak memory in MiB', large.peakBytes / 2 ** 20, 'at most', 1024);
  judge(
    "recovery time an entry, over the small one's",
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
  await writeInput(input, 'reno', scaled([900, 1200, 50]), 0.1);
  const on = async (count: number, label: string): Promise<Run & { hash: string }> => ({
    ...(await onWorkers(count, folder, (...redis) =>
      logged(label, '--kind', 'hyperspectral', ...redis),
    )),
    hash: await outputHash(),
  });
  const [one, two] = [await on(1, 'One worker'), await on(2, 'Two workers')];
  if (one.hash !== two.hash) throw new Error('The two outputs differ.');
  judge('speed, over that of one worker', one.seconds / two.seconds, 'at least', 1.7);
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
