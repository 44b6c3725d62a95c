import { mkdir, readFile } from 'node:fs/promises';
import { expect } from 'chai';
import { datesOf } from '../../lib/formats/folder/dates.js';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { recoverFile } from '../../lib/index.js';
import { tabulate } from '../models/support.js';
import { expectBytes, prepareJob, recoverInTiles, undisturbed, useFolder } from './support.js';

describe('a folder with dates in its names', () => {
  const path = useFolder();
  const days = [0, 10, 11, 40, 50];

  /** Brightens with time, and its third date is lost. Gives the value that was made for that. */
  async function recoverSeries(names, options) {
    await mkdir(path('in'), { recursive: true });
    for (const [date, name] of names.entries()) {
      const picture = tabulate([16, 16], (row) => (date === 2 ? NaN : row + days[date]));
      await writeTensor(path('in', `${name}.tif`), picture);
    }
    const report = await recoverFile({
      task: 'complete',
      input: path('in'),
      output: path('out'),
      force: true,
      ...options,
    });
    return { report, value: (await readTensor(path('out', `${names[2]}.tif`))).data[0] };
  }

  it('is a time series', async () => {
    const { report, value } = await recoverSeries(
      ['0101', '0111', '0112', '0210', '0220'].map((day) => `ndvi_2021${day}`),
    );
    expect(report.kind).to.equal('timeseries');
    expect(value).to.be.closeTo(11, 0.1);
  });

  it("keeps the names' order, with a warning, unless the kind is given", async () => {
    const names = ['01.01', '11.01', '12.01', '10.02', '20.02'].map((day) => `${day}.2021`);
    const { report } = await recoverSeries(names);
    expect(report.kind).to.not.equal('timeseries');
    expect(report.warnings.join()).to.include('--kind timeseries');
    expect((await recoverSeries(names, { kind: 'timeseries' })).value).to.be.closeTo(11, 0.1);
  });

  it('is told by any usual spelling, and not by a counter', () => {
    for (const names of [
      ['S2A_20200229T103021_B4.tif', 'S2B_20200301T103021_B4.tif'],
      ['2020-02-29.png', '2020-03-01.png'],
      ['MOD13.A2020060.tif', 'MOD13.A2020061.tif'],
      ['29Feb2020.tif', '1Mar2020.tif'],
      ['02-29-2020.tif', '03-01-2020.tif'],
    ])
      expect(datesOf(names).map(Math.floor), names[0]).to.deep.equal([18321, 18322]);
    for (const names of [
      ['frame_00000001.png', 'frame_00000002.png'],
      ['20200229_B1.tif', '20200229_B2.tif'],
    ])
      expect(datesOf(names), names[0]).to.equal(undefined);
  });
});

describe('the uncertainty of a job', () => {
  const path = useFolder();

  it('is written as a file and a view of the report, and changes no result', async () => {
    const options = await prepareJob(path);
    await recoverInTiles({
      ...options,
      uncertainty: path('doubt.npy'),
      report: path('report.html'),
      job: path('job'),
    });
    const [input, doubt] = await Promise.all(
      [options.input, path('doubt.npy')].map((name) => readTensor(name)),
    );
    expect(doubt.data.every((value, at) => value > 0 === Number.isNaN(input.data[at]))).to.equal(
      true,
    );
    expect(await readFile(path('report.html'), 'utf8')).to.include('"uncertainty":{"levels"');
    await expectBytes(options.output, await undisturbed(options));
  });
});
