import { expect } from 'chai';
import { normal } from '../../../lib/evaluation/random.js';
import { denoise } from '../../../lib/recovery/index.js';
import { mapped, rmse } from '../../recovery/support.js';
import { cube, photograph, tabulate, withNoise } from '../support.js';

describe('stripes', () => {
  const kind = 'hyperspectral';
  const [side, depth] = [80, 20];
  const white = normal(5, 0);
  const rowOf = (i) => Math.floor(i / side / depth);
  const columnOf = (i) => Math.floor(i / depth) % side;
  const detectorOf = (i) => i % (side * depth);
  let truth;
  before(async () => (truth = withNoise(await cube(side, depth), 0.002)));

  async function expectMended(spoilt, share, options) {
    const { tensor, report } = await denoise(spoilt, { kind, ...options });
    expect(report.removed).to.include('stripes');
    expect(rmse(tensor, truth)).to.be.below(share * rmse(spoilt, truth));
  }

  it('of gain are corrected', () =>
    expectMended(
      mapped(truth, (value, i) => value * (1 + 0.05 * white(detectorOf(i)))),
      0.45,
    ));

  it('along rows are corrected', () =>
    expectMended(
      mapped(truth, (value, i) => value + 0.03 * white(rowOf(i) * depth + (i % depth))),
      0.45,
    ));

  it('that are faint are corrected', () =>
    expectMended(
      mapped(truth, (value, i) => value + 0.005 * white(detectorOf(i))),
      0.7,
      { remove: ['stripes'] },
    ));

  for (const [along, slope] of [
    [0, 0.22],
    [1, -0.41],
  ]) {
    it(`at a slope of ${slope} to axis ${along} are corrected`, () => {
      const lineOf = (i) => {
        const [position, across] = along === 0 ? [rowOf(i), columnOf(i)] : [columnOf(i), rowOf(i)];
        return 100 + Math.round(across + slope * position + 0.2);
      };
      return expectMended(
        mapped(truth, (value, i) => value + 0.03 * white(lineOf(i) * depth + (i % depth))),
        0.5,
      );
    });
  }

  it('of gain are corrected over dark water', async () => {
    const isWater = (i) => rowOf(i) + 6 * Math.sin(columnOf(i) / 9) > 50;
    const coast = mapped(truth, (value, i) => (isWater(i) ? 0.06 - 0.001 * (i % depth) : value));
    const spoilt = mapped(
      withNoise(coast, 0.0003),
      (value, i) => value * (1 + 0.03 * white(detectorOf(i))),
    );
    const { tensor } = await denoise(spoilt, { kind });
    const isOpen = (i) => rowOf(i) > 62;
    expect(rmse(tensor, coast, isOpen)).to.be.below(0.6 * rmse(spoilt, coast, isOpen));
  });

  it('over part of a line are removed', async () => {
    const isStripe = (i) => (detectorOf(i) * 7) % 131 === 0 && rowOf(i) > 20 && rowOf(i) < 50;
    const { tensor } = await denoise(
      mapped(truth, (value, i) => value + 0.2 * isStripe(i)),
      { kind },
    );
    expect(rmse(tensor, truth, isStripe)).to.be.below(0.03);
  });

  it('that are runs of dead columns in some bands are filled', async () => {
    const isDead = (i) =>
      (columnOf(i) >= 40 && columnOf(i) < 44 && i % depth > 6 && i % depth < 13) ||
      (columnOf(i) === 15 && i % depth < 3);
    const spoilt = mapped(truth, (value, i) => (isDead(i) ? 0 : value));
    await expectMended(spoilt, 0.1);
    const { tensor, report } = await denoise(spoilt, { kind, remove: ['noise', 'outliers'] });
    expect(rmse(tensor, spoilt, isDead)).to.equal(0);
    expect(report.description).to.include('Found and left stripes');
  });

  it('stay where only the noise is to go', async () => {
    const striped = mapped(truth, (value, i) => value + 0.05 * white(detectorOf(i)));
    const { tensor } = await denoise(withNoise(striped, 0.03, 9), { kind, remove: ['noise'] });
    expect(rmse(tensor, striped)).to.be.below(0.015);
  });

  it('of a grey picture are corrected', async () => {
    const { data } = await photograph('astronaut', 160);
    const grey = tabulate([160, 160], (row, column) => data[(row * 160 + column) * 3 + 1]);
    const spoilt = mapped(grey, (value, i) => value + 0.04 * white(i % 160));
    const { tensor, report } = await denoise(spoilt);
    expect(report.stripes).to.equal(true);
    expect(rmse(tensor, grey)).to.be.below(0.6 * rmse(spoilt, grey));
  });

  it('are not seen in noise, or in a road that runs along a column', async () => {
    const road = mapped(truth, (value, i) =>
      columnOf(i) === 30 ? value / 2 + 0.02 * (i % depth) : value,
    );
    for (const tensor of [withNoise(truth, 0.1, 3), road]) {
      expect((await denoise(tensor, { kind })).report.stripes).to.equal(false);
    }
  });

  it('name a slice whose signal dropped out', async () => {
    const dropped = mapped(truth, (value, i) => (i % depth === 7 ? 0.2 * value : value));
    const { report } = await denoise(dropped, { kind: 'volume' });
    expect(report.warnings.join()).to.match(/dropped out of slice \[:, :, 7\].*--missing/);
  });
});
