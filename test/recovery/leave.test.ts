import { expect } from 'chai';
import { recover } from '../../lib/recovery/in-memory.js';
import { complete, denoise } from '../../lib/recovery/index.js';
import { tabulate, withNoise } from '../models/support.js';
import { expectRefusal, expectSameBytes, mapped, rmse, scene, without } from './support.js';

describe('leave', () => {
  const shape = [60, 70, 3];
  const truth = scene(shape);
  const land = tabulate([60, 70], (_, column) => Number(column < 30));
  const isLand = (i) => land.data[Math.floor(i / 3)] === 1;
  const holed = without(truth, ([row, column]) => Math.hypot(row - 30, column - 33) < 6);

  for (const task of ['complete', 'denoise']) {
    for (const [where, largest] of [
      ['whole', undefined],
      ['in tiles', 2000],
    ]) {
      it(`gives ${task} no sight of what it marks, and returns that as it came (${where})`, async () => {
        const [low, high] = await Promise.all(
          [-5, Infinity].map(async (height) => {
            const input = mapped(holed, (value, i) =>
              isLand(i) && !Number.isNaN(value) ? height : value,
            );
            const { tensor } = await recover(task, input, { leave: land }, largest);
            expect(
              tensor.data.every((value, i) => !isLand(i) || Object.is(value, input.data[i])),
            ).to.equal(true);
            return mapped(tensor, (value, i) => (isLand(i) ? 0 : value));
          }),
        );
        expectSameBytes(low, high);
        expect(rmse(low, truth, (i) => !isLand(i))).to.be.below(0.02);
      });
    }
  }

  it('as "outside" keeps a collar empty, and fills what it encloses', async () => {
    const isOutside = ([row, column]) => Math.abs(row - 30) + Math.abs(column - 35) > 28;
    const collared = mapped(without(holed, isOutside), (value) =>
      Number.isNaN(value) ? -1 : value,
    );
    const { tensor } = await complete(collared, { leave: 'outside', nodata: -1 });
    expect(
      rmse(
        tensor,
        mapped(without(truth, isOutside), (value) => value || -1),
      ),
    ).to.be.below(0.01);
  });

  it('is refused where it is malformed, or leaves nothing to do', async () => {
    await expectRefusal(complete(holed, { leave: 'inside' }), 'INVALID_OPTION', /"outside"/);
    await expectRefusal(
      denoise(holed, { leave: tabulate([1, 1], () => 1) }),
      'NOTHING_OBSERVED',
      /leave/,
    );
    await expectRefusal(
      complete(
        without(truth, ([row]) => row < 3),
        { leave: 'outside' },
      ),
      'NOTHING_MISSING',
      /leave/,
    );
  });
});

describe('a collar', () => {
  it('is filled, with a warning that names leave', async () => {
    const gaps = without(
      scene([40, 50, 2]),
      ([row, column]) => Math.abs(row - 20) + Math.abs(column - 25) > 24,
    );
    const { tensor, report } = await complete(gaps);
    expect(tensor.data.every(Number.isFinite)).to.equal(true);
    expect(report.warnings.join()).to.include('--leave outside');
  });
});

describe('maxDistance', () => {
  const shape = [60, 70, 2];
  const isHole = ([row, column, band]) =>
    band === 0 ? Math.hypot(row - 30, column - 33) < 22 : row < 9;
  const holed = without(scene(shape), isHole);
  const distances = tabulate(shape, (row, column, band) => {
    let least = Infinity;
    for (let i = -6; i <= 6; i++) {
      for (let j = -6; j <= 6; j++) {
        const isInside = row + i >= 0 && row + i < 60 && column + j >= 0 && column + j < 70;
        if (isInside && !isHole([row + i, column + j, band]))
          least = Math.min(least, Math.hypot(i, j));
      }
    }
    return least;
  });

  it('leaves exactly the gaps that are farther, whole or in tiles', async () => {
    for (const largest of [undefined, 1200]) {
      const { tensor, uncertainty } = await recover(
        'complete',
        holed,
        { maxDistance: 4.5, uncertainty: true },
        largest,
      );
      for (const { data } of [tensor, uncertainty])
        expect(data.every((value, i) => Number.isNaN(value) === distances.data[i] > 4.5)).to.equal(
          true,
        );
    }
  });

  it('marks them with the no-data value', async () => {
    const marked = mapped(holed, (value) => (Number.isNaN(value) ? -9 : value));
    const { tensor } = await denoise(marked, { maxDistance: 3, nodata: -9 });
    expect(tensor.data.every((value, i) => (value === -9) === distances.data[i] > 3)).to.equal(
      true,
    );
  });
});

describe('the options of completion', () => {
  it('are refused with the cause', async () => {
    const gaps = without(scene([12, 12, 3]), ([row]) => row === 4);
    for (const [options, pattern] of [
      [{ times: [0, 1] }, /each of the 3 dates/],
      [{ times: [0, 2, 1] }, /rise or fall/],
      [{ times: [0, 1, 2], kind: 'video' }, /timeseries/],
      [{ maxDistance: -1 }, /maxDistance/],
      [{ uncertainty: true, model: 'tctv' }, /adaptive/],
    ])
      await expectRefusal(complete(gaps, options), 'INVALID_OPTION', pattern);
  });
});

describe('range', () => {
  const rain = mapped(scene([48, 48, 6]), (value) => Math.max(0, 10 * (value - 0.6)));
  const holed = without(rain, ([row, column]) => (row >> 3) % 2 === 1 && (column >> 3) % 2 === 1);

  it('is a floor on which many observations lie, unless it is given', async () => {
    const least = async (options) => Math.min(...(await complete(holed, options)).tensor.data);
    expect(await least()).to.equal(0);
    expect(await least({ range: [-Infinity, Infinity] })).to.be.below(0);
  });

  it('bounds the fills of every model, and no observation', async () => {
    for (const model of ['adaptive', 'tctv']) {
      const { data } = (await complete(holed, { model, range: [0.5, 1] })).tensor;
      const isRight = (value, i) =>
        Number.isNaN(holed.data[i]) ? value >= 0.5 && value <= 1 : value === holed.data[i];
      expect(data.every(isRight)).to.equal(true);
    }
  });
});

describe('the options of denoising', () => {
  const noisy = withNoise(scene([150, 160, 2]), 0.05);

  it('are refused with the cause', async () => {
    const wrong = { noise: -1, remove: ['dust'], range: [1, 0], effort: 'high' };
    for (const [name, value] of Object.entries(wrong))
      await expectRefusal(denoise(noisy, { [name]: value }), 'INVALID_OPTION', new RegExp(name));
  });

  it('are ignored, with a warning, by a model that has no use for them', async () => {
    const { report } = await denoise(scene([12, 12, 2]), {
      model: 'tnn',
      noise: 1,
      effort: 'best',
    });
    expect(report.warnings.join()).to.match(/noise was ignored.*effort was ignored/);
  });

  it('measure the noise once for all tiles', async () => {
    // The right part is noisier, and a tile that held only some of it could not tell how much.
    const rough = withNoise(noisy, 0.1, 7);
    const input = mapped(noisy, (value, i) => ((i >> 1) % 160 > 110 ? rough.data[i] : value));
    const [whole, cut] = await Promise.all(
      [undefined, 12_000].map((largest) => recover('denoise', input, {}, largest)),
    );
    expect(cut.report.tiles).to.be.above(3);
    expect(cut.report.noiseLevel).to.be.closeTo(whole.report.noiseLevel, 0.008);
    expect(whole.report.noiseLevel).to.be.closeTo(0.075, 0.012);
    expect(rmse(cut.tensor, whole.tensor)).to.be.below(0.02);
  });
});
