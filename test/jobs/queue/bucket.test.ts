/** Jobs that live in a bucket. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { bucketLocks } from '../../../lib/jobs/folder/bucket-locks.js';
import { lockFolder } from '../../../lib/jobs/folder/lock.js';
import { checkRoot } from '../../../lib/jobs/queue/root.js';
import { ROOT, start } from '../../cli/support.js';
import { fetched, inTurn, REMOTE, useBucket, useImpatience } from '../../formats/remote/support.js';
import { writeTensor } from '../../../lib/index.js';
import {
  expectRefusal,
  failureOf,
  recoverInTiles,
  scene,
  TILE_ENTRIES,
  TILES,
  useChildren,
  useFolder,
  withGaps,
} from '../support.js';
import { contentsOf, useQueue, writeChunked } from './support.js';

describe('a job in a bucket', () => {
  const queue = useQueue();
  const startChild = useChildren();
  const bucket = useBucket();
  const path = useFolder();
  useImpatience();
  let options, expected, inputBytes;
  beforeEach(async () => {
    await writeChunked(path('in.zarr'), withGaps(scene()));
    const files = Object.entries(contentsOf(path('in.zarr')));
    await Promise.all(files.map(([key, bytes]) => bucket.put(`in.zarr/${key}`, bytes)));
    inputBytes = files.reduce((sum, [, bytes]) => sum + bytes.length, 0);
    await recoverInTiles({ task: 'complete', input: path('in.zarr'), output: path('out.zarr') });
    expected = contentsOf(path('out.zarr'));
    options = {
      task: 'complete',
      input: bucket.url('in.zarr'),
      output: bucket.url('out.zarr'),
      job: bucket.url('job'),
      ...REMOTE,
    };
  });

  async function contentsIn(folder) {
    const entries = (await bucket.keys(folder)).map(async (key) => [
      key,
      await bucket.read(`${folder}/${key}`),
    ]);
    return Object.fromEntries(await Promise.all(entries));
  }
  const expectResult = async () => expect(await contentsIn('out.zarr')).to.deep.equal(expected);

  it('keeps its tiles when the server fails for good, and solves a damaged one again', async () => {
    bucket.proxy.fault = ({ method, url }) =>
      method === 'PUT' && url.endsWith('3.solved') ? 503 : undefined;
    await expectRefusal(recoverInTiles(options), 'IO_FAILED', /000003\.solved/);
    expect(await bucket.keys('job')).to.deep.equal([
      'plan.json',
      ...[0, 1, 2].map((tile) => `tiles/00000${tile}.solved`),
    ]);
    await bucket.put(
      'job/tiles/000001.solved',
      (await bucket.read('job/tiles/000001.solved')).fill(7, 900, 904),
    );
    bucket.proxy.fault = inTurn(['lose']);
    expect((await recoverInTiles(options)).job).to.deep.equal({ folder: options.job, reused: 2 });
    await expectResult();
    await expectRefusal(
      recoverInTiles({ ...options, force: true, effort: 'fast' }),
      'JOB_MISMATCH',
      /effort/,
    );
  });

  it('goes to one of two submitters', async () => {
    const both = [1, 2].map(() =>
      recoverInTiles({ ...options, redis: queue.redis }).then(
        () => 'done',
        ({ code }) => code,
      ),
    );
    expect(await Promise.race(both)).to.equal('JOB_BUSY');
    await expectRefusal(recoverInTiles(options), 'JOB_BUSY', /s3:/);
    await queue.startWorker('s3://scenes');
    expect(await Promise.all(both)).to.have.members(['done', 'JOB_BUSY']);
    await expectResult();
  });

  it("is taken from another machine's submitter once its heartbeat has stopped", async () => {
    await bucket.put('job/tctv-lock.4', JSON.stringify({ machine: 'another machine', pid: 1 }));
    const lock = () =>
      lockFolder(options.job, undefined, { ...bucketLocks(), heartbeatMilliseconds: 20 });
    const attempts = await Promise.allSettled([lock(), lock(), lock()]);
    expect(attempts.map(({ reason }) => reason?.code ?? 'locked').sort()).to.deep.equal([
      'JOB_BUSY',
      'JOB_BUSY',
      'locked',
    ]);
    await attempts.find(({ value }) => value).value();
    expect(await bucket.keys('job')).to.deep.equal([]);
  });

  it('is done by workers that share only the bucket, and no key is written down', async () => {
    const monitor = start('redis-cli', ['-h', '127.0.0.1', '-p', String(queue.port), 'monitor']);
    const sent = [];
    bucket.proxy.fault = (request) =>
      void (request.method === 'PUT' && request.pause().on('data', (part) => sent.push(part)));
    await Promise.all([1, 2].map(() => queue.startWorker(bucket.url())));
    const report = await recoverInTiles({ ...options, job: undefined, redis: queue.redis }).finally(
      () => monitor.child.kill(),
    );
    expect(fetched(bucket.proxy, /in\.zarr\/\d/)).to.be.within(0.9 * inputBytes, 3 * inputBytes);
    await expectResult();
    expect([/Made/, /Solved/, /Wrote/, /Left|failed/].map(queue.count)).to.deep.equal([
      1,
      TILES,
      2,
      0,
    ]);
    expect(await bucket.keys('out.zarr.job')).to.deep.equal([]);
    const records = [
      (await monitor.finished).stdout,
      Buffer.concat(sent).toString(),
      JSON.stringify([report, queue.log]),
    ];
    expect(
      records.map(
        (text) => text.includes('job') && !text.includes(process.env.AWS_SECRET_ACCESS_KEY),
      ),
    ).to.deep.equal([true, true, true]);
  });

  it('stages a local input in the bucket, and refuses a job outside the roots', async () => {
    const local = { ...options, input: path('in.zarr'), redis: queue.redis };
    const stop = await queue.startWorker(bucket.url('jo'));
    await expectRefusal(recoverInTiles(local), 'JOB_FAILED', /not inside the worker's root/);
    await stop();
    await queue.startWorker(bucket.url('job/'));
    await recoverInTiles(local);
    await expectResult();
    await expectRefusal(checkRoot('s3://absent'), 'FILE_NOT_FOUND', /no such bucket/);
    await expectRefusal(checkRoot(bucket.proxy.url), 'INVALID_OPTION', /on the web/);
  });

  it('gives the same bytes after its submitter is killed at each stage', async () => {
    await queue.startWorker('s3://scenes');
    const job = { ...options, redis: queue.redis };
    for (const moment of [
      { atPut: 'plan.json' },
      { afterTiles: 1 },
      { atPut: 'out.zarr/.zarray' },
    ]) {
      expect(await startChild({ job, tileEntries: TILE_ENTRIES, ...moment }).ended).to.include({
        signal: 'SIGKILL',
      });
      expect(await bucket.keys('out.zarr')).not.to.include('.zarray');
    }
    await recoverInTiles(job);
    await expectResult();
    expect(await bucket.keys('job')).to.have.length(1 + TILES);
  });

  it('gives the same bytes after a worker is killed in the middle of a part', async () => {
    const job = recoverInTiles({ ...options, redis: queue.redis });
    const worker = { redis: queue.redis, root: 's3://scenes', threads: 1 };
    expect(await startChild({ worker, atPut: 'out.zarr/3.1.0' }).ended).to.include({
      signal: 'SIGKILL',
    });
    // Its lock would last for 8 seconds more.
    const ask = (...words) =>
      String(
        execFileSync('redis-cli', ['-h', '127.0.0.1', '-p', String(queue.port), ...words]),
      ).trim();
    ask('del', ask('keys', '*:lock'));
    await queue.startWorker('s3://scenes');
    await job;
    await expectResult();
  });

  it("lets no late worker write into another run's store", async () => {
    await queue.startWorker('s3://scenes');
    let reads = 0;
    bucket.proxy.fault = async ({ method, url }) => {
      if (method === 'GET' && url.includes('.parts-0') && reads++ === 0)
        await bucket.put('out.zarr/.tctv-unfinished', 'another run');
    };
    expect((await failureOf(recoverInTiles({ ...options, redis: queue.redis }))).code).to.equal(
      'CANNOT_WRITE',
    );
    expect(await bucket.keys('out.zarr')).to.deep.equal(['.tctv-unfinished']);
  });

  it("runs the manual's recipe", async () => {
    const page = readFileSync(`${ROOT}docs/stores.md`, 'utf8');
    const [, recipe] = /### On many machines[^]*?```sh\n([^]*?)```/.exec(page);
    const [work, submit] = recipe
      .replaceAll('redis://queue:6379', queue.redis)
      .match(/(?<=^tctv ).*/gm);
    const metadata = { variable: 'sst', kind: 'timeseries' };
    await writeTensor('s3://scenes/ocean.zarr', { ...withGaps(scene()), metadata }, REMOTE);
    const [worker, submitter] = [work, submit].map((line) =>
      start(process.execPath, [`${ROOT}dist/cli/main.js`, ...line.split(' ')], { cwd: path() }),
    );
    const { status, stderr } = await submitter.finished.finally(() => worker.child.kill());
    expect(status, stderr).to.equal(0);
    expect((await worker.finished).stderr).to.match(/Made[^]*Solved[^]*Wrote/);
  });
});
