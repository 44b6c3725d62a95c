import { expect } from 'chai';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { expectSameBytes, rmse, withGaps, without } from '../../recovery/support.js';
import { decibels, photograph, tabulate, withNoise } from '../support.js';

describe('parallax and motion', () => {
  let near;
  let far;
  before(async () => {
    const readers = ['coffee', 'astronaut'].map(async (name) => {
      const { data } = await photograph(name, 150);
      return (row, column, channel) => data[((row + 40) * 150 + column + 40) * 3 + channel];
    });
    [near, far] = await Promise.all(readers);
  });

  /** A disc before a background. `place` turns a view's row and column into its shift for a disparity of 1. */
  const views = (place, [front, back] = [2, -2]) =>
    tabulate([56, 56, 3, 5, 5], (row, column, channel, down, across) => {
      const [i, j] = place(down - 2, across - 2);
      return Math.hypot(row - front * i - 28, column - front * j - 28) < 14
        ? near(row - front * i, column - front * j, channel)
        : far(row - back * i, column - back * j, channel);
    });
  const plain = (down, across) => [down, across];
  const withoutCorner = (truth) => without(truth, ([, , , down, across]) => down + across === 0);
  const gapError = (tensor, truth, input) =>
    rmse(tensor, truth, (i) => Number.isNaN(input.data[i]));

  for (const [name, place, disparities] of [
    ['the usual axes', plain],
    ['a mirrored axis', (down, across) => [down, -across]],
    ['swapped axes', (down, across) => [across, down]],
    ['unequal axes', (down, across) => [down, 2 * across], [1, -1]],
    ['nearer points of lower disparity', plain, [-3, 1]],
    ['a disparity of 6', plain, [6, 3]],
  ]) {
    it(`makes a lost corner view, with ${name}`, async () => {
      const truth = views(place, disparities);
      const input = withoutCorner(truth);
      const { tensor, report } = await complete(input);
      const neighbour = { data: truth.data.map((_, i) => truth.data[i + 1]) };
      const error = gapError(tensor, truth, input);
      expect(error).to.be.below(0.4 * gapError(neighbour, truth, input));
      expect(report.estimatedError / error).to.be.within(0.4, 2.5);
    });
  }

  it('makes all views from four corners, and knows its error', async () => {
    const truth = views(plain, [1, -1]);
    const input = without(truth, ([, , , down, across]) => down % 4 > 0 || across % 4 > 0);
    const [one, many] = await Promise.all([1, 4].map((threads) => complete(input, { threads })));
    expect(decibels(one.tensor, truth, input)).to.be.above(27);
    expect(one.report.estimatedError / gapError(one.tensor, truth, input)).to.be.within(0.5, 2);
    expectSameBytes(one.tensor, many.tensor);
  });

  it('fills scattered gaps on aligned views', async () => {
    const truth = views(plain);
    const input = withGaps(truth, 0.9);
    const [one, many] = await Promise.all([1, 4].map((threads) => complete(input, { threads })));
    const unaligned = await complete(input, { kind: 'generic', directions: [0, 1, 3, 4] });
    expect(one.report.methods.map(({ name }) => name)).to.include('aligned filter');
    expect(decibels(one.tensor, truth, input)).to.be.above(
      decibels(unaligned.tensor, truth, input) + 3,
    );
    expect(one.report.estimatedError / gapError(one.tensor, truth, input)).to.be.within(0.7, 1.4);
    expectSameBytes(one.tensor, many.tensor);
  });

  it('makes a lost row of views that hardly move', async () => {
    const truth = views((down, across) => [down, across], [1, 0]);
    const input = without(truth, ([, , , down]) => down === 0);
    const neighbour = { data: truth.data.map((_, i) => truth.data[i + 5]) };
    expect(gapError((await complete(input)).tensor, truth, input)).to.be.below(
      0.5 * gapError(neighbour, truth, input),
    );
  });

  const pan = (speed) =>
    tabulate([56, 56, 3, 10], (row, column, channel, frame) =>
      far(row - speed * frame, column + 2 * speed * frame - 30, channel),
    );

  it('fills the scattered gaps of a pan along it, and aligns no still video', async () => {
    const [moving, still] = [pan(3), pan(0)];
    const input = withGaps(moving, 0.85);
    const { tensor } = await complete(input);
    const unaligned = await complete(input, { kind: 'generic', directions: [0, 1, 3] });
    expect(decibels(tensor, moving, input)).to.be.above(
      decibels(unaligned.tensor, moving, input) + 4,
    );
    const { report } = await complete(withGaps(still, 0.85));
    expect(report.methods.map(({ name }) => name)).not.to.include('aligned filter');
  });

  it('denoises moving frames and views nearly as well as still ones', async () => {
    for (const [moving, still] of [
      [pan(3), pan(0)],
      [views(plain, [3, 3]), views(plain, [0, 0])],
    ]) {
      const errorOf = async (truth, threads) => {
        const { tensor } = await denoise(withNoise(truth, 0.1), { threads });
        return rmse(tensor, truth);
      };
      const error = await errorOf(moving, 1);
      expect(error).to.be.below(1.45 * (await errorOf(still, 1)));
      expect(await errorOf(moving, 4)).to.equal(error);
    }
  });

  it('warns of a parallax that is out of reach', async () => {
    const truth = tabulate([64, 64, 3, 3, 3], (row, column, channel, down, across) =>
      far(row - 11 * (down - 1), column - 11 * (across - 1), channel),
    );
    expect((await complete(withoutCorner(truth))).report.warnings.join()).to.include('too far');
  });

  it('warns of views that come first', async () => {
    const { report } = await denoise(tabulate([3, 3, 30, 30], (a, b, row, column) => row + column));
    expect(report.warnings.join()).to.include('--axes view-rows');
  });

  it('blends no frame across a cut', async () => {
    const truth = tabulate([48, 48, 3, 12], (row, column, channel, frame) =>
      (frame < 6 ? near : far)(row, column + frame, channel),
    );
    const input = without(truth, ([, , , frame]) => frame === 5);
    const before = { data: truth.data.map((_, i) => truth.data[i - 1]) };
    expect(gapError((await complete(input)).tensor, before, input)).to.be.below(0.02);
  });

  it('fills a hole in a pan from the frames beside it', async () => {
    const truth = tabulate([64, 64, 3, 9], (row, column, channel, frame) =>
      far(row - frame, column + 3 * frame, channel),
    );
    const input = without(
      truth,
      ([row, column, , frame]) => frame === 4 && Math.hypot(row - 30, column - 34) < 11,
    );
    expect(decibels((await complete(input)).tensor, truth, input)).to.be.above(35);
  });
});
