import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { positionOf, wholeWindow } from '../../../lib/core/window.js';
import { recover } from '../../../lib/recovery/in-memory.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { picked } from '../../../lib/recovery/request/picked.js';
import { cube, tabulate, withNoise } from '../../models/support.js';
import {
  expectCompleted,
  expectRefusal,
  expectSameBytes,
  mapped,
  randomFrom,
  rmse,
  scene,
  withGaps,
  without,
} from '../support.js';

const pick = (tensor, axis, positions) => {
  const view = picked(tensorSource(tensor), axis, positions);
  return view.read(wholeWindow(view.shape));
};

describe('picked positions', () => {
  it('are read in any window, in long runs or short', async () => {
    const numbered = (row, column, band) => 1e4 * row + 100 * column + band;
    const source = tensorSource(tabulate([50, 50, 50], numbered));
    const lists = [
      (i) => (i + 45) % 50,
      (i) => i >> 1,
      (i) => 49 - i,
      (i) => i + Math.floor(i / 9),
    ].map((position) => Array.from({ length: 40 }, (_, i) => position(i)));
    const window = { start: [2, 1, 3], shape: [37, 38, 36] };
    for (const axis of [0, 1, 2]) {
      for (const positions of lists) {
        const expected = tabulate(window.shape, (...position) =>
          numbered(
            ...position.map((at, k) =>
              k === axis ? positions[at + window.start[k]] : at + window.start[k],
            ),
          ),
        );
        expectSameBytes(await picked(source, axis, positions).read(window), expected);
      }
    }
  });
});

describe('bad bands', () => {
  const badBands = [0, 7, 8];
  const good = [1, 2, 3, 4, 5, 6, 9, 10, 11];
  const spoilt = (tensor) =>
    mapped(tensor, (value, at) =>
      badBands.includes(at % 12) ? [NaN, Infinity, -1e9, at][at % 4] : value,
    );

  for (const [task, largest] of [['complete'], ['denoise'], ['complete', 30 * 30 * 9]]) {
    it(`come back as they came, and have no say: ${task}${largest ? ' in tiles' : ''}`, async () => {
      const input = spoilt(withGaps(withNoise(await cube(48, 12), 0.02), 0.1));
      const { tensor, outliers, report } = await recover(task, input, { badBands }, largest);
      const alone = await recover(task, await pick(input, 2, good), { wavelengths: good }, largest);
      expectSameBytes(await pick(tensor, 2, good), alone.tensor);
      expectSameBytes(await pick(tensor, 2, badBands), await pick(input, 2, badBands));
      expect(report).to.deep.include({ shape: [48, 48, 12], badBands });
      if (!outliers) return;
      expect((await pick(outliers, 2, badBands)).data.some(Boolean)).to.equal(false);
      expect(report.noiseByBand.map(Boolean)).to.eql(
        Array.from({ length: 12 }, (_, band) => good.includes(band)),
      );
    });
  }

  it('are passed over by a mask, and by the numbers in messages', async () => {
    const truth = scene([16, 16, 12]);
    const missing = {
      data: Array.from({ length: 12 }, (_, band) => band === 10),
      shape: [1, 1, 12],
    };
    const { tensor, report } = await complete(truth, { missing, badBands });
    expect(rmse(tensor, truth)).to.be.within(1e-9, 1e-3);
    expect(report.warnings.join()).to.include('Nothing is observed in band 10');
    truth.data[9] = Infinity;
    await expectRefusal(denoise(truth, { badBands }), 'NOT_FINITE', /\[0, 0, 9\]/);
  });

  it('are refused with a remedy', async () => {
    const truth = scene([8, 8, 12]);
    await expectRefusal(
      complete(spoilt(truth), { badBands }),
      'NOTHING_MISSING',
      /bands 0 and 7–8.*--bad-bands none/,
    );
    await expectRefusal(denoise(truth, { badBands: [12] }), 'INVALID_OPTION', /from 0 to 11/);
    await expectRefusal(
      denoise(truth, { badBands: [...badBands, ...good] }),
      'INVALID_OPTION',
      /every band/,
    );
    await expectRefusal(denoise(scene([8, 8]), { badBands: [1] }), 'INVALID_OPTION', /axis 2/);
  });
});

describe('a lost band', () => {
  const spectra = (wavelengths) =>
    tabulate(
      [24, 24, wavelengths.length],
      (row, column, band) =>
        9 + Math.sin(row / 4) + (Math.cos(column / 5) * wavelengths[band]) / 100,
    );
  const lose = (truth, lost) => without(truth, ([, , band]) => band === lost);

  for (const [name, wavelengths] of Object.entries({
    'where detectors overlap': [400, 440, 480, 520, 560, 470, 510, 550, 590, 630],
    'at uneven steps': [400, 401, 410, 480, 485, 560, 600, 601, 690, 700],
    falling: [700, 690, 601, 600, 560, 485, 480, 410, 401, 400],
    'beside its twin': [400, 440, 480, 520, 560, 560, 600, 640, 680, 720],
  })) {
    it(`lies at its wavelength: ${name}`, async () => {
      const truth = spectra(wavelengths);
      const { tensor } = await complete(lose(truth, 4), { wavelengths });
      expectCompleted(tensor, lose(truth, 4));
      expect(rmse(tensor, truth)).to.be.below(1e-3);
    });
  }

  it('is named in a series too', async () => {
    const { report } = await complete(lose(scene([12, 12, 4, 6]), 2), {
      kind: 'timeseries',
      badBands: [0],
    });
    expect(report.warnings.join()).to.include('observed in band 2').and.include('(index 2)');
  });

  it('is not drawn from a constant one', async () => {
    const truth = mapped(spectra([0, 10, 20, 30, 40, 50, 60, 70, 80, 90]), (value, at) =>
      at % 10 === 5 ? -9999 : value,
    );
    expect(rmse((await complete(lose(truth, 4))).tensor, truth)).to.be.below(0.01);
  });
});

describe('wrap', () => {
  const random = randomFrom(3);
  const waves = Array.from({ length: 12 }, (_, i) => [1 + (i % 6), random() / 5, 6 * random()]);
  const globe = (row, column) =>
    waves.reduce(
      (sum, [turns, down, phase]) =>
        sum + Math.sin((2 * Math.PI * turns * column) / 120 + down * row + phase),
      0,
    );

  it('fills a gap at the edge from the other side', async () => {
    const truth = tabulate([60, 120], globe);
    const input = without(truth, ([row, column]) => row > 10 && row < 50 && column < 8);
    const [plain, wrapped] = await Promise.all([[], [1]].map((wrap) => complete(input, { wrap })));
    expectCompleted(wrapped.tensor, input);
    expect(rmse(wrapped.tensor, truth)).to.be.below(rmse(plain.tensor, truth) / 3);
    expect(wrapped.report).to.deep.include({ shape: [60, 120], wrap: [1] });
  });

  it('lets a gap grow across the edge', async () => {
    const input = without(tabulate([30, 120], globe), ([row, column]) => row === 9 && column === 0);
    const { tensor } = await complete(input, { wrap: [1], grow: 1 });
    const changed = [...input.data.keys()].filter((at) => tensor.data[at] !== input.data[at]);
    expect(changed.map((at) => positionOf(at, input.shape))).to.eql([
      [8, 0],
      [9, 0],
      [9, 1],
      [9, 119],
      [10, 0],
    ]);
  });

  it('puts a lost January between December and February', async () => {
    const truth = tabulate(
      [16, 16, 12],
      (row, column, month) =>
        globe(row, column + 10 * month) / 99 + Math.sin((month * Math.PI) / 6),
    );
    const input = without(truth, ([, , month]) => month === 0);
    const { tensor } = await complete(input, { kind: 'timeseries', wrap: [2] });
    expect(rmse(tensor, truth, (at) => at % 12 === 0)).to.be.below(0.06);
  });
});
