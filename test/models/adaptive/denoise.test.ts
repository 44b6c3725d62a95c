import { expect } from 'chai';
import { damage } from '../../../lib/evaluation/index.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { expectSameBytes, mapped, randomFrom, rmse } from '../../recovery/support.js';
import { cube, photograph, quality, tabulate } from '../support.js';

describe('adaptive denoising', () => {
  let photo;
  let bands;
  before(async () => {
    [photo, bands] = await Promise.all([photograph(), cube()]);
  });

  it('hands clean data back almost unchanged', async () => {
    for (const truth of [photo, bands]) {
      const { tensor, report } = await denoise(truth);
      expect(rmse(tensor, truth)).to.be.below(0.003);
      expect(report).to.include({ noiseLevel: 0, stripes: false });
      expect(report.outlierShare).to.be.below(0.002);
    }
  });

  it('takes neither a smooth scene nor a dark band for stripes', async () => {
    const smooth = tabulate([60, 50], (row, column) => Math.sin(row / 9) + Math.cos(column / 11));
    const absorbed = mapped(bands, (value, i) => (i % 20 === 9 ? 0.3 * value : value));
    for (const truth of [smooth, absorbed]) {
      const { tensor, report } = await denoise(truth, {
        kind: truth === smooth ? 'image' : 'hyperspectral',
      });
      expect(report.stripes).to.equal(false);
      expect(rmse(tensor, truth)).to.be.below(0.003);
    }
  });

  it('removes stripes, and keeps the level of a dark band among them', async () => {
    const isDark = (i) => i % 20 === 9;
    const truth = mapped(bands, (value, i) => (isDark(i) ? 0.3 * value : value));
    const striped = await damage(truth, { stripes: 0.2 });
    const { tensor, report } = await denoise(striped, { kind: 'hyperspectral' });
    expect(report.stripes).to.equal(true);
    expect(rmse(tensor, truth, isDark)).to.be.below(rmse(striped, truth, isDark) / 2);
  });

  it('removes many outliers that lie far beyond the data', async () => {
    const random = randomFrom(7);
    const spoilt = mapped(bands, (value) => (random() < 0.1 ? -9999 : value));
    for (const model of ['adaptive', 'tctv']) {
      expect(rmse((await denoise(spoilt, { model })).tensor, bands)).to.be.below(0.02);
    }
  });

  const spoilers = {
    'black or white': (random) => Math.round(random()),
    'of any value': (random) => random(),
    'all of one grey': () => 0.93,
  };
  for (const [name, spoil] of Object.entries(spoilers)) {
    it(`finds outliers that are ${name}`, async () => {
      for (const truth of [photo, bands]) {
        const random = randomFrom(5);
        const spoilt = mapped(truth, (value) => (random() < 0.15 ? spoil(random) : value));
        const [ours, papers] = await Promise.all([
          denoise(spoilt),
          denoise(spoilt, { model: 'tctv' }),
        ]);
        expect(await quality(ours, truth)).to.be.above((await quality(papers, truth)) + 3);
        expect(ours.report.outlierShare).to.be.within(0.12, 0.18);
        const whole = mapped(ours.tensor, (value, i) => value + ours.outliers.data[i]);
        expect(rmse(whole, spoilt)).to.be.below(1e-12);
      }
    });
  }

  it('finds outliers that are very few, or most of the entries', async () => {
    for (const [impulse, least] of [
      [0.01, 50],
      [0.6, 27],
    ]) {
      for (const truth of [photo, bands])
        expect(
          await quality(await denoise(await damage(truth, { impulse })), truth),
          `${impulse}`,
        ).to.be.above(least);
    }
  });

  it('removes a few strong stripes from a photograph', async () => {
    const striped = await damage(photo, { stripes: 0.02 });
    expect(rmse((await denoise(striped)).tensor, photo)).to.be.below(rmse(striped, photo) / 2);
  });

  it('measures the noise, the outliers and the stripes of a mix, and removes them', async () => {
    const harm = { gaussian: 0.05, impulse: 0.1, keep: 0.8 };
    for (const stripes of [0, 0.2]) {
      const result = await denoise(await damage(bands, { ...harm, stripes }));
      expect(result.report.noiseLevel).to.be.closeTo(0.05, 0.008);
      expect(result.report.outlierShare).to.be.closeTo(0.1, 0.025);
      expect(result.report.stripes).to.equal(stripes > 0);
      expect(await quality(result, bands)).to.be.above(33);
    }
  });

  it('leaves quiet bands sharp beside noisy ones', async () => {
    const noisy = await damage(bands, { gaussian: 0.1 });
    const isNoisy = (i) => i % 20 >= 14;
    const { tensor } = await denoise(
      mapped(bands, (value, i) => (isNoisy(i) ? noisy.data[i] : value)),
    );
    expect(rmse(tensor, bands, (i) => !isNoisy(i))).to.be.below(0.005);
    expect(rmse(tensor, bands, isNoisy)).to.be.below(0.025);
  });

  it('does better on gaps with noise than completing and then denoising', async () => {
    for (const [truth, least] of [
      [photo, 31],
      [bands, 41.7],
    ]) {
      const spoilt = await damage(truth, { gaussian: 0.05, keep: 0.5 });
      const inTwo = await denoise((await complete(spoilt)).tensor);
      const inOne = await quality(await denoise(spoilt), truth);
      expect(inOne).to.be.above(least);
      expect(inOne).to.be.above(await quality(inTwo, truth));
    }
  });

  it('gives the same bytes on any number of threads', async () => {
    const spoilt = await damage(bands, { gaussian: 0.03, impulse: 0.1, stripes: 0.2 });
    const [one, many] = await Promise.all([1, 5].map((threads) => denoise(spoilt, { threads })));
    expectSameBytes(one.tensor, many.tensor);
    expectSameBytes(one.outliers, many.outliers);
  });
});
