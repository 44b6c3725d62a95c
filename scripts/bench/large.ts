/**
 * The benchmark of large jobs, through the compiled command. The cubes are a shared scene,
 * mirrored along each axis until it has the size wanted, and the light field is drawn.
 *
 *     npm run bench:large -- [cube] [lightfield] [workers] [stores] [bucket] [--scale 0.2] [--folder FOLDER]
 *
 * `--scale` shrinks the rows and columns, for a trial. The full sizes need about 3 GB in `--folder`,
 * and `bucket` needs 30 GB and MinIO.
 */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { sum } from '../../lib/core/statistics.js';
import { entryCount, formatShape } from '../../lib/core/tensor.js';
import { allowRemoteAlways } from '../../lib/formats/storage/address.js';
import { Places } from '../../lib/formats/storage/places.js';
import { lightField } from '../lightfield.js';
import { startMinio } from '../minio-server.js';
import { startProxy } from '../proxy-server.js';
import {
  complete,
  onWorkers,
  writeInput,
  writeRows,
  type Run,
  type WorkersRun,
} from './command.js';

const { values: flags, positionals } = parseArgs({
  options: { scale: { type: 'string', default: '1' }, folder: { type: 'string' } },
  allowPositionals: true,
});
const folder = await mkdtemp(join(flags.folder ?? tmpdir(), 'tctv-large-'));
let [input, output] = ['', ''];

function useFormat(extension: string, place = folder): void {
  [input, output] = ['in', 'out'].map((name) => `${place}/${name}${extension}`);
}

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
  const names = await readdir(output).catch(() => ['']);
  for (const name of names.sort())
    for await (const piece of createReadStream(join(output, name))) hash.update(piece as Buffer);
  return hash.digest('hex');
}

async function on(count: number, label: string): Promise<WorkersRun & { hash: string }> {
  const run = await onWorkers(count, folder, (...redis) =>
    logged(label, '--kind', 'hyperspectral', ...redis),
  );
  console.log(
    `  processor time: the submitter ${run.processorSeconds.toFixed(2)} s, the workers ${run.workerSeconds.toFixed(1)} s`,
  );
  for (const [deed, seconds] of run.tasks)
    console.log(`  ${deed}: ${seconds.length} tasks, ${sum(seconds).toFixed(1)} s`);
  return { ...run, hash: await outputHash() };
}

async function oneAndTwo(least: number): Promise<Awaited<ReturnType<typeof on>>[]> {
  const [one, two] = [await on(1, 'One worker'), await on(2, 'Two workers')];
  if (one.hash !== two.hash) throw new Error('The two outputs differ.');
  judge('speed, over that of one worker', one.seconds / two.seconds, 'at least', least);
  return [one, two];
}

async function workers(): Promise<void> {
  await writeInput(input, 'reno', scaled([900, 1200, 50]), 0.1);
  await oneAndTwo(1.7);
}

/**
 * From one worker's run, for a square scene of `size` times the entries. Each stage waits for the one before it, and takes its
 * tasks in rounds. Blocks of rows grow both in number and in length, the fit stays as it is, and all that is not a task grows with the scene.
 */
function predictedSeconds({ tasks, seconds }: WorkersRun, size: number, workers: number): number {
  let total = size * (seconds - sum([...tasks.values()].flat()));
  for (const [deed, times] of tasks) {
    const isBlock = deed === 'Surveyed' || deed === 'Reduced';
    const [more, longer] =
      deed === 'Made' ? [1, 1] : isBlock ? [size ** 0.5, size ** 0.5] : [size, 1];
    total += (Math.ceil((more * times.length) / workers) * longer * sum(times)) / times.length;
  }
  return total;
}

/** From Zarr to Zarr, where the workers read and write for themselves. */
async function stores(): Promise<void> {
  useFormat('.zarr');
  await writeInput(input, 'reno', scaled([2100, 2400, 50], 0.25), 0.1);
  const quarter = await on(2, 'A quarter of the store, on two workers');
  await writeInput(input, 'reno', scaled([2100, 2400, 50]), 0.1);
  const [one, two] = await oneAndTwo(1.85);
  const [small, large] = [quarter, two].map((run) => run.workerSeconds / run.processorSeconds);
  judge("the workers' processor time, over the submitter's", large, 'at least', 30);
  judge('that ratio, over the one for a quarter', large / small, 'at least', 1);
  for (const size of [1, 10, 100]) {
    const [alone, shared] = [1, 100].map((count) => predictedSeconds(one, size, count));
    console.log(
      `  predicted at ${size} times the entries: ${shared.toFixed(0)} s on a hundred workers, ${(alone / shared).toFixed(0)} times as fast as on one`,
    );
  }
}

async function bucket(): Promise<void> {
  const minio = await startMinio(join(folder, 'minio'));
  const proxy = await startProxy(minio.environment.AWS_ENDPOINT_URL);
  // None of the user's own settings may lead elsewhere.
  const others = { AWS_ENDPOINT_URL_S3: '', AWS_SESSION_TOKEN: '', AWS_NO_SIGN_REQUEST: '' };
  Object.assign(process.env, minio.environment, others, {
    AWS_ENDPOINT_URL: proxy.url,
    TMPDIR: folder,
  });
  allowRemoteAlways();
  try {
    useFormat('.zarr', 's3://scenes');
    await writeInput(input, 'reno', scaled([5000, 5000, 50]), 0.1);
    let stored = 0;
    for await (const { size } of new Places().list(input, true)) stored += size;
    proxy.log.length = 0;
    const run = await logged(
      'From a bucket to a bucket',
      '--kind',
      'hyperspectral',
      '--memory',
      '400M',
    );
    const fetched = proxy.log.reduce(
      (sum, { url, bytes }) => sum + (url.includes('/in.zarr/') ? bytes : 0),
      0,
    );
    judge('peak memory in MiB', run.peakBytes / 2 ** 20, 'at most', 400);
    judge("bytes fetched, over the input's", fetched / stored, 'at most', 3);
  } finally {
    await proxy.stop();
    await minio.stop();
  }
}

const parts = new Map(Object.entries({ cube, lightfield, workers, stores, bucket }));
try {
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
  for (const name of positionals.length > 0 ? positionals : parts.keys()) {
    const part = parts.get(name);
    if (!part) throw new Error(`Choose among ${[...parts.keys()].join(', ')}.`);
    useFormat('.npy');
    await part();
  }
} finally {
  await rm(folder, { recursive: true, force: true });
}
