import { expect } from 'chai';
import { normal } from '../../../lib/evaluation/random.js';
import { denoise } from '../../../lib/recovery/index.js';
import { expectSameBytes, mapped, randomFrom, rmse } from '../../recovery/support.js';
import { cube, meanOf, photograph, picture, poisson, tabulate, withNoise } from '../support.js';

const spot = (row, column, width) => Math.exp(-(row ** 2 + column ** 2) / (2 * width ** 2));
const kind = 'hyperspectral';

describe('what denoising keeps', () => {
  it('every bit of the bands that it says it left alone', async () => {
    const truth = await cube(48, 12);
    const input = mapped(
      truth,
      (value, i) => 1000 * value + (i % 12 === 5 ? 60 : 0.01) * normal(3, 0)(i),
    );
    const { tensor, outliers, report } = await denoise(input);
    const isAlone = (i) => report.noiseByBand[i % 12] === 0 && outliers.data[i] === 0;
    expect(report.noiseByBand.filter(Boolean).length).to.be.within(1, 11);
    expect(tensor.data.findIndex((value, i) => isAlone(i) && value !== input.data[i])).to.equal(-1);
  });

  it('a rare material, while spikes go', async () => {
    const [side, depth] = [48, 40];
    const isTarget = (i) => [300, 1111, 1900].includes(Math.floor(i / depth));
    const truth = mapped(await cube(side, depth), (value, i) =>
      isTarget(i) ? value + 0.5 + 0.2 * Math.sin((i % depth) / 5) : value,
    );
    const isSpike = (i) => i % 1009 === 5 && !isTarget(i);
    const spoilt = mapped(withNoise(truth, 0.005), (value, i) => value + 0.8 * isSpike(i));
    const { tensor } = await denoise(spoilt, { kind });
    expect(rmse(tensor, truth, isTarget)).to.be.below(0.01);
    expect(rmse(tensor, truth, isSpike)).to.be.below(0.03);
  });

  it("a rare material whose spectrum crosses the ground's", async () => {
    const [side, depth] = [48, 60];
    const isTarget = (i) => [300, 1111, 1900].includes(Math.floor(i / depth));
    const truth = mapped(await cube(side, depth), (value, i) =>
      isTarget(i) ? value + 0.4 * Math.sin((i % depth) / 3) : value,
    );
    const { tensor } = await denoise(withNoise(truth, 0.005), { kind });
    expect(rmse(tensor, truth, isTarget)).to.be.below(0.01);
  });

  for (const depth of [200, 500]) {
    it(`one pixel's spectral line, among ${depth} bands`, async () => {
      const line = (band, centre) => 1 / (1 + ((band - centre) / 2) ** 2);
      const truth = tabulate(
        [20, 20, depth],
        (row, column, band) =>
          200 + 10 * row * line(band, 40) + 300 * line(band, 120) * (row === 9 && column === 12),
      );
      const { tensor } = await denoise(poisson(truth), { kind });
      expect(tensor.data[(9 * 20 + 12) * depth + 120]).to.be.closeTo(500, 75);
    });
  }

  it('the flux of sharp stars, while hot pixels go', async () => {
    const star = (place) => ((place + 4) % 16) - 8 + (0.5 * Math.floor(place / 16)) / 6;
    const truth = tabulate(
      [96, 96],
      (row, column) => 100 + 3000 * spot(star(row), star(column), 0.6),
    );
    const isHot = (i) => i % 16 === 12 && Math.floor(i / 96) % 32 === 12;
    const { tensor } = await denoise(
      mapped(withNoise(truth, 10), (value, i) => value + 2000 * isHot(i)),
    );
    expect(rmse(tensor, truth, (i) => truth.data[i] > 500)).to.be.below(40);
    expect(rmse(tensor, truth, isHot)).to.be.below(20);
  });

  it('a dark ground, whose clipped noise is no pepper', async () => {
    const truth = tabulate([96, 96, 3], (row, column) => (column < 70 ? 12 : 100 + row));
    const bytes = mapped(withNoise(truth, 25), (value) => Math.round(Math.max(0, value)));
    const { tensor } = await denoise(bytes, { kind: 'image' });
    expect(rmse(tensor, truth)).to.be.below(3);
  });

  it('a flash that is faint in each pixel', async () => {
    const isFlash = (row, column, frame) =>
      Math.hypot(row - 18, column - 21) < 7 && frame % 13 === 6;
    const truth = tabulate([40, 40, 60], (...at) => 100 + at[0] + 12 * isFlash(...at));
    const { tensor } = await denoise(withNoise(truth, 10), { kind: 'video' });
    const flashes = tensor.data.filter((_, i) =>
      isFlash(Math.floor(i / 2400), Math.floor(i / 60) % 40, i % 60),
    );
    expect(meanOf({ data: flashes }) - 118).to.be.above(8);
  });

  const patterns = {
    'a lattice': (row, column) => 80 * Math.cos(1.3 * column) * Math.cos(1.1 * row),
    'a lattice that looks like white noise': (row, column) =>
      80 * Math.cos(2.2 * column) * Math.cos(2.5 * row),
    'fringes that bend': (row, column) =>
      80 * Math.cos(2.1 * column + 6 * spot(row - 64, column - 64, 21)),
  };
  for (const [name, pattern] of Object.entries(patterns)) {
    it(name, async () => {
      const clean = tabulate(
        [128, 128],
        (row, column) => pattern(row, column) + Math.sqrt(row + 2 * column),
      );
      expect(rmse((await denoise(clean)).tensor, clean)).to.be.below(1.6);
    });
  }

  it('a grid of dots, which similar patches predict', async () => {
    const dots = tabulate(
      [128, 128],
      (row, column) => 160 * (row % 6 === 0 && column % 5 === 0) + Math.sqrt(row + 2 * column),
    );
    const { tensor } = await denoise(dots, { remove: ['outliers'] });
    const isInside = (i) => [i >> 7, i % 128].every((place) => place > 10 && place < 118);
    expect(rmse(tensor, dots, isInside)).to.equal(0);
  });

  it("a picture's frame", async () => {
    const framed = mapped(withNoise(picture(), 5), (value, i) => (i < 128 ? 7 : value));
    expect((await denoise(framed)).report.stripes).to.equal(false);
    expect((await denoise(framed, { remove: ['stripes'] })).report.stripes).to.equal(true);
  });

  it('labels, with a warning, unless the damage is named', async () => {
    const random = randomFrom(3);
    const labels = tabulate([80, 80], (row, column) =>
      random() < 0.03 ? 50 : 10 * Math.floor(2 + Math.sin(row / 7) + Math.cos(column / 9)),
    );
    const { tensor, report } = await denoise(labels);
    expectSameBytes(tensor, labels);
    expect(report.warnings.join()).to.match(/labels.*--remove/);
    expect((await denoise(labels, { remove: ['outliers'] })).report.outlierShare).to.be.above(0.02);
  });
});

describe('what denoising finds', () => {
  it('tracks and blots in one frame, if outliers are named', async () => {
    const { data } = picture();
    const truth = tabulate([96, 96, 5], (row, column) => data[row * 128 + column]);
    const hits = tabulate(truth.shape, (row, column, frame) =>
      frame === 1
        ? row === 30 && column > 20 && column < 50
        : frame === 3 && Math.hypot(row - 60, column - 40) < 4,
    );
    const spoilt = mapped(withNoise(truth, 3), (value, i) => value + 300 * hits.data[i]);
    const errorOf = async (remove) =>
      rmse((await denoise(spoilt, { kind: 'video', remove })).tensor, truth, (i) => hits.data[i]);
    expect(await errorOf(['outliers'])).to.be.below(15);
    expect(await errorOf()).to.be.above(250);
  });

  it('noise beside one bright object', async () => {
    const truth = mapped(
      picture(),
      (value, i) => value + 1e5 * spot((i >> 7) - 9, (i % 128) - 9, 2.5),
    );
    const { tensor } = await denoise(withNoise(truth, 10));
    expect(rmse(tensor, truth, (i) => i > 32 * 128)).to.be.below(4);
  });

  for (const axis of [0, 1]) {
    it(`noise where every second ${['row', 'column'][axis]} is lost`, async () => {
      const isLost = (i) => (axis === 0 ? i >> 7 : i) % 2 === 1;
      const spoilt = mapped(withNoise(picture(), 10), (value, i) => (isLost(i) ? NaN : value));
      const { tensor, report } = await denoise(spoilt);
      expect(report.noiseLevel).to.be.closeTo(10, 2);
      expect(rmse(tensor, picture(), (i) => !isLost(i))).to.be.below(6);
    });
  }

  it('noise that varies over the scene, in a picture and in a cube', async () => {
    const white = normal(8, 0);
    for (const truth of [await photograph('coffee', 160), await cube(96)]) {
      const [, columns, depth] = truth.shape;
      const across = (i) => (Math.floor(i / depth) % columns) / columns;
      const noisy = mapped(truth, (value, i) => value + (0.01 + 0.1 * across(i)) * white(i));
      const { tensor } = await denoise(noisy);
      const isWorst = (i) => across(i) > 0.8;
      expect(rmse(tensor, truth, isWorst)).to.be.below(0.4 * rmse(noisy, truth, isWorst));
    }
  });

  it('noise that grows toward the outer views', async () => {
    const { data } = await photograph('coffee', 64);
    const [white, truth] = [
      normal(3, 0),
      tabulate(
        [64, 64, 3, 5, 5],
        (row, column, channel) => data[(row * 64 + column) * 3 + channel],
      ),
    ];
    const levelOf = (i) =>
      0.01 + 0.012 * ((Math.floor((i % 25) / 5) - 2) ** 2 + ((i % 5) - 2) ** 2);
    const noisy = mapped(truth, (value, i) => value + levelOf(i) * white(i));
    const isCorner = (i) => i % 25 === 0;
    const { tensor } = await denoise(noisy);
    expect(rmse(tensor, truth, isCorner)).to.be.below(0.25 * rmse(noisy, truth, isCorner));
  });

  it('dim photons in an even scene, under a gain and read noise', async () => {
    const light = mapped(picture(), (value) => 1.5 + value / 400);
    const [truth, counts] = [light, poisson(light)].map((it) =>
      mapped(it, (value) => 100 + 30 * value),
    );
    const noisy = withNoise(counts, 4);
    const { tensor, report } = await denoise(noisy);
    expect(report.outlierShare).to.be.below(0.002);
    expect(meanOf(tensor)).to.be.closeTo(meanOf(noisy), 0.5);
    expect(rmse(tensor, truth)).to.be.below(0.25 * rmse(noisy, truth));
  });

  it('the noise of spectra that are nearly all zeros', async () => {
    const truth = tabulate(
      [40, 40, 128],
      (row, column, band) =>
        0.004 + spot(band - (Math.hypot(row - 20, column - 16) < 11 ? 30 : 80), 0, 2.5),
    );
    const counts = poisson(truth);
    const { tensor } = await denoise(counts, { kind });
    expect(rmse(tensor, truth)).to.be.below(0.2 * rmse(counts, truth));
    expect(meanOf(tensor) / meanOf(counts)).to.be.closeTo(1, 0.02);
  });

  it('outliers in a cube whose values are small beside them', async () => {
    const truth = mapped(await cube(), (value) => 0.02 + value / 20);
    const random = randomFrom(2);
    const { tensor } = await denoise(
      mapped(truth, (value) => (random() < 0.03 ? 1 : value)),
      { kind },
    );
    expect(rmse(tensor, truth)).to.be.below(0.002);
  });
});

describe('the summary of denoising', () => {
  it('tells the noise that was found from what was removed, and names the bands left alone', async () => {
    const truth = await cube();
    const noisy = withNoise(truth, 0.05);
    const spoilt = mapped(truth, (value, i) => (i % 20 >= 14 ? noisy.data[i] : value));
    const { tensor, report } = await denoise(spoilt, { kind, remove: ['noise'] });
    expect(report.noiseRemoved / rmse(tensor, spoilt)).to.be.closeTo(1, 0.02);
    expect(report.description).to.match(/changed the entries by 0\.02.*left bands 0–13 alone/);
  });

  it('warns when much of one band was replaced', async () => {
    const random = randomFrom(6);
    const spoilt = mapped(await cube(), (value, i) => (i % 20 === 7 && random() < 0.2 ? 1 : value));
    const { report } = await denoise(spoilt, { kind });
    expect(report.warnings.join()).to.match(/Up to (19|2\d)% of band 7 was replaced/);
  });

  it("warns against tests across a volume's repeats", async () => {
    const truth = tabulate([24, 24, 6, 12], (row, column) => 100 + row + 2 * column);
    const { report } = await denoise(withNoise(truth, 10), { kind: 'volume' });
    expect(report.warnings.join()).to.include('statistical test');
  });
});
