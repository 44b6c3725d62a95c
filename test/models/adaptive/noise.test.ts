import { expect } from 'chai';
import { normal } from '../../../lib/evaluation/random.js';
import { denoise } from '../../../lib/recovery/index.js';
import { expectSameBytes, mapped, randomFrom, rmse } from '../../recovery/support.js';
import { cube, meanOf, photograph, picture, poisson, tabulate, withNoise } from '../support.js';

/** Noise that is blurred, and blurred more in colour than in brightness, as a camera's is. */
function withGrain(truth, level) {
  const [white, [, columns]] = [normal(3, 0), truth.shape];
  const blurred = (row, column, layer, taps) =>
    taps.reduce(
      (sum, down, i) =>
        sum +
        down *
          taps.reduce(
            (line, across, j) =>
              line + across * white(4 * ((row + i) * (columns + 8) + column + j) + layer),
            0,
          ),
      0,
    );
  return tabulate(
    truth.shape,
    (row, column, channel) =>
      truth.data[(row * columns + column) * 3 + channel] +
      level *
        (blurred(row, column, 3, [0.4, 0.82, 0.4]) +
          0.2 * blurred(row, column, channel, [0.25, 0.5, 0.6, 0.5, 0.25])),
  );
}

describe('dense noise', () => {
  const scene = picture();

  describe('of counts', () => {
    for (const light of [0.05, 0.3, 1, 12]) {
      it(`keeps the light of ${light} photons a pixel`, async () => {
        const gain = light / meanOf(scene);
        const truth = mapped(scene, (value) => gain * value);
        const counts = poisson(truth);
        const { tensor, report } = await denoise(counts);
        expect(meanOf(tensor) / meanOf(counts)).to.be.closeTo(1, 0.02);
        expect(report.outlierShare).to.be.below(0.002);
        expect(rmse(tensor, truth)).to.be.below(0.3 * Math.sqrt(light));
      });
    }

    it('is told under any gain and offset, with read noise on top', async () => {
      const light = mapped(scene, (value) => (value / 130) ** 4);
      const [truth, counts] = [light, poisson(light)].map((tensor) =>
        mapped(tensor, (value) => 100 + 3.7 * value),
      );
      const noisy = withNoise(counts, 0.7);
      const { tensor, report } = await denoise(noisy);
      expect(report.outlierShare).to.be.below(0.002);
      expect(rmse(tensor, truth)).to.be.below(0.35 * rmse(noisy, truth));
    });
  });

  it("is found in a camera's grain", async () => {
    const truth = tabulate(
      [128, 128, 3],
      (row, column, channel) => scene.data[row * 128 + column] + 20 * channel,
    );
    const noisy = withGrain(truth, 6);
    const { tensor, report } = await denoise(noisy);
    expect(report.noiseLevel / rmse(noisy, truth)).to.be.within(0.7, 1.6);
    expect(rmse(tensor, truth)).to.be.below(0.55 * rmse(noisy, truth));
  });

  it('is found beside padding, which comes back as it was', async () => {
    const noisy = withNoise(scene, 10);
    const isInside = (row, column) => Math.min(row, column) >= 32 && Math.max(row, column) < 160;
    const pad = ({ data }) =>
      tabulate([192, 192], (row, column) =>
        isInside(row, column) ? data[(row - 32) * 128 + column - 32] : 0,
      );
    const { tensor, report } = await denoise(pad(noisy));
    const inside = (i) => isInside(Math.floor(i / 192), i % 192);
    expect(report.noiseLevel).to.be.closeTo(10, 1);
    expect(rmse(tensor, pad(scene), (i) => !inside(i))).to.equal(0);
    expect(rmse(tensor, pad(scene), inside)).to.be.below(4);
  });

  it('is found under fine texture', async () => {
    const woven = tabulate(
      [128, 128],
      (row, column) =>
        120 + 14 * Math.sin(1.1 * row + 0.3 * column) * Math.sin(0.9 * column - 0.2 * row),
    );
    for (const level of [10, 25]) {
      const { tensor, report } = await denoise(withNoise(woven, level));
      expect(report.noiseLevel / level).to.be.within(0.85, 1.2);
      expect(rmse(tensor, woven)).to.be.below(level / 2);
    }
  });

  it('that was rounded and clipped to bytes leaves black black', async () => {
    const truth = mapped(scene, (value) => (value > 150 ? 8 : value));
    const bytes = { ...truth, data: Uint8ClampedArray.from(withNoise(truth, 25).data) };
    const { tensor, report } = await denoise(bytes);
    const dark = { data: tensor.data.filter((_, i) => truth.data[i] === 8) };
    expect(report.outlierShare).to.be.below(0.002);
    expect(meanOf(dark)).to.be.closeTo(8, 3.5); // Clipping alone raises it to 14.5.
  });

  it('is measured in each band, however faint beside the brightest', async () => {
    const truth = mapped(await cube(), (value, i) => value * 0.85 ** (i % 20));
    const levelOf = (band) => 0.001 * (1 + (band % 4));
    const white = normal(2, 0);
    const noisy = mapped(truth, (value, i) => value + levelOf(i % 20) * white(i));
    const { tensor, report } = await denoise(noisy, { kind: 'hyperspectral' });
    for (let band = 4; band < 20; band++)
      expect(report.noiseByBand[band] / levelOf(band), `band ${band}`).to.be.within(0.8, 1.25);
    expect(rmse(tensor, truth)).to.be.below(0.5 * rmse(noisy, truth));
  });

  it('of magnitude MRI is found inside a masked head', async () => {
    const isHead = (row, column) => Math.hypot(row - 32, column - 32) < 26;
    const truth = tabulate(
      [64, 64, 16],
      (row, column, slice) =>
        isHead(row, column) * (60 + 40 * (Math.hypot(row - 25, column - 36, slice - 8) < 12)),
    );
    const [real, imaginary] = [normal(1, 0), normal(2, 0)];
    const noisy = mapped(
      truth,
      (value, i) => value && Math.round(Math.hypot(value + 8 * real(i), 8 * imaginary(i))),
    );
    const { tensor, report } = await denoise(noisy, { kind: 'volume' });
    expect(report.noiseLevel).to.be.closeTo(8, 1);
    expect(rmse(tensor, truth)).to.be.below(0.35 * rmse(noisy, truth));
  });

  it('is removed better with more frames, and with more effort', async () => {
    const { data } = await photograph('astronaut', 96);
    const film = (frames) =>
      tabulate(
        [64, 64, 3, frames],
        (row, column, channel, frame) =>
          data[((row + frame) * 96 + column + 2 * frame) * 3 + channel],
      );
    const errorOf = async (truth, effort) =>
      rmse((await denoise(withNoise(truth, 0.08), { kind: 'video', effort })).tensor, truth);
    const normalError = await errorOf(film(12));
    expect(normalError).to.be.below(0.85 * (await errorOf(film(1))));
    expect(await errorOf(film(12), 'best')).to.be.below(normalError);
  });

  it('gives the same bytes on any number of threads, for every kind', async () => {
    const shapes = {
      image: [90, 70, 3],
      volume: [40, 44, 30],
      video: [40, 44, 3, 9],
      hyperspectral: [40, 44, 12, 3],
    };
    for (const [kind, shape] of Object.entries(shapes)) {
      const noisy = withNoise(
        tabulate(shape, (row, column, k) => Math.sin(row / 7 + k / 9) + (column > 20)),
        0.2,
      );
      const [one, many] = await Promise.all(
        [1, 5].map((threads) => denoise(noisy, { kind, threads })),
      );
      expect(one.report.removed, kind).to.include('noise');
      expectSameBytes(one.tensor, many.tensor);
    }
  });
});

describe('thin structures', () => {
  it('keep a vessel one voxel wide, but not a lone voxel', async () => {
    const isVessel = (row, column, slice) =>
      slice === 12 && column > 11 && column < 36 && row === 20 + (column >> 2);
    const truth = tabulate([48, 48, 24], (row, column, slice) =>
      isVessel(row, column, slice)
        ? 160
        : 220 *
          (row > 7 && row < 40 && column % 30 > 5 && column % 30 < 12 && slice > 8 && slice < 15),
    );
    const lone = (5 * 48 + 24) * 24 + 3;
    const { tensor } = await denoise(
      mapped(truth, (value, i) => (i === lone ? 255 : value)),
      { kind: 'volume' },
    );
    expect(rmse(tensor, truth, (i) => i !== lone)).to.equal(0);
    expect(tensor.data[lone]).to.be.below(30);
  });

  it('keep the rules, the strokes and the decimal points of a table', async () => {
    const glyphs = [
      '###..###.###',
      '..#..#...#.#',
      '###..###.#.#',
      '#......#.#.#',
      '###..###.###',
      '....#.......',
    ];
    const table = tabulate([120, 160], (row, column) =>
      row % 20 === 2 || column % 40 === 3 || glyphs[(row % 20) - 8]?.[(column % 40) - 12] === '#'
        ? 0
        : 255,
    );
    const { tensor, report } = await denoise(table);
    expectSameBytes(tensor, table);
    expect(report.removed).to.deep.equal([]);
    expect(report.description).to.match(/^Removed nothing.*--noise/);
  });

  it('keep a wire across a noisy sky', async () => {
    const isWire = (i) => Math.floor(i / 128) === 20 + Math.floor((i % 128) / 3);
    const truth = mapped(picture(), (value, i) => (isWire(i) ? 0 : value));
    const { tensor } = await denoise(withNoise(truth, 5));
    expect(rmse(tensor, truth, isWire)).to.be.below(12);
  });
});

describe('the choices of denoise', () => {
  const scene = picture();
  const random = randomFrom(4);
  const hot = Array.from(scene.data, () => random() < 0.005);
  const noisy = mapped(withNoise(scene, 5), (value, i) => value + 400 * hot[i]);

  it('use and report a noise that is given', async () => {
    const given = withNoise(scene, 10);
    const [none, gentle, strong] = await Promise.all(
      [0, 3, 20].map((noise) => denoise(given, { noise })),
    );
    expect(strong.report.noiseLevel).to.be.closeTo(20, 1e-9);
    expect(rmse(strong.tensor, given)).to.be.above(1.5 * rmse(gentle.tensor, given));
    expect(none.report.removed).to.not.include('noise');
  });

  it('touch only the outliers', async () => {
    const { tensor, report } = await denoise(noisy, { remove: ['outliers'] });
    expect(tensor.data.filter((value, i) => value !== noisy.data[i] && !hot[i]).length).to.be.below(
      20,
    );
    expect(rmse(tensor, scene, (i) => hot[i])).to.be.below(10);
    expect(report.description).to.match(/^Removed outliers in 0.\d+%.* Found and left noise/);
  });

  it('touch only the noise', async () => {
    const { tensor, outliers, report } = await denoise(noisy, { remove: ['noise'] });
    expect(rmse(tensor, noisy, (i) => hot[i])).to.equal(0);
    expect(rmse(tensor, scene, (i) => !hot[i])).to.be.below(2);
    expect(outliers.data.some(Boolean)).to.equal(false);
    expect(report.removed).to.deep.equal(['noise']);
  });

  it('hold every changed value within the range', async () => {
    const { tensor } = await denoise(noisy, { range: [100, Infinity] });
    expect(tensor.data.every((value) => value >= 100)).to.equal(true);
  });
});
