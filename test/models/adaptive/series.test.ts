/** Time series as satellites deliver them: seasons, the fringes of clouds, and values that span decades. */
import { expect } from 'chai';
import { recover } from '../../../lib/recovery/in-memory.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { expectCompleted, expectRefusal, mapped, rmse, without } from '../../recovery/support.js';
import { tabulate, withNoise } from '../support.js';

const kind = 'timeseries';
const errorIn = (input, result, truth) => rmse(result, truth, (at) => Number.isNaN(input.data[at]));
const seasonOf = ({ methods }) => methods.find(({ name }) => name.startsWith('seasonal'));

describe('seasons', () => {
  const season = (phase) => Math.max(0, Math.sin(2 * Math.PI * phase)) ** 2;

  it('fill a lost quarter, at uneven dates and a period that is no whole number', async () => {
    const times = Array.from({ length: 200 }, (_, date) => 10 * date + 3 * Math.sin(date));
    const truth = withNoise(
      tabulate(
        [12, 12, 200],
        (row, column, date) => row / 9 + season(times[date] / 365.25 + column / 60),
      ),
      0.02,
    );
    const input = without(truth, ([, , date]) => date >= 77 && date < 86);
    const [found, given, none] = await Promise.all(
      [undefined, 365.25, 0].map((period) => complete(input, { times, period })),
    );
    for (const { tensor } of [found, given])
      expect(errorIn(input, tensor, truth)).to.be.below(0.05);
    expect(errorIn(input, none.tensor, truth)).to.be.above(0.1);
    expect(Number(/period ([\d.]+)/.exec(seasonOf(found.report).name)[1])).to.be.closeTo(365.25, 3);
    expect(found.report.estimatedError / errorIn(input, found.tensor, truth)).to.be.within(
      0.4,
      2.5,
    );
  });

  for (const largest of [undefined, 3000]) {
    it(`fill a table's blackout from the same hour of other weeks${largest ? ', in tiles' : ''}`, async () => {
      const count = (hour, sensor) =>
        10 ** (sensor % 3) * (2 + season(hour / 24 + sensor / 9) * (hour % 168 < 120 ? 1 : 0.3));
      const truth = withNoise(tabulate([168 * 12, 6], count), 0.01);
      const input = without(truth, ([hour]) => hour >= 780 && hour < 850);
      const { tensor, report } = await recover('complete', input, { directions: [0] }, largest);
      expect(report.tiles > 1).to.equal(largest !== undefined);
      expect(errorIn(input, tensor, truth)).to.be.below(2);
    });
  }

  it('are not found in a trend with noise', async () => {
    const truth = withNoise(
      tabulate([12, 12, 90], (row, _, date) => row + date / 30),
      0.2,
    );
    const { report } = await complete(
      without(truth, ([, , date]) => date === 40),
      { kind },
    );
    expect(seasonOf(report)).to.equal(undefined);
  });

  it('are refused where nothing is dated', () =>
    expectRefusal(
      complete(
        tabulate([8, 8, 9], () => NaN),
        { kind: 'volume', period: 4 },
      ),
      'INVALID_OPTION',
      /"timeseries"/,
    ));
});

describe('clouds', () => {
  const ground = withNoise(
    tabulate(
      [64, 64, 2, 9],
      (row, column, band, date) =>
        0.2 + 0.1 * band + 0.05 * Math.sin(row / 3 + date / 5) * Math.cos(column / 4),
    ),
    0.004,
  );
  const opacity = tabulate(ground.shape, (row, column, _, date) =>
    date % 4 === 3
      ? Math.min(1, Math.max(0, (20 - Math.hypot(row - 4 * date - 10, column - 30)) / 10))
      : 0,
  );
  const cloudy = mapped(ground, (value, at) => value + opacity.data[at] * (0.9 - value));
  const masked = (tensor) => mapped(tensor, (value, at) => (opacity.data[at] > 0.6 ? NaN : value));

  it('are not painted back from the fringe that a mask missed', async () => {
    const input = masked(cloudy);
    const { tensor, uncertainty, report } = await complete(input, { kind, uncertainty: true });
    expectCompleted(tensor, input);
    expect(errorIn(input, tensor, ground)).to.be.below(0.015);
    expect(
      uncertainty.data.findIndex((error, at) => error > 0 !== Number.isNaN(input.data[at])),
    ).to.equal(-1);
    expect(report.warnings.join()).to.include('--grow');
  });

  it('have no fringe where the mask is right', async () => {
    expect((await complete(masked(ground), { kind })).report.warnings.join()).to.not.include(
      'fringe',
    );
  });

  it('go where no mask flags them, but only if outliers are named', async () => {
    const isCloud = (at) => opacity.data[at] > 0.2;
    const { tensor, outliers } = await denoise(cloudy, { kind, remove: ['outliers'] });
    expect(rmse(tensor, ground, isCloud)).to.be.below(0.02);
    expect(outliers.data.findIndex((size, at) => isCloud(at) && size === 0)).to.equal(-1);
    expect(rmse(tensor, cloudy, (at) => opacity.data[at] === 0)).to.be.below(0.001);
    expect(rmse((await denoise(cloudy, { kind })).tensor, cloudy, isCloud)).to.be.below(0.05);
  });

  it('are told from a lasting change', async () => {
    const felled = mapped(ground, (value, at) => value - (at % 9 >= 5 && at < 30_000 ? 0.15 : 0));
    expect(
      rmse((await denoise(felled, { kind, remove: ['outliers'] })).tensor, felled),
    ).to.be.below(0.001);
  });
});

describe('the scale', () => {
  const logarithms = tabulate(
    [96, 96],
    (row, column) =>
      2 * Math.sin(row / 7) * Math.cos(column / 9) + 2 * Math.sin((row + column) / 13),
  );
  const truth = mapped(logarithms, Math.exp);
  const isGap = ([row, column]) => Math.hypot((row % 32) - 16, (column % 32) - 16) < 7;
  const input = without(truth, isGap);

  for (const [model, largest] of [['adaptive'], ['adaptive', 3000], ['tctv']]) {
    it(`"log" fills as the logarithms would be filled: ${model}${largest ? ' in tiles' : ''}`, async () => {
      const { tensor } = await recover('complete', input, { model, scale: 'log' }, largest);
      const direct = await recover('complete', without(logarithms, isGap), { model }, largest);
      expectCompleted(tensor, input);
      expect(rmse(mapped(tensor, Math.log), direct.tensor)).to.be.below(0.005);
    });
  }

  it("is chosen on held-out entries, with errors in the data's units", async () => {
    const { tensor, uncertainty, report } = await complete(
      mapped(input, (value) => 1e3 * value),
      { uncertainty: true },
    );
    expect(report.scale).to.equal('log');
    const error = errorIn(
      input,
      tensor,
      mapped(truth, (value) => 1e3 * value),
    );
    expect(report.estimatedError / error).to.be.within(0.2, 5);
    expect(
      errorIn(
        input,
        uncertainty,
        mapped(truth, () => 0),
      ) / report.estimatedError,
    ).to.be.closeTo(1, 0.25);
    expect((await complete(mapped(input, (value) => value + 50))).report.scale).to.equal('linear');
  });

  it('stays linear for a long spectrum of a few materials, however dim most of it is', async () => {
    const cube = tabulate(
      [32, 32, 60],
      (row, column, band) =>
        0.01 +
        Math.exp(3 * Math.sin(row / 5)) * (1.1 + Math.sin(band / 9)) +
        Math.exp(3 * Math.cos(column / 4)) * (1.1 + Math.cos(band / 5)),
    );
    const { report } = await complete(
      without(cube, ([row, column, band]) => isGap([row, column]) && band % 3 === 0),
    );
    expect(report.scale).to.equal('linear');
  });

  it('"linear" keeps positive data positive, unless the range says otherwise', async () => {
    const bowl = without(
      tabulate([48, 48], (row, column) => Math.hypot(row - 24, column - 24) - 7.9),
      ([row, column]) => Math.hypot(row - 24, column - 24) < 8,
    );
    const least = async (range) =>
      Math.min(...(await complete(bowl, { scale: 'linear', range })).tensor.data);
    expect(await least()).to.be.above(0);
    expect(await least([-Infinity, Infinity])).to.be.below(0);
  });

  it('"log" removes noise that grows with the signal', async () => {
    const noisy = mapped(withNoise(logarithms, 0.2), Math.exp);
    const { tensor, report } = await denoise(noisy, { scale: 'log' });
    expect(rmse(mapped(tensor, Math.log), logarithms)).to.be.below(0.07);
    expect(report.noiseLevel).to.be.within(0.15, 0.3);
  });

  it('"log" refuses what is not positive', () =>
    expectRefusal(
      complete(without(logarithms, isGap), { scale: 'log' }),
      'INVALID_OPTION',
      /positive.*--nodata/,
    ));
});
