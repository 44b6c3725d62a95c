import { execFileSync } from 'node:child_process';
import { cp, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { expect } from 'chai';
import sharp from 'sharp';
import { wholeWindow } from '../../lib/core/window.js';
import { openMask, openTensor, readTensor, writeTensor } from '../../lib/formats/index.js';
import { readPlanFile, writePlanFile } from '../../lib/jobs/folder/plan-file.js';
import { readingFor } from '../../lib/jobs/legacy/reading.js';
import { recoverFile } from '../../lib/jobs/recover-file.js';
import { REVISION } from '../../lib/models/adaptive/model.js';
import { expectSame, fixture, hasFfmpeg, pattern } from '../formats/helpers.js';
import { expectRefusal, recoverInTiles, scene, useFolder, withGaps } from './support.js';

const FORMAT_1 = readingFor(1);

async function whole(opening) {
  const opened = await opening;
  const tensor = await opened.read(wholeWindow(opened.shape)).finally(() => opened.close());
  return { ...tensor, metadata: opened.metadata };
}

const hasGaps = ({ data }) => data.some(Number.isNaN);

describe('a job folder of an earlier release', () => {
  const path = useFolder();

  async function resume(name, wishes) {
    await cp(new URL(`fixtures/${name}`, import.meta.url), path('old'), { recursive: true });
    const [input, job, output] = [path('old', 'in.npy'), path('old', 'job'), path('out.npy')];
    const report = await recoverFile({ ...wishes, input, job, output });
    expect(report).to.deep.include({ tiles: 2, job: { folder: job, reused: 1 } });
    return (await readTensor(output)).data;
  }

  async function setFormat(begun) {
    const earlier = await readPlanFile(path('job'));
    await writePlanFile(path('job'), earlier.data, earlier.plan, { ...earlier, begun });
  }

  const run = (options) =>
    recoverInTiles({
      task: 'complete',
      output: path('out.npy'),
      job: path('job'),
      force: true,
      ...options,
    });

  async function expectToResume(options) {
    const report = await run(options);
    expect(report.job.reused).to.equal(report.tiles);
    return report;
  }

  it('of format 2 is still read', async () => {
    const data = await resume('format-2', {
      task: 'denoise',
      leave: 'outside',
      range: [0, Infinity],
    });
    const truth = scene([40, 24, 2]).data;
    expect(
      data.every((value, at) => (at < 48 ? Number.isNaN(value) : Math.abs(value - truth[at]) < 20)),
    ).to.equal(true);
  });

  for (const format of [3, 4, 5]) {
    it(`of format ${format} is still read`, async () => {
      const data = await resume(`format-${format}`, { task: 'denoise' });
      const truth = scene([40, 24, 2]).data;
      expect(data.every((value, at) => Math.abs(value - truth[at]) < 20)).to.equal(true);
    });
  }

  for (const begun of [1, 2]) {
    it(`of format ${begun} gains a scene model, and keeps its tiles and its way of reading`, async () => {
      const wishes = begun === 1 ? {} : { task: 'denoise', leave: 'outside', range: [0, Infinity] };
      await resume(`format-${begun}`, { task: 'complete', ...wishes });
      const content = await readPlanFile(path('old', 'job'));
      expect(content.begun).to.equal(begun);
      expect(content.plan).to.include({ revision: REVISION }).and.not.to.have.property('noise');
      expect(content.plan.scene.levels.scales).to.have.length(2);
      const [input, job] = [path('old', 'in.npy'), path('old', 'job')];
      expect((await expectToResume({ ...wishes, input, job })).tiles).to.equal(2);
    });
  }

  it('of another revision keeps its tiles, and fits the scene model again', async () => {
    await writeTensor(path('in.npy'), withGaps(scene()));
    const { tiles } = await run({ input: path('in.npy') });
    const first = await readFile(path('out.npy'));
    const earlier = await readPlanFile(path('job'));
    const foreign = { ...earlier.plan, revision: 999, scene: { fill: 'of another kind' } };
    await writePlanFile(path('job'), earlier.data, foreign, earlier);
    await rm(path('job', 'tiles', '000002.solved'));
    expect((await run({ input: path('in.npy') })).job.reused).to.equal(tiles - 1);
    expect((await readFile(path('out.npy'))).equals(first)).to.equal(true);
  });

  it('of format 1 is still read', async () => {
    const data = await resume('format-1', { task: 'complete' });
    const truth = scene([40, 24, 2]).data;
    const errors = truth.map((value, at) => Math.abs(value - data[at]));
    expect(errors.reduce((sum, error) => sum + error) / errors.length).to.be.below(1);
  });

  it('reads its input and a painted mask as its own format did', async () => {
    const shape = [20, 23, 3];
    const red = { data: pattern(shape).data.map((_, at) => (at % 21 === 0 ? 255 : 0)), shape };
    await writeTensor(path('in.npy'), pattern(shape));
    await writeTensor(path('mask.png'), red);
    await run({ input: path('in.npy'), missing: red });
    const options = { input: fixture('masked.tif'), missing: path('mask.png') };
    await expectRefusal(run(options), 'JOB_MISMATCH', /input or its mask has changed/);
    await setFormat(1);
    await expectToResume(options);
  });

  it('of format 1 applies a mask entry for entry, whatever its grid', async () => {
    const shape = [12, 10];
    const missing = { data: pattern(shape).data.map((_, at) => +(at === 23)), shape };
    const writePlaced = async (name, tensor, step, top) => {
      await writeTensor(path(`${name}.tif`), tensor);
      await writeFile(path(`${name}.tfw`), [1, 0, 0, step, 0, top, ''].join('\n'));
    };
    await writePlaced('in', scene(shape), -1, 11);
    await writePlaced('reversed', missing, 1, 0);
    await writePlaced('elsewhere', missing, -1, 500);
    const input = path('in.tif');
    await run({ input, missing });
    await expectRefusal(run({ input, missing: path('reversed.tif') }), 'JOB_MISMATCH');
    const warningsFor = async (name) =>
      (await expectToResume({ input, missing: path(name) })).warnings.join();
    expect(await warningsFor('elsewhere.tif')).to.include('different grids');
    await setFormat(1);
    for (const name of ['reversed.tif', 'elsewhere.tif'])
      expect(await warningsFor(name)).not.to.include('different grids');
  });

  it('keeps its kind where dates would now make a time series, unless one is asked for', async () => {
    await mkdir(path('in'));
    for (const day of ['0101', '0111', '0112', '0210', '0220'])
      await writeTensor(path('in', `ndvi_2021${day}.tif`), withGaps(scene([12, 12])));
    const input = path('in');
    await run({ input, kind: 'hyperspectral' });
    for (const version of [2, 1]) {
      await setFormat(version);
      expect((await expectToResume({ input })).kind).to.equal('hyperspectral');
    }
    for (const change of [{ kind: 'timeseries' }, { times: [0, 1, 2, 3, 5] }])
      await expectRefusal(run({ input, ...change }), 'JOB_MISMATCH', /its kind was/);
    await expectRefusal(run({ input, directions: [0] }), 'JOB_MISMATCH', /its directions was/);
  });
});

describe('the input of a job of format 1', () => {
  const path = useFolder();
  const read = (name) => whole(openTensor(name, FORMAT_1));

  it('has no gaps from a mask, a colour key or a palette', async () => {
    expectSame(await read(fixture('masked.tif')), pattern([20, 23, 3]));
    await writeTensor(path('a.tif'), pattern([4, 5]));
    await cp(path('a.tif'), path('a.tif.msk'));
    for (const name of [fixture('colour-key.tif'), fixture('palette.tif'), path('a.tif')])
      expect([await read(name), await readTensor(name)].map(hasGaps), name).to.eql([false, true]);
  });

  it('has no OME axes, but those of ImageJ', async () => {
    expect((await read(fixture('stack.ome.tif'))).shape).to.eql([5, 6, 24]);
    expectSame(await read(fixture('hyperstack.tif')), await readTensor(fixture('hyperstack.tif')));
  });

  it('takes no no-data value or scale from a sidecar, even within a folder', async () => {
    await mkdir(path('in'));
    for (const name of ['a.tif', 'b.tif']) {
      await writeTensor(path('in', name), pattern([4, 5]));
      await writeFile(
        path('in', `${name}.aux.xml`),
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>37</NoDataValue><Scale>2</Scale></PAMRasterBand></PAMDataset>',
      );
    }
    for (const name of [path('in', 'a.tif'), path('in')]) {
      const old = await read(name);
      expect([old, await readTensor(name)].map(hasGaps), name).to.eql([false, true]);
      expect(old.metadata.calibration).to.equal(undefined);
    }
  });

  it('keeps the no-data value of narrow samples as it is written', async () => {
    expect((await read(fixture('four-bits.tif'))).metadata.nodata).to.equal(15);
    expect((await readTensor(fixture('four-bits.tif'))).metadata.nodata).to.equal(255);
  });

  it('may be a folder of pictures on different grids', async () => {
    for (const [name, left] of [
      ['a', 0],
      ['b', 500],
    ]) {
      await writeTensor(path(`${name}.tif`), pattern([4, 5]));
      await writeFile(path(`${name}.tfw`), `1\n0\n0\n-1\n${left}\n0\n`);
    }
    await expectRefusal(readTensor(path()), 'AMBIGUOUS_FILE', /different grids/);
    expect((await read(path())).shape).to.eql([4, 5, 2]);
  });

  (hasFfmpeg ? it : it.skip)("has the colours of FFmpeg's default conversion", async () => {
    const ffmpeg = (line) =>
      execFileSync('ffmpeg', ['-v', 'error', ...line.split(' ')], { cwd: path() });
    ffmpeg('-f lavfi -i testsrc2=s=32x24:r=10:d=0.2 -pix_fmt yuv420p -c:v ffv1 a.mkv');
    const { data, shape } = await read(path('a.mkv'));
    const firstFrame = data.filter((_, at) => at % shape[3] === 0);
    expect([...firstFrame]).to.eql([
      ...ffmpeg('-i a.mkv -frames:v 1 -f rawvideo -pix_fmt rgb24 -'),
    ]);
  });

  it('cannot be asked for through the public options', async () => {
    const job = { task: 'complete', input: fixture('masked.tif'), output: path('out.npy') };
    for (const [name, value] of Object.entries(FORMAT_1)) {
      await expectRefusal(readTensor(job.input, { [name]: value }), 'UNKNOWN_OPTION');
      await expectRefusal(recoverFile({ ...job, [name]: value }), 'UNKNOWN_OPTION');
    }
  });
});

describe('a painted mask of a job of format 1', () => {
  const path = useFolder();

  /** Saves a row of pixels, and reads it as the mask of data with so many channels. */
  async function read(pixels, channels, options = {}) {
    const shape = [1, pixels.length, pixels[0].length];
    await writeTensor(path('mask.png'), { data: Uint8Array.from(pixels.flat()), shape });
    return whole(openMask(path('mask.png'), shape.with(2, channels), { ...FORMAT_1, ...options }));
  }

  it('masks every channel if it is grey', async () => {
    const pixels = [0, 9, 255].map((level) => [level, level, level]);
    expectSame(await read(pixels, 3), { data: [0, 255, 255], shape: [1, 3] });
  });

  it('masks each channel by itself if it has colour, without a warning', async () => {
    const [black, red, green, white] = [
      [0, 0, 0],
      [255, 0, 0],
      [0, 255, 0],
      [255, 255, 255],
    ];
    for (const pixels of [
      [black, red],
      [white, red],
      [red, red, red, green, green, green],
    ])
      expectSame(await read(pixels, 3, { warn: expect.fail }), {
        data: pixels.flat(),
        shape: [1, pixels.length, 3],
      });
  });

  it('is not taken for a layer, and keeps its alpha as the mask of a fourth band', async () => {
    const pixels = [
      [10, 90, 40, 0],
      [255, 0, 0, 255],
    ];
    expectSame(await read(pixels, 3), { data: [10, 90, 40, 255, 0, 0], shape: [1, 2, 3] });
    expectSame(await read(pixels, 4), { data: pixels.flat(), shape: [1, 2, 4] });
  });

  it('is refused if only its transparency varies', async () => {
    const pixels = [0, 255].map((alpha) => [255, 255, 255, alpha]);
    await expectRefusal(read(pixels, 3), 'AMBIGUOUS_FILE', /one colour/);
  });

  it('loses the faint values of a lossy format, channel by channel', async () => {
    const isMarked = (at) => Math.floor(at / 3) % 32 < 16;
    for (const [paint, shape] of [
      [
        [255, 255, 255],
        [16, 32],
      ],
      [
        [255, 0, 0],
        [16, 32, 3],
      ],
    ]) {
      const data = Buffer.alloc(16 * 32 * 3).map((_, at) => (isMarked(at) ? paint[at % 3] : 20));
      await sharp(data, { raw: { width: 32, height: 16, channels: 3 } }).toFile(path('mask.jpg'));
      const marks = await whole(openMask(path('mask.jpg'), [16, 32, 3], FORMAT_1));
      expect(marks.shape).to.eql(shape);
      expect(marks.data.filter(Boolean)).to.have.length(16 * 16);
    }
  });
});
