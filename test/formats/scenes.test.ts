import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect } from 'chai';
import { openTensor, readTensor, writeTensor } from '../../lib/formats/index.js';
import { recoverFile } from '../../lib/index.js';
import { readingFor } from '../../lib/jobs/legacy/reading.js';
import { expectRefusal, expectSame, fixture, pattern, useFolder } from './helpers.js';

const SHAPE = [12, 16];
const HOLE = 2 * 16 + 3;
const DATES = ['20200101', '20200109', '20200202'];
const TIMES = [18262, 18270, 18294];

const plane = (value) => ({
  data: Uint16Array.from({ length: 192 }, (_, at) => value(at)),
  shape: SHAPE,
});
const ground = (band, date) => (at) =>
  1000 * (band + 1) + 10 * (at >> 4) + (at % 16) + TIMES[date] - TIMES[0];

const LAYOUTS = {
  Landsat: {
    name: (layer, date) =>
      `LC0${8 + (date % 2)}_L2SP_200012_${DATES[date]}_2021030${date + 1}_02_T1_${layer}.TIF`,
    layers: ['SR_B4', 'SR_B10', 'QA_PIXEL'],
  },
  'a subfolder for each scene': {
    name: (layer, date) => `S2${'BAB'[date]}_33UUP_${DATES[date]}_0_L2A/${layer}.tif`,
    layers: ['B08', 'B8A', 'SCL'],
  },
  'a subfolder for each band': {
    name: (layer, date) => `${layer}/${DATES[date]}.tif`,
    layers: ['green', 'red', 'cloud'],
  },
};

describe('a folder of bands and dates', () => {
  const file = useFolder();
  const listed = (folder) =>
    readdirSync(file(folder), { recursive: true }).filter((name) => /\.tif$/i.test(name));

  async function save(name, tensor) {
    mkdirSync(dirname(file(`in/${name}`)), { recursive: true });
    await writeTensor(file(`in/${name}`), tensor);
  }

  /** Two bands and a mask for each date. The second date has a cloud. */
  async function download({ name, layers }, dates = [0, 1, 2]) {
    for (const date of dates) {
      const isCloud = (at) => date === 1 && at === HOLE;
      for (const band of [0, 1]) {
        const metadata = { calibration: { scales: [band + 2], offsets: [0] } };
        await save(name(layers[band], date), {
          ...plane((at) => (isCloud(at) ? 9000 : ground(band, date)(at))),
          metadata,
        });
      }
      await save(
        name(layers[2], date),
        plane((at) => Number(isCloud(at))),
      );
    }
  }

  for (const [title, layout] of Object.entries(LAYOUTS)) {
    it(`is a series, masked by the files beside it, and keeps its names: ${title}`, async () => {
      await download(layout);
      const { shape, metadata, warnings } = await readTensor(file('in'));
      expect(shape).to.eql([12, 16, 2, 3]);
      expect(metadata).to.deep.include({
        kind: 'timeseries',
        times: TIMES,
        bandNames: layout.layers.slice(0, 2),
      });
      expect(metadata.calibration.scales).to.eql([2, 3]);
      expect(warnings.join()).to.include(`--mask-variable ${layout.layers[2]}`);

      const input = file('in');
      const report = await recoverFile({
        task: 'complete',
        input,
        missing: input,
        output: file('out'),
      });
      expect(report.warnings.join()).not.to.match(/quality|Not carried/);
      expect(listed('out')).to.have.members(
        listed('in').filter((it) => !it.includes(layout.layers[2])),
      );
      const filled = await readTensor(file(`out/${layout.name(layout.layers[1], 1)}`));
      expectSame(filled, plane(ground(1, 1)), 3);
      expect(filled.metadata.calibration.scales).to.eql([3]);

      await recoverFile({ task: 'complete', input, missing: input, output: input, force: true });
      expect(listed('in')).to.have.length(9);
      expectSame(await readTensor(input), await readTensor(file('out')));
    });
  }

  it('gives the bands or the quality layer that are named', async () => {
    const { name } = LAYOUTS.Landsat;
    await download(LAYOUTS.Landsat);
    for (const date of [0, 1, 2])
      await save(
        name('QA_RADSAT', date),
        plane(() => 0),
      );
    expect((await readTensor(file('in'), { variable: 'b10' })).data[1]).to.equal(2008);
    await expectRefusal(
      readTensor(file('in'), { variable: 'B1' }),
      'INVALID_OPTION',
      /QA_RADSAT, SR_B4/,
    );
    const options = { task: 'complete', input: file('in'), output: file('a.npy'), variable: 'B4' };
    await expectRefusal(
      recoverFile({ ...options, missing: file('in') }),
      'AMBIGUOUS_FILE',
      /QA_PIXEL, QA_RADSAT.*--mask-variable/,
    );
    await expectRefusal(
      recoverFile({ ...options, maskVariable: 'QA_PIXEL' }),
      'INVALID_OPTION',
      /--missing/,
    );
    await recoverFile({ ...options, missing: file('in'), maskVariable: 'QA_PIXEL' });
    expect((await readTensor(file('a.npy'))).data[3 * HOLE + 1]).to.be.closeTo(1031, 3);
  });

  it('is a cube if it has one date, and was one spectrum for an earlier job', async () => {
    await download(LAYOUTS.Landsat, [1]);
    const { shape, metadata } = await readTensor(file('in'));
    expect([shape, metadata.kind]).to.eql([[12, 16, 2], 'hyperspectral']);
    await recoverFile({
      task: 'complete',
      input: file('in'),
      missing: file('in'),
      output: file('a.npy'),
    });
    expect((await readTensor(file('a.npy'))).data[2 * HOLE]).to.be.closeTo(1031, 3);
    const earlier = await openTensor(file('in'), readingFor(1));
    await earlier.close();
    expect(earlier.shape).to.eql([12, 16, 3]);
  });

  it('takes a folder of masks in the order of their dates, and warns of other dates', async () => {
    await download(LAYOUTS.Landsat);
    const mask = (name, isSet) =>
      writeTensor(
        file(`masks/${name}.tif`),
        plane((at) => Number(isSet && at === HOLE)),
      );
    mkdirSync(file('masks'));
    for (const date of [0, 1, 2]) await mask(`${'bac'[date]}_${DATES[date]}`, date === 1);
    const run = () =>
      recoverFile({
        task: 'complete',
        input: file('in'),
        missing: file('masks'),
        output: file('a.npy'),
        force: true,
      });
    expect((await run()).warnings.join()).not.to.include('other dates');
    expect((await readTensor(file('a.npy'))).data[6 * HOLE + 1]).to.be.closeTo(1031, 3);
    rmSync(file(`masks/c_${DATES[2]}.tif`));
    await mask('c_20200303', false);
    expect((await run()).warnings.join()).to.include('other dates');
  });

  it('names the band that a date lacks', async () => {
    await download(LAYOUTS.Landsat);
    rmSync(file(`in/${LAYOUTS.Landsat.name('SR_B10', 2)}`));
    await expectRefusal(
      readTensor(file('in')),
      'AMBIGUOUS_FILE',
      /like .*SR_B10.TIF for the date of .*20200202.*--variable/,
    );
  });

  it('is not seen in numbered frames, or in the pictures of two cameras', async () => {
    for (const [names, shape] of [
      [['20200101_1', '20200101_2', '20200102_1'], SHAPE],
      [
        ['20200101_left', '20200101_right', '20200102_left', '20200102_right'],
        [...SHAPE, 3],
      ],
    ]) {
      for (const name of names) await save(`${name}.png`, pattern(shape));
      expect((await readTensor(file('in'))).metadata.times).to.equal(undefined);
      rmSync(file('in'), { recursive: true });
    }
  });

  it('is not seen in TIFF frames beside one mask', async () => {
    for (const name of ['frame_1', 'frame_2', 'mask'])
      await save(`${name}.tif`, pattern([...SHAPE, 3]));
    const { shape, metadata, warnings } = await readTensor(file('in'));
    expect([shape, metadata.kind, warnings]).to.eql([[...SHAPE, 3, 2], 'video', undefined]);
  });

  it('writes no name from metadata that would leave the folder', async () => {
    await writeTensor(file('out'), {
      ...pattern([3, 4, 2]),
      metadata: { fileNames: ['../a.tif', 'b/../../c.tif'] },
    });
    expect(readdirSync(file())).to.eql(['out']);
  });
});

describe('a folder of NetCDF files', () => {
  const file = useFolder();
  const input = fixture('earth/daily');

  it('is a series in the order of their dates, and each comes back whole, in its own packing', async () => {
    const { shape, data, metadata } = await readTensor(input, { variable: 'sst' });
    expect([shape, ...data.subarray(0, 3)]).to.eql([[12, 16, 3], 100, 101, 103]);
    expect(metadata).to.deep.include({ kind: 'timeseries', times: [10, 11, 13] });
    const { warnings } = await recoverFile({
      task: 'complete',
      input,
      variable: 'sst',
      output: file('out'),
    });
    expect(warnings.join()).not.to.include('Not carried');
    for (const name of ['a.nc', 'b.nc'])
      expect(readFileSync(file(`out/${name}`))).to.eql(readFileSync(`${input}/${name}`));
    expect((await readTensor(file('out/c.nc'), { variable: 'sst' })).data[HOLE]).to.equal(124);
  });

  it('takes its mask from another variable, and becomes one file with its coordinates', async () => {
    const masking = { missing: input, maskVariable: 'quality', uncertainty: file('doubt') };
    await recoverFile({
      task: 'complete',
      input,
      variable: 'sst',
      ...masking,
      output: file('a.nc'),
    });
    const { metadata } = await readTensor(file('a.nc'));
    expect([metadata.times, metadata.dataset.dimensions[0].coordinates[4]]).to.eql([
      [10, 11, 13],
      8,
    ]);
    const doubt = (await readTensor(file('doubt/a.nc'))).data;
    expect([doubt[2], doubt[3] > 0]).to.eql([0, true]);
  });

  it('names what a new number type loses', async () => {
    const { warnings } = await writeTensor(
      file('out'),
      await readTensor(input, { variable: 'sst' }),
      { dtype: 'float32' },
    );
    expect(warnings.join()).to.match(/Not carried over.*quality/);
  });

  it('is refused where two files have one date, or one has several', async () => {
    cpSync(input, file('in'), { recursive: true });
    cpSync(file('in/a.nc'), file('in/d.nc'));
    await expectRefusal(
      readTensor(file('in'), { variable: 'sst' }),
      'AMBIGUOUS_FILE',
      /a.nc and .*d.nc hold the same date/,
    );
    cpSync(fixture('classic.nc'), file('in/d.nc'));
    await expectRefusal(
      readTensor(file('in'), { variable: 'sst' }),
      'AMBIGUOUS_FILE',
      /d.nc holds more than one date/,
    );
  });
});
