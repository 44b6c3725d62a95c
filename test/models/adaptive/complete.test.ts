import { expect } from 'chai';
import { damage, synthesize } from '../../../lib/evaluation/index.js';
import { complete } from '../../../lib/recovery/index.js';
import {
  expectCompleted,
  expectSameBytes,
  mapped,
  randomFrom,
  rmse,
  withGaps,
  without,
} from '../../recovery/support.js';
import { cube, photograph, quality, tabulate } from '../support.js';

describe('adaptive completion', () => {
  let photo;
  let bands;
  before(async () => {
    [photo, bands] = await Promise.all([photograph(), cube()]);
  });

  const errorOn = (gaps, result, truth) =>
    rmse(result.tensor, truth, (i) => Number.isNaN(gaps.data[i]));

  for (const share of [0.01, 0.5, 0.9]) {
    it(`beats the paper's model, and knows its own error, with ${100 * share}% missing`, async () => {
      for (const truth of [photo, bands]) {
        const gaps = withGaps(truth, share);
        const [ours, papers] = await Promise.all([
          complete(gaps),
          complete(gaps, { model: 'tctv' }),
        ]);
        expectCompleted(ours.tensor, gaps);
        expect(await quality(ours, truth)).to.be.above((await quality(papers, truth)) + 1);
        expect(ours.report.estimatedError / errorOn(gaps, ours, truth)).to.be.within(0.8, 1.2);
        expect(ours.report).to.deep.include({ status: 'converged', warnings: [] });
      }
    });
  }

  it('sets whole pixels aside where whole pixels are missing', async () => {
    const random = randomFrom(3);
    const lost = Array.from({ length: 128 * 128 }, () => random() < 0.6);
    const gaps = without(photo, ([row, column]) => lost[row * 128 + column]);
    const result = await complete(gaps);
    expect(result.report.estimatedError / errorOn(gaps, result, photo)).to.be.within(0.8, 1.2);
    expect(result.report.warnings).to.deep.equal([]);
  });

  for (const pattern of ['lines', 'text']) {
    it(`fills ${pattern}, and knows its error there too`, async () => {
      const gaps = await damage(photo, { pattern });
      const [ours, papers] = await Promise.all([complete(gaps), complete(gaps, { model: 'tctv' })]);
      expect(await quality(ours, photo)).to.be.above((await quality(papers, photo)) + 0.5);
      expect(ours.report.estimatedError / errorOn(gaps, ours, photo)).to.be.within(0.5, 2);
    });
  }

  it('rebuilds a lost band from its neighbours', async () => {
    const gaps = without(bands, ([, , band]) => band === 9);
    expect(errorOn(gaps, await complete(gaps), bands)).to.be.below(0.01);
  });

  it('bridges a hole wider than a tile, without seams', async () => {
    const ramp = tabulate([200, 200], (row, column) => (row + column / 2) / 300);
    const gaps = without(ramp, (place) => place.every((at) => at > 45 && at < 155));
    const { data } = (await complete(gaps)).tensor;
    const steps = data.map((value, i) => (i < 200 ? 0 : Math.abs(value - data[i - 200])));
    expect(errorOn(gaps, { tensor: { data } }, ramp)).to.be.below(0.06);
    expect(Math.max(...steps)).to.be.below(4 / 300);
  });

  it('recovers bands a thousand times fainter as well as the others', async () => {
    const gain = (i) => (i % 2 === 0 ? 1 : 1000);
    const gaps = withGaps(bands, 0.8);
    const { tensor } = await complete(mapped(gaps, (value, i) => value * gain(i)));
    const levelled = { tensor: mapped(tensor, (value, i) => value / gain(i)) };
    expect(await quality(levelled, bands)).to.be.above(
      (await quality(await complete(gaps), bands)) - 1.5,
    );
  });

  it("hands over to the paper's model on data of exactly low rank", async () => {
    const truth = await synthesize({ shape: [40, 40, 10], rank: 3, seed: 1 });
    const gaps = withGaps(truth, 0.5);
    const [ours, papers] = await Promise.all([complete(gaps), complete(gaps, { model: 'tctv' })]);
    // The same solver, in units that differ by rounding.
    expect(rmse(ours.tensor, papers.tensor)).to.be.below(0.1 * rmse(papers.tensor, truth));
    expect(ours.report.warnings.join()).to.match(/"tctv" did better/);
    expect(ours.report.model).to.equal('tctv');
  });

  it('points to denoise when the observed entries are noisy', async () => {
    for (const harm of [{ gaussian: 0.05 }, { impulse: 0.1 }]) {
      const { report } = await complete(await damage(photo, { ...harm, keep: 0.5 }));
      expect(report.warnings.join()).to.match(/Use denoise/);
    }
  });

  it('does not take motion for noise', async () => {
    const clip = tabulate(
      [48, 48, 3, 10],
      (row, column, channel, frame) =>
        photo.data[((row + 2 * frame + 40) * 128 + column + 40) * 3 + channel],
    );
    const { report } = await complete(withGaps(clip, 0.7), { kind: 'video' });
    expect(report.warnings.join()).not.to.match(/denoise/);
  });

  it('gives the same bytes on any number of threads', async () => {
    const gaps = withGaps(bands, 0.8);
    for (const kind of ['hyperspectral', 'volume']) {
      const [one, many] = await Promise.all(
        [1, 5].map((threads) => complete(gaps, { kind, threads })),
      );
      expectSameBytes(one.tensor, many.tensor);
    }
  });
});
