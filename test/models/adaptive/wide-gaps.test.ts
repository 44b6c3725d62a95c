import { expect } from 'chai';
import { recover } from '../../../lib/recovery/in-memory.js';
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
import { cube, photograph, tabulate, withNoise } from '../support.js';

describe('wide gaps', () => {
  let bands;
  let photo;
  before(async () => {
    [bands, photo] = [withNoise(await cube(96, 20), 0.002), await photograph('astronaut', 128)];
  });

  /** The error on the gaps, which the report must have estimated to within a factor of 2. */
  async function errorOf(truth, isMissing, options, largest) {
    const gaps = without(truth, isMissing);
    const { tensor, report } = await recover('complete', gaps, options ?? {}, largest);
    expectCompleted(tensor, gaps);
    const error = rmse(tensor, truth, (i) => Number.isNaN(gaps.data[i]));
    expect(report.estimatedError / error, 'the estimate').to.be.within(0.5, 2);
    return error;
  }

  const isClouded = ([row, column, band]) =>
    row > 20 && row < 75 && column > 15 && column < 70 && band > 5 && band < 12;

  it('in some bands are predicted from the others', async () => {
    expect(await errorOf(bands, isClouded, { kind: 'hyperspectral' })).to.be.below(0.004);
  });

  it('in some bands are predicted in a tile that never sees those bands', async () => {
    expect(await errorOf(bands, isClouded, { kind: 'hyperspectral' }, 14_000)).to.be.below(0.005);
  });

  it('that are thin and all over a picture are judged on a band of it', async () => {
    const [side, mirror] = [512, (at) => Math.min(at % 256, 255 - (at % 256))];
    const large = tabulate(
      [side, side],
      (row, column) => photo.data[(mirror(row) * 128 + mirror(column)) * 3],
    );
    const isScratched = ([row, column]) => (row + 2 * column) % 57 < 9;
    expect(await errorOf(large, isScratched)).to.be.below(0.06);
  });

  it('of lost views follow the parallax', async () => {
    const views = withNoise(
      tabulate(
        [64, 64, 3, 5, 5],
        (row, column, channel, down, across) =>
          photo.data[((row + 30 + down) * 128 + column + 30 + across) * 3 + channel],
      ),
      0.01,
    );
    const gaps = without(views, ([, , , down, across]) => down % 2 === 1 || across % 2 === 1);
    const { tensor } = await complete(gaps, { kind: 'lightfield' });
    expect(rmse(tensor, views, (i) => Number.isNaN(gaps.data[i]))).to.be.below(0.02);
  });

  it('of lost frames follow the motion', async () => {
    const film = withNoise(
      tabulate(
        [64, 64, 3, 14],
        (row, column, channel, frame) =>
          photo.data[((row + frame + 20) * 128 + column + 2 * frame + 20) * 3 + channel],
      ),
      0.01,
    );
    expect(
      await errorOf(film, ([, , , frame]) => frame === 3 || frame === 8, { kind: 'video' }),
    ).to.be.below(0.025);
    // The last frame can only be extrapolated, and the estimate must know that.
    expect(await errorOf(film, ([, , , frame]) => frame % 5 === 3, { kind: 'video' })).to.be.above(
      0.025,
    );
  });

  it('of a lost date lie nearer to the date that is nearer in time', async () => {
    const times = [0, 10, 20, 21, 60, 70, 80, 90];
    const series = tabulate(
      [32, 32, 8],
      (row, column, date) => Math.sin(row / 5) + (times[date] / 50) * Math.cos(column / 4),
    );
    const { tensor, report } = await complete(
      without(series, ([, , date]) => date === 3),
      { times },
    );
    expect(report.kind).to.equal('timeseries');
    expect(rmse(tensor, series)).to.be.below(1e-3);
  });

  it("of a sensor's day are predicted from the other sensors", async () => {
    const random = randomFrom(2);
    const draw = (count) => Array.from({ length: count }, random);
    const [loads, courses, lost] = [draw(24 * 2), draw(40 * 12 * 2), draw(24 * 12)];
    const counts = withNoise(
      tabulate(
        [24, 40, 12],
        (sensor, hour, day) =>
          loads[2 * sensor] * courses[2 * (hour * 12 + day)] +
          loads[2 * sensor + 1] * courses[2 * (hour * 12 + day) + 1],
      ),
      0.01,
    );
    expect(
      await errorOf(counts, ([sensor, , day]) => lost[sensor * 12 + day] < 0.3, {
        kind: 'generic',
      }),
    ).to.be.below(0.03);
  });

  it('in a terrain follow its curvature, whatever lies at the far edge', async () => {
    const hills = (lift) =>
      tabulate(
        [96, 96],
        (row, column) =>
          Math.sin(row / 11) * Math.cos(column / 13) + lift * Math.max(0, 1 - column / 40),
      );
    const isVoid = ([row, column]) =>
      (row > 30 && row < 60 && column > 88) || Math.hypot(row - 20, column - 60) < 9;
    for (const truth of [hills(0), hills(5)]) {
      const gaps = without(truth, isVoid);
      expect(
        rmse((await complete(gaps)).tensor, truth, (i) => Number.isNaN(gaps.data[i])),
      ).to.be.below(0.08);
    }
  });

  it('in a repeating texture get that texture', async () => {
    const cloth = tabulate(
      [128, 128],
      (row, column) => Math.sin(0.9 * row + 0.3 * column) + Math.sin(0.7 * column),
    );
    const gaps = without(
      cloth,
      ([row, column]) => Math.hypot((row % 64) - 30, (column % 64) - 34) < 8,
    );
    expect(
      rmse((await complete(gaps)).tensor, cloth, (i) => Number.isNaN(gaps.data[i])),
    ).to.be.below(0.35);
  });

  it("in a short table keep their column's scale", async () => {
    const table = tabulate(
      [6, 4],
      (row, column) => [1010 + 3 * row, row - 6.5, 40 - 2 * row, 0.02 * row][column],
    );
    for (const options of [{ directions: [0] }, { kind: 'generic' }]) {
      const { tensor } = await complete(
        without(table, ([row, column]) => row === 3 && column === 1),
        options,
      );
      expect(tensor.data[13]).to.be.closeTo(-3.5, 0.5);
    }
  });

  it('have an uncertainty that is of the right size, and larger where the errors are', async () => {
    const gaps = without(photo, ([row, column]) => (row + column) % 40 < 7);
    const { tensor, uncertainty } = await complete(gaps, { uncertainty: true });
    expect(uncertainty.data.every((value, i) => value > 0 === Number.isNaN(gaps.data[i]))).to.equal(
      true,
    );
    const places = [...gaps.data.keys()].filter((i) => Number.isNaN(gaps.data[i]));
    const limit = places.map((i) => uncertainty.data[i]).sort((a, b) => a - b)[places.length >> 1];
    const [sure, unsure] = [(value) => value > 0 && value <= limit, (value) => value > limit].map(
      (test) => rmse(tensor, photo, (i) => test(uncertainty.data[i])),
    );
    expect(unsure).to.be.above(2 * sure);
    expect(
      rmse(
        uncertainty,
        mapped(photo, () => 0),
      ) / rmse(tensor, photo),
    ).to.be.within(0.6, 1.6);
    expectSameBytes(tensor, (await complete(gaps)).tensor);
  });

  it('give the same bytes on any number of threads', async () => {
    for (const gaps of [
      without(bands, isClouded),
      without(photo, ([row, column]) => Math.hypot(row - 60, column - 50) < 9),
    ]) {
      const [one, many] = await Promise.all([1, 5].map((threads) => complete(gaps, { threads })));
      expectSameBytes(one.tensor, many.tensor);
    }
  });

  it('and scattered ones are filled better with more effort', async () => {
    const gaps = withGaps(photo, 0.7);
    const [normal, best] = await Promise.all(
      ['normal', 'best'].map((effort) => complete(gaps, { effort })),
    );
    expect(rmse(best.tensor, photo)).to.be.below(0.96 * rmse(normal.tensor, photo));
  });
});
