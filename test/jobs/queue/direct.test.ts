/** Workers that read the input and write the output for themselves. */
import {
  mkdir,
  readdir,
  readFile,
  rename,
  rm,
  symlink,
  truncate,
  writeFile,
} from 'node:fs/promises';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { utimesSync } from 'node:fs';
import { expect } from 'chai';
import { writeTensor } from '../../../lib/formats/index.js';
import { disk } from '../../../lib/formats/storage/disk.js';
import { FolderTiles } from '../../../lib/jobs/folder/folder-tiles.js';
import { runJob } from '../../../lib/jobs/job.js';
import { checkFileOptions } from '../../../lib/jobs/options.js';
import { checkMessage } from '../../../lib/jobs/queue/message.js';
import { TaskServer } from '../../../lib/jobs/tasks/serve.js';
import {
  expectRefusal,
  failureOf,
  isGap,
  recoverInTiles,
  scene,
  SHAPE,
  TILES,
  until,
  useFolder,
  withGaps,
} from '../support.js';
import { contentsOf, useQueue, writeChunked } from './support.js';

describe('a job whose workers open its input', () => {
  const queue = useQueue();
  const path = useFolder();
  const shared = (name) => path('shared', name);
  let options;
  beforeEach(async () => {
    await Promise.all(['shared', 'local'].map((name) => mkdir(path(name))));
    await writeChunked(shared('in.zarr'), withGaps(scene()));
    options = {
      task: 'complete',
      input: shared('in.zarr'),
      output: shared('out.zarr'),
      redis: queue.redis,
    };
  });

  /** Runs it here and on the workers, and compares the outputs and the reports. */
  async function expectAsLocal(change = {}) {
    const own = { ...options, force: true, ...change };
    const outputs = ['output', 'outliers', 'uncertainty'].filter((name) => own[name]);
    const seen = [];
    for (const more of [{ redis: undefined, job: undefined }, {}]) {
      const { warnings, tiles, iterations } = await recoverInTiles({ ...own, ...more });
      seen.push([warnings, tiles, iterations, ...outputs.map((name) => contentsOf(own[name]))]);
    }
    expect(seen[1]).to.deep.equal(seen[0]);
  }

  /** Runs `look` with the job's messages, as they would be while its workers are at a task. */
  async function whenQueued(change, name, look) {
    const stop = new AbortController();
    const job = recoverInTiles({ ...options, job: shared('job'), signal: stop.signal, ...change });
    const find = async () =>
      (await readdir(shared('job/tasks')).catch(() => [])).find((it) => it.endsWith(name));
    await Promise.race([job, until(find)]);
    const run = (await find()).split('.')[0];
    const serve = async (task, more = {}, root = path('shared')) => {
      const server = new TaskServer([root], { threads: 1, memory: 1e9 });
      const message = checkMessage({
        version: 2,
        run,
        folder: shared('job'),
        task,
        index: 0,
        layer: 0,
        ...more,
      });
      return server.serve(message).finally(() => server.close());
    };
    await look(serve, (ending) => shared(`job/tasks/${run}.${ending}`)).finally(() =>
      stop.abort('enough'),
    );
    await job.catch(() => undefined);
  }

  it('has them survey it, solve it and write its store, with the bytes of a local run', async () => {
    await Promise.all([1, 2].map(() => queue.startWorker(path('shared'))));
    const { saveInput } = FolderTiles.prototype;
    FolderTiles.prototype.saveInput = () => expect.fail('A tile was staged');
    await expectAsLocal().finally(() => (FolderTiles.prototype.saveInput = saveInput));
    expect([/Made/, /Solved/, /Wrote/, /Left|failed/].map(queue.count)).to.deep.equal([
      1,
      TILES,
      2,
      0,
    ]);
    expect(await readdir(path('shared'))).to.have.members(['in.zarr', 'out.zarr']);
  });

  it('gives those bytes with masks, other orders of axes, other types and second outputs', async () => {
    await queue.startWorker(path('shared'));
    const flags = (shape, isSet) => ({
      shape,
      data: Uint8Array.from({ length: shape.reduce((a, b) => a * b) }, (_, at) => isSet(at)),
    });
    await writeTensor(shared('missing.npy'), flags(SHAPE, isGap));
    await writeTensor(
      shared('land.npy'),
      flags(SHAPE.slice(0, 2), (at) => at < 90),
    );
    await writeTensor(shared('dated.zarr'), {
      ...scene(),
      metadata: { kind: 'timeseries', times: [0, 2, 3], variable: 'sst' },
    });
    await writeTensor(shared('in.hdr'), { ...scene(), metadata: { dtype: 'uint8' } });
    await writeChunked(shared('first.zarr'), withGaps(scene([3, 56, 40])));
    const missing = shared('missing.npy');
    const cases = [
      {
        input: shared('dated.zarr'),
        missing,
        leave: shared('land.npy'),
        uncertainty: shared('error.zarr'),
        range: [0, Infinity],
      },
      {
        input: shared('first.zarr'),
        axes: 'bands,rows,columns',
        dtype: 'int16',
        maxDistance: 1,
        badBands: [1],
      },
      {
        input: shared('in.hdr'),
        task: 'denoise',
        missing,
        grow: 1,
        output: shared('out.tif'),
        outliers: shared('spikes.zarr'),
        effort: 'fast',
      },
    ];
    for (const change of cases) await expectAsLocal(change);
    expect([/Made/, /Left|failed/].map(queue.count)).to.deep.equal([cases.length, 0]);
  });

  it('gives those bytes for a small repair of a tiled TIFF', async () => {
    await queue.startWorker(path('shared'));
    const { data, shape } = scene([300, 290]);
    const tiff = { pages: false, planar: false, tags: {}, tile: [64, 64], compressed: true };
    for (let row = 253; row < 259; row++) data.fill(NaN, row * 290 + 253, row * 290 + 259);
    await writeTensor(shared('in.tif'), { data, shape, metadata: { format: 'tiff', tiff } });
    await expectAsLocal({ input: shared('in.tif'), job: shared('job') });
    expect(JSON.parse(await readFile(shared('job/plan.json'))).plan).to.have.property('mosaic');
    expect([/Made/, /Wrote/, /Left|failed/].map(queue.count)).to.deep.equal([1, 4, 0]);
  });

  describe('of several blocks', () => {
    const shape = [420, 300, 10];
    const LARGEST = 200000;
    const large = (change) => {
      const tensor = scene(shape);
      const data = tensor.data.map((value, at) =>
        change(value, Math.floor(at / 3000), Math.floor(at / 10) % 300, at % 10),
      );
      return writeTensor(shared('large.zarr'), { shape, data });
    };
    // A hole across the edge of two blocks, beside scattered gaps.
    const holed = (value, row, column, band) =>
      Math.hypot(row - 174, column - 150) < 40 || (row + 3 * column + band) % 7 === 0 ? NaN : value;
    const run = (change) =>
      runJob(
        checkFileOptions({
          ...options,
          input: shared('large.zarr'),
          kind: 'hyperspectral',
          effort: 'fast',
          force: true,
          ...change,
        }),
        LARGEST,
      );
    const planIn = async (job) => {
      const { data, plan } = JSON.parse(await readFile(join(job, 'plan.json')));
      return { data, plan, output: contentsOf(options.output) };
    };

    it('shares out the survey and the coarse means, and gives the plan and bytes of a local run', async () => {
      await Promise.all([1, 2].map(() => queue.startWorker(path('shared'))));
      await large(holed);
      const wishes = { badBands: [2], wrap: [1], grow: 1 };
      await run({ ...wishes, job: path('local', 'job'), redis: undefined });
      const local = await planIn(path('local', 'job'));
      await run({ ...wishes, job: shared('job') });
      expect(local.plan).to.have.property('guide');
      expect(await planIn(shared('job'))).to.deep.equal(local);
      expect([/Surveyed/, /Made/, /Left|failed/].map(queue.count)).to.deep.equal([3, 1, 0]);
      expect(queue.count(/Reduced/)).to.be.above(1);
    });

    it('resumes a local job, and refuses it once the last block has changed', async () => {
      await queue.startWorker(path('shared'));
      await large(holed);
      const { tiles } = await run({ job: shared('job'), redis: undefined });
      expect((await run({ job: shared('job') })).job.reused).to.equal(tiles);
      expect([/Surveyed/, /Reduced/].map(queue.count)).to.deep.equal([3, 0]);
      await rm(shared('large.zarr'), { recursive: true });
      await large((value, row, ...place) => holed(value + +(row === 419), row, ...place));
      await expectRefusal(run({ job: shared('job') }), 'JOB_MISMATCH', /has changed/);
    });

    it('refuses what only all the blocks together show, and what one of them holds', async () => {
      await queue.startWorker(path('shared'));
      await large((value) => value);
      await expectRefusal(run({}), 'NOTHING_MISSING');
      await rm(shared('large.zarr'), { recursive: true });
      await large((value, row, column, band) =>
        row === 400 && column === 7 && band === 3 ? Infinity : value,
      );
      await expectRefusal(run({}), 'NOT_FINITE', /\[400, 7, 3\]/);
    });
  });

  it('finds the input where the shared folder is mounted elsewhere', async () => {
    await whenQueued({}, 'order', async (serve) => {
      await rename(path('shared'), path('mounted'));
      expect(await serve('plan', {}, path('mounted'))).to.equal(path('mounted', 'job'));
    });
  });

  it('stages an input outside their roots, or one that a link leads out of them', async () => {
    await queue.startWorker(path('shared'));
    await rename(shared('in.zarr'), path('local', 'in.zarr'));
    await expectAsLocal({ input: path('local', 'in.zarr') });
    await rename(path('local', 'in.zarr'), shared('in.zarr'));
    await rename(shared('in.zarr/2.2.0'), path('local', 'chunk'));
    await symlink(path('local', 'chunk'), shared('in.zarr/2.2.0'));
    await expectAsLocal();
    expect(
      [/Left.*outside the worker's roots/, /Made|Wrote/, /Solved/].map(queue.count),
    ).to.deep.equal([2, 0, 2 * TILES]);
  });

  it('writes an output outside their roots itself, and takes several roots', async () => {
    const stop = await queue.startWorker(path('shared'));
    const change = { output: path('local', 'out.zarr'), job: shared('job') };
    await expectAsLocal(change);
    expect([/Made/, /Wrote/, /Left/].map(queue.count)).to.deep.equal([1, 0, 2]);
    await stop();
    await queue.startWorker([path('shared'), path('local')]);
    await expectAsLocal(change);
    expect([/Solved/, /Wrote/].map(queue.count)).to.deep.equal([TILES, 2]);
    expect(await readdir(shared('job'))).to.have.members(['plan.json', 'tiles']);
  });

  it('stages the tiles that a worker with fewer roots declines', async () => {
    await whenQueued({ input: path('shared', 'in.zarr') }, 'order', async (serve) => {
      await serve('plan');
      await queue.startWorker(shared('job'));
      await until(async () => (await readdir(path('shared'))).includes('out.zarr'));
    });
    const written = contentsOf(options.output);
    await recoverInTiles({ ...options, redis: undefined, force: true });
    expect(written).to.deep.equal(contentsOf(options.output));
    expect([/Solved/, /Left/].map(queue.count)).to.deep.equal([TILES, 1 + TILES + 2]);
  });

  it("fails with the data's own errors", async () => {
    await queue.startWorker(path('shared'));
    await writeChunked(shared('whole.zarr'), scene());
    await expectRefusal(
      recoverInTiles({ ...options, input: shared('whole.zarr') }),
      'NOTHING_MISSING',
    );
    await truncate(shared('in.zarr/1.1.0'), 30);
    await expectRefusal(recoverInTiles(options), 'CORRUPT_FILE', /chunk 1\.1\.0/);
    expect(await readdir(path('shared'))).to.have.members(['in.zarr', 'whole.zarr']);
  });

  it('stops if a chunk changes after the survey, and saves no tile made of it', async () => {
    await whenQueued({}, 'order', async (serve) => {
      await serve('plan');
      utimesSync(shared('in.zarr/0.0.0'), 0, 5);
      const stop = await queue.startWorker(path('shared'));
      await until(() => queue.count(/INPUT_CHANGED.*0\.0\.0/) > 0);
      await stop();
    });
    expect(await readdir(shared('job/tiles'))).not.to.include('000000.solved');
    expect(await readdir(path('shared'))).not.to.include('out.zarr');
  });

  it('finds a damaged tile before it is written out, and solves it again', async () => {
    await queue.startWorker(path('shared'));
    const { save } = FolderTiles.prototype;
    FolderTiles.prototype.save = async function (tile, ...rest) {
      await save.call(this, tile, ...rest);
      const bytes = await readFile(this.pathOf(tile, 'solved'));
      if (tile === 2) await writeFile(this.pathOf(tile, 'solved'), bytes.fill(7, bytes.length - 4));
      this.sound.clear();
    };
    const job = { job: shared('job') };
    const error = await failureOf(recoverInTiles({ ...options, ...job })).finally(
      () => (FolderTiles.prototype.save = save),
    );
    expect([error.code, /000002\.solved/.test(error.message)]).to.deep.equal([
      'CORRUPT_FILE',
      true,
    ]);
    await expectAsLocal(job);
    expect(queue.count(/Solved/)).to.equal(TILES + 1);
  });

  it('publishes no half of a chunk that a killed worker left', async () => {
    await queue.startWorker(path('shared'));
    const { put } = disk;
    disk.put = async (file, ...rest) => {
      await put(file, ...rest);
      if (file.endsWith('.tctv-unfinished'))
        await put(join(file, `../1.1.0.${randomUUID()}.partial`), []);
    };
    await expectAsLocal().finally(() => (disk.put = put));
  });

  it('does no task twice, and none that leads out of its roots', async () => {
    await writeChunked(path('local', 'in.zarr'), withGaps(scene()));
    await whenQueued({}, 'order', async (serve, fileOf) => {
      const text = await readFile(fileOf('order'), 'utf8');
      const order = JSON.parse(text);
      for (const change of [
        { input: '../../local/in.zarr' },
        { missing: path('local', 'in.zarr') },
        { transform: [path('local', 'a.npy')] },
      ]) {
        await writeFile(
          fileOf('order'),
          JSON.stringify({ ...order, pins: [], options: { ...order.options, ...change } }),
        );
        expect((await failureOf(serve('plan'))).message).to.match(
          /^DECLINED.*(outside the worker's roots|matrices)/,
        );
      }
      await writeFile(fileOf('order'), JSON.stringify({ ...order, revision: 999 }));
      await expectRefusal(serve('plan'), 'JOB_MISMATCH', /revision 999/);
      await writeFile(fileOf('order'), text);
      await expectRefusal(serve('plan', {}, path('local')), 'FILE_NOT_FOUND', /not inside/);
      await expectRefusal(serve('plan', { run: '../../plan' }), 'INVALID_ARGUMENT');
      expect([await serve('plan'), await serve('plan')]).to.deep.equal([shared('job'), undefined]);
    });
  });
});
