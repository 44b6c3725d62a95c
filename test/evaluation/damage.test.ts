import { expect } from 'chai';
import { damage } from '../../lib/evaluation/index.js';
import { PATTERNS } from '../../lib/evaluation/patterns.js';
import { distance, expectRefusal, tensorOf } from '../algebra/support.js';

const shape = [90, 120, 3];
const grey = { data: new Uint8Array(90 * 120 * 3).fill(100), shape };

const shareOf = ({ data }, test) => data.filter(test).length / data.length;

describe('damage', () => {
  it('does nothing unless asked', async () => {
    expect(distance(await damage(grey), grey)).to.equal(0);
  });

  it('repeats for a seed, and is independent between seeds', async () => {
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => damage(grey, { keep: 0.5, seed })),
    );
    expect(again).to.deep.equal(first);
    expect(shareOf(first, (value, at) => value === other.data[at])).to.be.closeTo(0.25, 0.01);
  });

  it('keeps a share of the entries as they were', async () => {
    const damaged = await damage(grey, { keep: 0.1 });
    expect(shareOf(damaged, (value) => value === 100)).to.be.closeTo(0.1, 0.01);
    expect(shareOf(damaged, (value) => value === 100 || Number.isNaN(value))).to.equal(1);
  });

  it("adds salt and pepper in the data's units", async () => {
    const damaged = await damage(grey, { impulse: 0.2 });
    for (const level of [0, 255])
      expect(shareOf(damaged, (value) => value === level)).to.be.closeTo(0.1, 0.01);
  });

  it('spreads spikes evenly from black to the peak', async () => {
    const damaged = await damage(grey, { spikes: 0.4, peak: 200 });
    expect(shareOf(damaged, (value) => value >= 0 && value < 50)).to.be.closeTo(0.1, 0.01);
    expect(shareOf(damaged, (value) => value > 150 && value <= 200)).to.be.closeTo(0.1, 0.01);
  });

  it('adds Gaussian noise as a share of the peak', async () => {
    const damaged = await damage(grey, { gaussian: 0.1 });
    expect(distance(damaged, grey) / Math.sqrt(grey.data.length)).to.be.closeTo(25.5, 0.4);
    expect(shareOf(damaged, (value) => Math.abs(value - 100) < 25.5)).to.be.closeTo(0.683, 0.01);
  });

  it('shifts whole columns of single slices', async () => {
    const damaged = await damage(grey, { stripes: 0.3 });
    expect(shareOf(damaged, (value) => value !== 100)).to.be.closeTo(0.3, 0.07);
    expect(shareOf(damaged, (value, at) => value === damaged.data[at % (120 * 3)])).to.equal(1);
  });

  for (const pattern of PATTERNS) {
    it(`hides the same pixels of every slice under ${pattern}`, async () => {
      const damaged = await damage(grey, { pattern });
      expect(shareOf(damaged, Number.isNaN)).to.be.within(0.1, 0.4);
      expect(
        shareOf(damaged, (value, at) => Object.is(value, damaged.data[at - (at % 3)])),
      ).to.equal(1);
      expect(await damage(grey, { pattern, seed: 1 })).not.to.deep.equal(damaged);
    });
  }

  it('leaves gaps as gaps', async () => {
    const { data } = await damage(
      tensorOf([2, 2], (at) => (at === 0 ? NaN : 0.5)),
      { impulse: 1 },
    );
    expect([...data].map(Number.isNaN)).to.deep.equal([true, false, false, false]);
  });

  it('refuses bad options', async () => {
    await expectRefusal(damage(grey, { keep: 10 }), 'INVALID_OPTION', 'from 0 to 1');
    await expectRefusal(damage(grey, { pattern: 'dots' }), 'INVALID_OPTION', 'lines, waves');
    await expectRefusal(damage(grey, { seed: 0.5 }), 'INVALID_OPTION', 'seed');
    await expectRefusal(damage(grey, { impulses: 0.1 }), 'UNKNOWN_OPTION', '"impulse"');
  });
});
