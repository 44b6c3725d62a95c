/** Jobs that read, solve and write at once. */
import { readdir, readFile, utimes } from 'node:fs/promises';
import { expect } from 'chai';
import { writeTensor } from '../../lib/formats/index.js';
import { runJob } from '../../lib/jobs/job.js';
import { checkFileOptions } from '../../lib/jobs/options.js';
import { watchThreads } from '../recovery/support.js';
import { expectBytes, expectRefusal, scene, solvedTiles, useChildren } from './support.js';
import { useFolder, withGaps } from './support.js';

const TILE_ENTRIES = 100_000;

describe('a job in several lanes', () => {
  const [path, start, threads] = [useFolder(), useChildren(), watchThreads()];
  const run = (options) => runJob(checkFileOptions(options), TILE_ENTRIES);
  let options;
  beforeEach(async () => {
    await writeTensor(path('in.npy'), withGaps(scene([400, 320, 8])));
    const files = { input: path('in.npy'), output: path('out.npy') };
    options = { task: 'complete', ...files, kind: 'hyperspectral', effort: 'fast', threads: 3 };
  });

  async function onOneThread() {
    await run({ ...options, output: path('alone.npy'), threads: 1 });
    return readFile(path('alone.npy'));
  }

  it('writes the bytes of one thread, and begins to before the last tile', async () => {
    let staged;
    const onProgress = ({ tilesDone, tiles }) => {
      if (tilesDone === tiles - 2) staged ??= readdir(path());
    };
    const { tiles } = await run({ ...options, onProgress });
    expect([tiles, threads.started.length]).to.deep.equal([12, 3]);
    expect((await staged).join()).to.match(/\.tctv-/);
    await expectBytes(options.output, await onOneThread());
  });

  it('has one lane under a tight cap on memory', async () => {
    await run({ ...options, memory: 200 * 2 ** 20 });
    expect(threads.started).to.have.length(0);
  });

  it('resumes after it is killed, and clears what it was writing', async () => {
    const job = { ...options, job: path('job') };
    await start({ job, tileEntries: TILE_ENTRIES, afterTiles: 6 }).ended;
    expect(await solvedTiles(job.job)).to.have.length.within(6, 11);
    expect((await run(job)).job.reused).to.be.within(6, 11);
    expect(await readdir(path())).to.have.members(['in.npy', 'job', 'out.npy']);
    await expectBytes(options.output, await onOneThread());
  });

  it('leaves no output when a later tile fails', async () => {
    const onProgress = ({ tilesDone }) => tilesDone === 2 && void utimes(options.input, 1, 1);
    await expectRefusal(run({ ...options, onProgress }), 'INPUT_CHANGED');
    expect(await readdir(path())).to.deep.equal(['in.npy']);
    expect(threads.running()).to.equal(0);
  });
});
