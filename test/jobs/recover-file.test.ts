import { watch } from 'node:fs';
import { readdir, readFile, statfs, writeFile } from 'node:fs/promises';
import { expect } from 'chai';
import { zipSync } from 'fflate';
import { tensorSource } from '../../lib/core/source.js';
import { wholeWindow } from '../../lib/core/window.js';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { recoverFile } from '../../lib/jobs/recover-file.js';
import { transposed } from '../../lib/jobs/transposed.js';
import { recover } from '../../lib/recovery/in-memory.js';
import { complete } from '../../lib/recovery/index.js';
import {
  expectBytes,
  expectRefusal,
  failureOf,
  isGap,
  prepareJob,
  recoverInTiles,
} from './support.js';
import {
  scene,
  TILE_ENTRIES,
  TILES,
  undisturbed,
  useFolder,
  withGaps,
  writeHollow,
} from './support.js';

const SMALL = [20, 24, 3];

function rearranged(tensor, order) {
  const view = transposed(tensorSource(tensor), order);
  return view.read(wholeWindow(view.shape));
}

/** Set on about a third of the pixels. */
function pixelMask([rows, columns]) {
  const data = Uint8Array.from({ length: rows * columns }, (_, at) => 255 * Number(isGap(at)));
  return { data, shape: [rows, columns] };
}

function spiked({ data, shape }) {
  return { data: data.map((value, at) => (at % 23 === 0 ? 255 * (at % 2) : value)), shape };
}

describe('recoverFile', () => {
  const path = useFolder();
  const files = (input, output) => ({ task: 'complete', input: path(input), output: path(output) });

  describe('gives the bytes of the library', () => {
    it('for one tile', async () => {
      const damaged = withGaps(scene(SMALL));
      await writeTensor(path('in.npy'), damaged);
      const report = await recoverFile({ ...files('in.npy', 'out.npy'), model: 'tctv' });
      const expected = await complete(damaged, { model: 'tctv' });
      expect((await readTensor(path('out.npy'))).data).to.eql(expected.tensor.data);
      expect(report).to.include({
        model: 'tctv',
        tiles: 1,
        iterations: expected.report.iterations,
      });
      expect(await readdir(path())).to.have.members(['in.npy', 'out.npy']);
    });

    it('for many tiles, with their outliers', async () => {
      const damaged = withGaps(spiked(scene()));
      await writeTensor(path('in.npy'), damaged);
      const outliers = path('outliers.npy');
      const report = await recoverInTiles({
        ...files('in.npy', 'out.npy'),
        task: 'denoise',
        outliers,
      });
      const expected = await recover('denoise', damaged, {}, TILE_ENTRIES);
      expect(report.tiles).to.equal(TILES);
      expect((await readTensor(path('out.npy'))).data).to.eql(expected.tensor.data);
      expect((await readTensor(outliers)).data).to.eql(expected.outliers.data);
    });

    it('whatever the threads and the memory', async () => {
      const options = await prepareJob(path);
      await recoverInTiles({ ...options, threads: 1, memory: 200e6 });
      await expectBytes(options.output, await undisturbed({ ...options, threads: 3 }));
    });

    it('for a transform in a file', async () => {
      const damaged = withGaps(scene([20, 24, 2]));
      const matrix = { data: Float64Array.of(0.6, 0.8, -0.8, 0.6), shape: [2, 2] };
      await writeTensor(path('in.npy'), damaged);
      await writeTensor(path('matrix.npy'), matrix);
      const options = { ...files('in.npy', 'out.npy'), model: 'tctv', job: path('job') };
      await recoverFile({ ...options, transform: [path('matrix.npy')] });
      const expected = await complete(damaged, { model: 'tctv', transform: [matrix] });
      expect((await readTensor(path('out.npy'))).data).to.eql(expected.tensor.data);
      const again = await recoverFile({ ...options, transform: [matrix], force: true });
      expect(again.job.reused).to.equal(1);
    });
  });

  describe('masks and axes', () => {
    const mask = pixelMask(SMALL);
    let expected;
    before(async () => {
      expected = (await complete(scene(SMALL), { missing: mask, kind: 'image' })).tensor;
    });

    it('takes a black-and-white picture saved as RGBA, a tensor and a flat array', async () => {
      await writeTensor(path('in.npy'), scene(SMALL));
      const painted = Uint8Array.from(
        [...mask.data].flatMap((value) => [value, value, value, 255]),
      );
      await writeTensor(path('mask.png'), { data: painted, shape: [20, 24, 4] });
      const flat = [...mask.data].flatMap((value) => [!value, !value, !value]);
      for (const gapRules of [
        { missing: path('mask.png') },
        { missing: mask },
        { observed: flat },
      ]) {
        await recoverFile({ ...files('in.npy', 'out.npy'), ...gapRules, force: true });
        expect((await readTensor(path('out.npy'))).data).to.eql(expected.data);
      }
    });

    it("writes in the file's order of axes, and reads masks in it", async () => {
      await writeTensor(path('in.npy'), await rearranged(scene(SMALL), [2, 1, 0]));
      const plane = await rearranged(mask, [1, 0]);
      await writeTensor(path('mask.npy'), { data: plane.data, shape: [1, 24, 20] });
      for (const missing of [plane, path('mask.npy')]) {
        const options = { missing, axes: 'channels,columns,rows', force: true };
        const report = await recoverFile({ ...files('in.npy', 'out.npy'), ...options });
        expect(report).to.deep.include({ shape: SMALL, kind: 'image' });
        const { data, shape } = await readTensor(path('out.npy'));
        expect({ data, shape }).to.eql(await rearranged(expected, [2, 1, 0]));
      }
    });

    it('leaves alpha untouched, and out of the recovery', async () => {
      const { data } = scene(SMALL);
      const withAlpha = (colours) =>
        Uint8ClampedArray.from({ length: 20 * 24 * 4 }, (_, at) =>
          at % 4 === 3 ? (at * 37) % 256 : Math.round(colours[at - Math.floor(at / 4)]),
        );
      await writeTensor(path('in.png'), { data: withAlpha(data), shape: [20, 24, 4] });
      const flat = [...mask.data].flatMap((value) => [value, value, value, value]);
      const colours = { data: Uint8Array.from(data), shape: SMALL };
      const { tensor } = await complete(colours, { missing: mask });
      for (const missing of [mask, flat]) {
        await recoverFile({ ...files('in.png', 'out.png'), missing, force: true });
        expect([...(await readTensor(path('out.png'))).data]).to.eql([...withAlpha(tensor.data)]);
      }
    });

    it('keeps an opacity that equals the no-data value', async () => {
      const { data, shape } = withGaps(scene([20, 24, 4]));
      const metadata = { nodata: 0, colour: true, alpha: true };
      await writeTensor(path('in.tif'), { data, shape, metadata }, { dtype: 'uint8' });
      await recoverFile(files('in.tif', 'out.png'));
      const alphaOf = (values) => [...values].filter((_, at) => at % 4 === 3).map((a) => a || 0);
      expect(alphaOf((await readTensor(path('out.png'))).data)).to.eql(alphaOf(data));
    });

    it('says how to take a mask from a file of several arrays', async () => {
      await writeTensor(path('in.npy'), scene(SMALL));
      const array = await readFile(path('in.npy'));
      await writeFile(path('both.npz'), zipSync({ 'a.npy': array, 'b.npy': array }));
      const job = recoverFile({ ...files('in.npy', 'out.npy'), missing: path('both.npz') });
      await expectRefusal(job, 'AMBIGUOUS_FILE', /tctv convert/);
    });

    it('refuses a mask of another shape', async () => {
      await writeTensor(path('in.npy'), scene(SMALL));
      await writeTensor(path('mask.png'), pixelMask([24, 20]));
      const job = recoverFile({ ...files('in.npy', 'out.npy'), missing: path('mask.png') });
      await expectRefusal(job, 'SHAPE_MISMATCH', /24 × 20 but the data is 20 × 24 × 3/);
    });
  });

  describe('outputs', () => {
    it("follows the file's no-data value and kind, and keeps its type and metadata", async () => {
      const metadata = { nodata: -9999, wavelengths: [450, 550, 650, 750, 850] };
      const truth = scene([20, 24, 5]);
      await writeTensor(path('in.hdr'), { ...withGaps(truth), metadata }, { dtype: 'int16' });
      const report = await recoverFile(files('in.hdr', 'out.hdr'));
      const result = await readTensor(path('out.hdr'));
      expect(report.kind).to.equal('hyperspectral');
      expect(result.metadata).to.deep.include({ ...metadata, dtype: 'int16' });
      const errors = truth.data.map((value, at) => Math.abs(value - result.data[at]));
      expect(errors.reduce((sum, error) => sum + error) / errors.length).to.be.below(1);
    });

    it('keeps the name of a variable, and warns of a narrower dtype', async () => {
      const metadata = { variable: 'cube' };
      await writeTensor(path('in.npz'), { ...withGaps(scene(SMALL)), metadata });
      const options = { variable: 'cube', dtype: 'uint8' };
      const { warnings } = await recoverFile({ ...files('in.npz', 'out.npz'), ...options });
      expect((await readTensor(path('out.npz'))).metadata).to.include(options);
      expect(warnings.join()).to.match(/Precision is lost/);
    });

    it('scales fractions for a picture, whatever lies under the mask', async () => {
      const { data, shape } = scene(SMALL);
      const fractions = data.map((value, at) => (isGap(at) ? 1e6 : value / 255));
      await writeTensor(path('in.npy'), { data: fractions, shape });
      await recoverFile({ ...files('in.npy', 'out.png'), nodata: 1e6 });
      const observed = (values) => [...values].filter((_, at) => !isGap(at));
      expect(observed((await readTensor(path('out.png'))).data)).to.eql(observed(data));
    });

    it('shows outliers of both signs in a picture', async () => {
      await writeTensor(path('in.png'), spiked(scene(SMALL)), { dtype: 'uint8' });
      const options = { task: 'denoise', model: 'tctv', outliers: path('outliers.png') };
      const { warnings } = await recoverFile({ ...files('in.png', 'out.png'), ...options });
      const { data } = await readTensor(options.outliers);
      expect(Math.min(data[23 * 30], data[23 * 31])).to.be.above(20);
      expect(warnings.join()).to.match(/size of each outlier/);
    });

    it('writes the HTML report', async () => {
      await writeTensor(path('in.npy'), withGaps(scene(SMALL)));
      await recoverFile({ ...files('in.npy', 'out.npy'), report: path('page.html') });
      expect(await readFile(path('page.html'), 'utf8')).to.match(/^<!doctype html>[^]*in\.npy/i);
    });

    it('replaces its own input only with force', async () => {
      await writeTensor(path('in.npy'), withGaps(scene(SMALL)));
      await expectRefusal(recoverFile(files('in.npy', 'in.npy')), 'OUTPUT_EXISTS');
      await recoverFile({ ...files('in.npy', 'in.npy'), force: true });
      expect((await readTensor(path('in.npy'))).data.some(Number.isNaN)).to.equal(false);
    });
  });

  describe('refuses before it starts, and leaves nothing behind', () => {
    const denoise = { task: 'denoise' };
    const cases = {
      'an unknown option': () => [{ outptu: 'x' }, 'UNKNOWN_OPTION', /"output"/],
      'no task': () => [{ task: undefined }, 'INVALID_OPTION', /complete, denoise/],
      'a missing input': () => [{ input: path('none.npy') }, 'FILE_NOT_FOUND'],
      'an existing output': () => [{ output: path('old.npy') }, 'OUTPUT_EXISTS', /--force/],
      'a missing folder': () => [{ output: path('none', 'out.npy') }, 'CANNOT_WRITE'],
      'a format that cannot hold the shape': () => [{ output: path('out.csv') }, 'CANNOT_WRITE'],
      'existing outliers': () => [{ ...denoise, outliers: path('old.npy') }, 'OUTPUT_EXISTS'],
      'outliers of a completion': () => [{ outliers: path('new.npy') }, 'INVALID_OPTION'],
      'one name twice': () => [{ ...denoise, outliers: path('out.npy') }, 'INVALID_OPTION', /two/],
      'outliers over the input': () => [
        { ...denoise, outliers: path('in.npy'), force: true },
        'INVALID_OPTION',
      ],
      'an existing report': () => [{ report: path('old.html') }, 'OUTPUT_EXISTS'],
      'a report in a missing folder': () => [{ report: path('none', 'a.html') }, 'CANNOT_WRITE'],
      'a file for a job folder': () => [{ job: path('old.npy') }, 'CANNOT_WRITE', /--job/],
      'too little memory for a tile': () => [{ memory: 1e6 }, 'OUT_OF_MEMORY', /--memory \d+M/],
    };
    for (const [name, make] of Object.entries(cases)) {
      it(name, async () => {
        const [change, code, pattern] = make();
        const options = { ...(await prepareJob(path)), job: path('job'), onProgress: expect.fail };
        for (const old of ['old.npy', 'old.html']) await writeFile(path(old), 'old');
        await expectRefusal(recoverFile({ ...options, ...change }), code, pattern);
        expect(await readdir(path())).to.have.members(['in.npy', 'old.npy', 'old.html']);
      });
    }

    it('a global model that does not fit, which is never tiled', async () => {
      await writeHollow(path('in.npy'), [1500, 1800, 50]);
      const job = recoverFile({ ...files('in.npy', 'out.npy'), model: 'tctv', memory: 400e6 });
      await expectRefusal(job, 'OUT_OF_MEMORY', /needs \d+ MiB.*--memory.*adaptive/);
    });

    it('a job that does not fit on the disk', async () => {
      const { bavail, bsize } = await statfs(path());
      await writeHollow(path('in.npy'), [Math.ceil((bavail * bsize) / 4e6), 10_000, 100]);
      await expectRefusal(recoverFile(files('in.npy', 'out.npy')), 'DISK_FULL', /needs \d+ MiB/);
    });

    it('a job whose transposed copy does not fit on the disk', async () => {
      // The tiles and the output alone would take about 85% of what is free.
      const { bavail, bsize } = await statfs(path());
      await writeHollow(path('in.npy'), [Math.ceil((0.38 * bavail * bsize) / 4e6), 10_000, 100]);
      const job = recoverFile({
        ...files('in.npy', 'out.nii'),
        signal: AbortSignal.timeout(20_000),
      });
      await expectRefusal(job, 'DISK_FULL');
    });
  });

  it("writes a bands-first array into a picture in the picture's own order", async () => {
    const gappy = withGaps(scene(SMALL));
    await writeTensor(path('in.npy'), await rearranged(gappy, [2, 0, 1]));
    await recoverFile({ ...files('in.npy', 'out.tif'), axes: 'channels,rows,columns' });
    const { data, shape } = await readTensor(path('out.tif'));
    expect({ data, shape }).to.eql((await complete(gappy)).tensor);
  });

  it('leaves no output if it is stopped while the page is made', async () => {
    await writeTensor(path('in.npy'), scene(SMALL));
    const stop = new AbortController();
    // The page's staging folder appears last, after the other two outputs are whole.
    const stagings = new Set();
    const watcher = watch(path(), (_, name) => {
      if (name.startsWith('.tctv-') && stagings.add(name).size === 3) stop.abort('enough');
    });
    const extras = { outliers: path('outliers.npy'), report: path('page.html') };
    const options = { ...files('in.npy', 'out.npy'), task: 'denoise', ...extras };
    const failure = failureOf(recoverFile({ ...options, signal: stop.signal }));
    expect(await failure.finally(() => watcher.close())).to.equal('enough');
    expect(await readdir(path())).to.eql(['in.npy']);
  });

  describe('progress', () => {
    it('rises to 1, with the tiles done and the time left', async () => {
      const heard = [];
      await recoverInTiles({ ...(await prepareJob(path)), onProgress: (step) => heard.push(step) });
      const fractions = heard.map(({ fraction }) => fraction);
      expect(fractions).to.eql(fractions.toSorted((a, b) => a - b));
      expect(heard.find(({ tilesDone }) => tilesDone === 1).secondsLeft).to.be.above(0);
      expect(heard.at(-1)).to.include({
        fraction: 1,
        tilesDone: TILES,
        tiles: TILES,
        secondsLeft: 0,
      });
    });

    it('stops on an abort, and keeps the earlier output', async () => {
      const options = await prepareJob(path);
      await writeFile(options.output, 'old');
      const stop = new AbortController();
      const onProgress = ({ tilesDone }) => tilesDone === TILES && stop.abort('enough');
      const job = recoverInTiles({ ...options, force: true, onProgress, signal: stop.signal });
      expect(await failureOf(job)).to.equal('enough');
      expect(await readFile(options.output, 'utf8')).to.equal('old');
      expect(await readdir(path())).to.have.members(['in.npy', 'out.npy']);
    });
  });
});
