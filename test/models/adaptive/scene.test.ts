/** What the scene model is for: results that do not depend on units, size or the cut into tiles. */
import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { normal } from '../../../lib/evaluation/random.js';
import { runModel } from '../../../lib/models/run.js';
import { recover } from '../../../lib/recovery/in-memory.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { checkRequest } from '../../../lib/recovery/request/request.js';
import { Lanes } from '../../../lib/recovery/executors/lanes.js';
import { makePlan } from '../../../lib/recovery/tiles/plan.js';
import { mapped, randomFrom, rmse, withGaps, without } from '../../recovery/support.js';
import { cube, photograph, tabulate, withNoise } from '../support.js';

const errorIn = (gaps, { tensor }, truth) => rmse(tensor, truth, (i) => Number.isNaN(gaps.data[i]));
const wave = (row, column, k = 0) =>
  Math.sin(row / (7 + k) + k) * Math.cos(column / (11 - k)) + Math.sin((row + k * column) / 23);

describe('the scene model', () => {
  it('is plain JSON in the plan, whatever the threads', async () => {
    const truth = await cube(96, 12);
    const input = without(withNoise(truth, 0.02), ([row, , band]) => row > 60 && band === 4);
    const request = await checkRequest('denoise', input.shape, {});
    const [plan, other] = await Promise.all(
      [1, 3].map((threads) =>
        makePlan(
          tensorSource(input),
          request,
          threads,
          new Lanes({ threads: threads, lanes: 1 }),
          30_000,
        ),
      ),
    );
    const stored = JSON.parse(JSON.stringify(plan.scene));
    expect(stored).to.include.keys('levels', 'stripes', 'covariances', 'fill', 'noise', 'subspace');
    expect(JSON.stringify(other)).to.equal(JSON.stringify(plan));
  });

  it('corrects a stripe alike in every tile along it', async () => {
    const piece = await cube(48, 12);
    const mirror = (row) => Math.min(row % 96, 95 - (row % 96));
    const truth = tabulate(
      [384, 48, 12],
      (row, ...rest) => piece.data[(mirror(row) * 48 + rest[0]) * 12 + rest[1]],
    );
    const offset = normal(4, 0);
    const striped = mapped(withNoise(truth, 0.04), (value, i) => value + 0.03 * offset(i % 576));
    const { tensor, report } = await recover('denoise', striped, { remove: ['stripes'] }, 60_000);
    expect(report.tiles).to.be.above(3);
    const changeAt = (i) => tensor.data[i] - striped.data[i];
    const [first, last] = [0, 383].map((row) =>
      tabulate([576], (line) => changeAt(row * 576 + line)),
    );
    expect(
      rmse(
        first,
        tabulate([576], (line) => -0.03 * offset(line)),
      ),
    ).to.be.below(0.015);
    expect(rmse(first, last)).to.be.below(0.002);
  });

  it('fills a tile under one cloud from the rest of that date, and knows its error', async () => {
    const truth = withNoise(await cube(128, 10), 0.004);
    const gaps = without(truth, ([, column, date]) => column > 50 && date === 3);
    const result = await recover('complete', gaps, { kind: 'timeseries' }, 50_000);
    expect(result.report.tiles).to.be.above(3);
    expect(errorIn(gaps, result, truth)).to.be.below(0.006);
    expect(result.report.estimatedError / errorIn(gaps, result, truth)).to.be.within(0.5, 2);
  });

  it('weighs the flow on a sample of crops as on the whole', async () => {
    const { data } = await photograph('astronaut', 196);
    const film = tabulate(
      [180, 180, 9],
      (row, column, frame) => data[((row + frame) * 196 + column + frame) * 3],
    );
    const gaps = without(film, ([, , frame]) => frame % 4 === 2);
    const [whole, tiled] = await Promise.all(
      [undefined, 80_000].map((largest) => recover('complete', gaps, { kind: 'video' }, largest)),
    );
    expect(errorIn(gaps, tiled, film)).to.be.below(1.3 * errorIn(gaps, whole, film));
  });

  for (const side of [24, 80]) {
    it(`has the noise of each stretch of dates, in a plane of ${side} × ${side}`, async () => {
      const truth = tabulate([side, side, 100], (row, column, date) => wave(row + date, column));
      const noisy = withNoise(truth, 0.1);
      const isEarly = (i) => i % 100 < 20;
      const input = mapped(truth, (value, i) => (i % 100 < 30 ? noisy.data[i] : value));
      const options = { kind: 'timeseries', remove: ['noise'] };
      const { tensor, report } = await recover('denoise', input, options, 15_000);
      expect(report.tiles).to.be.above(3);
      expect(rmse(tensor, truth, isEarly)).to.be.below(0.03);
      expect(rmse(tensor, truth, (i) => i % 100 > 60)).to.be.below(0.003);
    });
  }

  it('leaves a tile whose gaps are unlike the sample to fit its own weights', async () => {
    const truth = await cube(96, 10);
    const holes = without(
      truth,
      ([row, column, band]) => band === 3 && row % 32 < 9 && column % 32 < 9,
    );
    const request = await checkRequest('complete', truth.shape, {});
    const { scene } = await makePlan(
      tensorSource(holes),
      request,
      2,
      new Lanes({ threads: 2, lanes: 1 }),
      30_000,
    );
    expect(scene.fill.gaps.predictable).to.equal(true);
    const gaps = withGaps(truth, 0.8);
    const [shared, own] = [0, 1].map(() => mapped(gaps, (value) => value));
    await runModel({ tensor: shared }, request.settings, { threads: 2 }, scene);
    await runModel({ tensor: own }, request.settings, { threads: 2 });
    expect(rmse(shared, truth)).to.be.below(1.05 * rmse(own, truth));
  });

  it('fills a constant tile exactly, whatever the levels of the scene', async () => {
    const truth = tabulate([128, 128, 3], (row, column, k) =>
      Math.max(row, column) < 60 ? 0 : 100 * (wave(row, column) + k),
    );
    const gaps = without(truth, ([row, column]) => Math.max(row, column) < 20 && row > 5);
    const result = await recover('complete', gaps, { maxDistance: 99 }, 6000);
    expect(errorIn(gaps, result, truth)).to.equal(0);
  });

  it('counts the extreme values of all tiles in one warning', async () => {
    const isHot = (row, column) => row % 100 === 20 && column % 100 === 20;
    const input = tabulate([140, 140], (row, column) =>
      isHot(row, column) ? 1e6 : (row + column) % 9 === 0 ? NaN : wave(row, column),
    );
    const { report } = await recover('complete', input, {}, 6000);
    expect(report.warnings.join()).to.match(/^About 4 of the observed values lie far beyond/);
  });
});

describe('bands at unlike levels', () => {
  const units = [
    [288, 5],
    [1013, 6],
    [60, 10],
    [0.9, 0.05],
    [280, 4],
  ];
  const inUnits = (tensor) =>
    mapped(tensor, (value, i) => units[i % 5][0] + units[i % 5][1] * value);
  const back = (tensor) =>
    mapped(tensor, (value, i) => (value - units[i % 5][0]) / units[i % 5][1]);
  const spoil = (truth) => {
    const random = randomFrom(3);
    return mapped(withNoise(truth, 0.05), (value) => value + 2 * (random() < 0.01));
  };

  it('are denoised in a stack', async () => {
    const truth = tabulate([80, 80, 5], wave);
    expect(rmse(back((await denoise(inUnits(spoil(truth)))).tensor), truth)).to.be.below(0.025);
  });

  it('are denoised in a table, which is told from a picture', async () => {
    const truth = tabulate([1000, 5], (row, column) => Math.sin(row / (20 + 9 * column)));
    const { tensor, report } = await denoise(inUnits(spoil(truth)));
    expect(rmse(back(tensor), truth)).to.be.below(0.07);
    expect(report.noiseByBand[3] / 0.05 / 0.05).to.be.within(0.7, 1.3);
    expect(report.warnings).to.deep.equal([]);
  });

  it('include a constant one, which comes back as it was', async () => {
    const input = mapped(withNoise(await cube(), 0.03), (value, i) => (i % 20 === 9 ? 0 : value));
    expect(rmse((await denoise(input)).tensor, input, (i) => i % 20 === 9)).to.equal(0);
  });
});

describe('a fill', () => {
  it('of a long series is as good as that of a short one', async () => {
    const errors = [];
    for (const dates of [200, 400]) {
      const truth = tabulate(
        [24, 24, dates],
        (row, column, date) =>
          wave(row, column) + wave(column, row, 1) * Math.sin(date / 58) + Math.sin(date ** 2),
      );
      const gaps = without(
        withNoise(truth, 0.02),
        ([row, column, date]) =>
          Math.max(Math.abs(row - 12), Math.abs(column - 12)) < 6 &&
          Math.abs(date / dates - 0.55) < 0.35,
      );
      errors.push(errorIn(gaps, await complete(gaps, { kind: 'timeseries' }), truth));
    }
    expect(errors[1]).to.be.below(Math.min(0.03, 2 * errors[0]));
  });

  it('of a date that is nearly lost lies where its time puts it', async () => {
    const times = [0, 10, 20, 21, 60, 70, 80, 90];
    const truth = tabulate(
      [40, 40, 8],
      (row, column, date) => wave(row, column) + (wave(row, column, 2) * times[date]) / 30,
    );
    const gaps = without(truth, ([row, column, date]) => date === 3 && Math.max(row, column) > 2);
    expect(errorIn(gaps, await complete(gaps, { times }), truth)).to.be.below(0.02);
  });

  it('of one gap in a large picture has an error estimate', async () => {
    const noisy = withNoise(tabulate([500, 500, 2], wave), 0.01);
    noisy.data[123_457] = NaN;
    const { report, uncertainty } = await complete(noisy, { uncertainty: true });
    expect(report.estimatedError).to.be.within(0.005, 0.02);
    expect(uncertainty.data[123_457]).to.be.closeTo(report.estimatedError, 1e-6);
  });

  for (const unit of [1e-170, 1e160]) {
    it(`has the same error estimate in units of ${unit}`, async () => {
      const { data, shape } = withGaps(tabulate([40, 40, 3], wave), 0.2);
      const [plain, scaled] = await Promise.all(
        [1, unit].map((by) => complete({ data: Float64Array.from(data, (v) => by * v), shape })),
      );
      const ratio = scaled.report.estimatedError / unit / plain.report.estimatedError;
      expect(ratio).to.be.within(0.9, 1.1);
    });
  }

  it('of a long run of frames warns that its error is unknown', async () => {
    const film = tabulate([24, 24, 40], (row, column, frame) => wave(row + frame, column));
    const [short, long] = await Promise.all(
      [13, 30].map((end) =>
        complete(
          without(film, ([, , frame]) => frame >= 10 && frame < end),
          { kind: 'video' },
        ),
      ),
    );
    expect(short.report.warnings).to.deep.equal([]);
    expect(long.report.warnings.join()).to.include('estimatedError may be far too low');
  });

  it('inside a very bright object takes its level, but not that of a fill value', async () => {
    const isInside = (row, column, radius = 5) => Math.hypot(row - 60, column - 60) < radius;
    const sceneWith = (bright) =>
      tabulate([128, 128], (row, column) =>
        isInside(row, column) ? bright(row + column) : wave(row, column),
      );
    const isCore = (i) => isInside(i >> 7, i % 128, 3.5);
    const object = sceneWith((place) => 500 + place / 10);
    expect(rmse((await complete(withGaps(object, 0.2))).tensor, object, isCore)).to.be.below(25);
    const marked = sceneWith(() => -9999);
    const { tensor, report } = await complete(withGaps(marked, 0.2));
    expect(rmse(tensor, marked, (i) => !isInside(i >> 7, i % 128))).to.be.below(0.02);
    expect(report.warnings.join()).to.include('far beyond');
  });

  it('lists its methods in order, with their weights and times', async () => {
    const gaps = without(
      await cube(),
      ([row, column, band]) => Math.max(row, column) < 24 && band === 7,
    );
    for (const task of [complete, denoise]) {
      const { methods } = (await task(gaps)).report;
      const names = methods.map(({ name }) => name);
      expect(names.indexOf('kriging')).to.be.within(1, names.indexOf('t-CTV'));
      expect(methods[names.indexOf('kriging')].weight).to.be.within(0.9, 1);
      expect(methods.every(({ seconds }) => seconds >= 0)).to.equal(true);
    }
    expect((await complete(gaps, { model: 'tctv' })).report).not.to.have.property('methods');
  });
});
