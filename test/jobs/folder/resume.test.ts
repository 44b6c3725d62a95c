import { utimesSync } from 'node:fs';
import {
  copyFile,
  mkdir,
  open,
  readdir,
  readFile,
  rm,
  truncate,
  writeFile,
} from 'node:fs/promises';
import { expect } from 'chai';
import { writeTensor } from '../../../lib/formats/index.js';
import { expectBytes, expectRefusal, failureOf, prepareJob, recoverInTiles } from '../support.js';
import { scene, solvedTiles, TILE_ENTRIES, TILES, undisturbed } from '../support.js';
import { useChildren, useFolder, withGaps } from '../support.js';

describe('a job folder', () => {
  const path = useFolder();
  const start = useChildren();
  let options;
  let expected;
  beforeEach(async () => {
    options = { ...(await prepareJob(path)), job: path('job') };
    expected ??= await undisturbed(options);
  });

  async function interruptAfter(tiles) {
    const stop = new AbortController();
    const onProgress = ({ tilesDone }) => tilesDone === tiles && stop.abort('enough');
    const job = recoverInTiles({ ...options, onProgress, signal: stop.signal });
    expect(await failureOf(job)).to.equal('enough');
  }

  async function expectToResume(reused, change = {}) {
    expect(await readdir(path())).not.to.include('out.npy');
    const report = await recoverInTiles({ ...options, ...change });
    expect(report.job).to.eql({ folder: options.job, reused });
    await expectBytes(options.output, expected);
    expect(await readdir(path('job', 'tiles'))).to.have.length(TILES);
  }

  describe('resumes to the same bytes', () => {
    it('after an abort, with other threads and memory', async () => {
      await interruptAfter(2);
      await expectToResume(2, { threads: 3, memory: 300e6 });
    });

    it('after kill -9', async () => {
      const { ended } = start({ job: options, tileEntries: TILE_ENTRIES, afterTiles: 3 });
      expect(await ended).to.include({ signal: 'SIGKILL' });
      expect(await readdir(options.job)).to.include('tctv-lock.1');
      await writeFile(path('job', 'tiles', `000003.solved.${crypto.randomUUID()}.partial`), 'half');
      await expectToResume(3);
      expect(await readdir(options.job)).to.have.members(['plan.json', 'tiles']);
    });

    it('after a full disk', async () => {
      const handle = await open(options.input);
      await handle.close();
      const files = Object.getPrototypeOf(handle);
      const { writeFile: original } = files;
      const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
      const onProgress = ({ tilesDone }) => {
        if (tilesDone === 2) files.writeFile = () => Promise.reject(full);
      };
      const job = recoverInTiles({ ...options, onProgress });
      await expectRefusal(
        job.finally(() => (files.writeFile = original)),
        'DISK_FULL',
      );
      expect(await readdir(path('job', 'tiles'))).to.have.length(2);
      await expectToResume(2);
    });

    it('after tiles were altered, cut short, swapped or lost', async () => {
      await interruptAfter(TILES);
      const tiles = (await solvedTiles(options.job)).map((name) => path('job', 'tiles', name));
      const bytes = await readFile(tiles[0]);
      bytes[bytes.length - 9] ^= 1;
      await writeFile(tiles[0], bytes);
      await truncate(tiles[1], bytes.length - 100);
      await copyFile(tiles[5], tiles[2]);
      await rm(tiles[3]);
      await expectToResume(2);
    });

    it('after the same data was saved again in another format', async () => {
      await interruptAfter(1);
      await writeTensor(path('in.npz'), withGaps(scene()));
      await expectToResume(1, { input: path('in.npz') });
    });
  });

  describe('refuses', () => {
    it('a changed value, mask, shape or model option', async () => {
      await interruptAfter(1);
      const refuse = (change, pattern) =>
        expectRefusal(recoverInTiles({ ...options, ...change }), 'JOB_MISMATCH', pattern);
      await refuse({ maxIterations: 7 }, /maxIterations was the default, and is now 7/);
      await refuse({ task: 'denoise' }, /task was "complete"/);
      await refuse({ nodata: 128 }, /input or its mask has changed/);
      const altered = withGaps(scene());
      altered.data[altered.data.length - 1] = 1;
      await writeTensor(options.input, altered);
      await refuse({}, /input or its mask has changed/);
      await writeTensor(options.input, withGaps(scene([40, 56, 3])));
      await refuse({}, /was 56 × 40 × 3/);
      expect(await solvedTiles(options.job)).to.have.length(1);
    });

    it('an input that changes in mid-job, before it spoils a tile', async () => {
      const onProgress = ({ tilesDone }) => tilesDone === 2 && utimesSync(options.input, 1, 1);
      await expectRefusal(recoverInTiles({ ...options, onProgress }), 'INPUT_CHANGED', /in\.npy/);
      await expectToResume(2);
    });

    it('a damaged plan, and one of a later format', async () => {
      await interruptAfter(1);
      const text = await readFile(path('job', 'plan.json'), 'utf8');
      for (const [altered, pattern] of [
        [text.slice(0, 100), /damaged/],
        [text.replace('[0,24]', '[0,25]'), /damaged/],
        [text.replace('"version":5', '"version":6'), /format 6.*Upgrade/],
      ]) {
        await writeFile(path('job', 'plan.json'), altered);
        await expectRefusal(recoverInTiles(options), 'JOB_MISMATCH', pattern);
      }
    });
  });

  it('is not spoilt by two runs at once', async () => {
    const other = { ...options, output: path('other.npy') };
    const runs = await Promise.allSettled([options, other].map(recoverInTiles));
    expect(runs.map(({ status }) => status)).to.include('fulfilled');
    for (const [index, { reason }] of runs.entries()) {
      if (reason) expect(reason.code).to.equal('JOB_BUSY');
      else await expectBytes([options, other][index].output, expected);
    }
    await rm(options.output, { force: true });
    await expectToResume(TILES);
  });

  it("leaves the user's own files in it alone", async () => {
    await mkdir(path('job', 'tiles'), { recursive: true });
    await writeFile(path('job', 'tiles', '000001.png'), 'mine');
    await recoverInTiles(options);
    expect(await readFile(path('job', 'tiles', '000001.png'), 'utf8')).to.equal('mine');
  });
});
