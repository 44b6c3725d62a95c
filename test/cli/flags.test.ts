import { expect } from 'chai';
import { parseAxisList, parseBytes, parseNumber } from '../../lib/cli/flags.js';
import { describeProgress } from '../../lib/cli/progress-bar.js';

describe('the values of flags', () => {
  it('reads sizes in powers of 1024', () => {
    const sizes = ['1000', '2k', '512M', '512MB', '512 MiB', '1.5G'].map(parseBytes);
    expect(sizes).to.deep.equal([1000, 2048, 2 ** 29, 2 ** 29, 2 ** 29, 1.5 * 2 ** 30]);
  });

  it('reads numbers as other tools print them', () => {
    const numbers = ['-9999', '1e-6', '.5', 'nan', '-inf'].map(parseNumber);
    expect(numbers).to.deep.equal([-9999, 1e-6, 0.5, NaN, -Infinity]);
  });

  it('reads lists of axes', () => {
    expect(parseAxisList('0, 1,3')).to.deep.equal([0, 1, 3]);
  });

  it('refuses the rest rather than reading a part of it', () => {
    for (const text of ['', ' ', '3x', '0,5']) expect(() => parseNumber(text)).to.throw('a number');
    for (const text of ['', 'M', '-1G', '5X']) expect(() => parseBytes(text)).to.throw('a size');
    for (const text of ['', '0,,1', '0,', '1.5'])
      expect(() => parseAxisList(text)).to.throw('axes');
  });
});

describe('the line of progress', () => {
  const progress = { fraction: 0.426, iteration: 7, residual: 0.1, tiles: 1, tilesDone: 0 };

  it('counts iterations, or tiles where there are several', () => {
    expect(describeProgress(progress)).to.equal('42%, iteration 7');
    expect(describeProgress({ ...progress, tiles: 9, tilesDone: 3 })).to.equal('42%, 3 of 9 tiles');
  });

  it('gives the time left in a unit that suits it', () => {
    const left = [0.2, 600, 7500].map(
      (secondsLeft) => describeProgress({ ...progress, secondsLeft }).split(', ')[2],
    );
    expect(left).to.deep.equal(['about 1 s left', 'about 10 min left', 'about 2 h 5 min left']);
  });
});
