import { expect } from 'chai';
import fc from 'fast-check';
import { entryCount, KINDS } from '../../lib/core/tensor.js';
import { findRanges } from '../../lib/report/encode.js';
import { indexInData } from '../../lib/report/page/payload.js';
import { renderReport } from '../../lib/report/render.js';
import { sample } from '../../lib/report/sample.js';
import { chooseAxes } from '../../lib/report/thinning.js';
import { isScattered } from '../cli/support.js';
import { computedSource, someReport } from './support.js';

describe('the data of the HTML report', () => {
  it('holds small data whole', () => {
    const axes = chooseAxes([150, 150, 50], 'hyperspectral');
    expect(axes.map(({ name, count }) => `${count} ${name}`)).to.deep.equal([
      '150 row',
      '150 column',
      '50 band',
    ]);
  });

  it('holds a bounded sample of any shape, with every colour channel', () => {
    const length = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 1e6 }));
    const shapes = fc.array(length, { minLength: 2, maxLength: 7 });
    const holds = fc.property(shapes, fc.constantFrom(...KINDS), (shape, kind) => {
      const axes = chooseAxes(shape, kind);
      expect(entryCount(axes.map(({ count }) => count))).to.be.at.most(1_500_000);
      for (const { count, length } of axes) expect(count).to.be.within(1, length);
      if (axes[2]?.name === 'channel' && shape[2] === 3) expect(axes[2].count).to.equal(3);
    });
    fc.assert(holds, { seed: 1, numRuns: 500 });
  });

  it('picks the right entries, from bounded windows', async () => {
    const shape = [300, 200, 21];
    const axes = shape.map((length, axis) => ({ name: '', length, count: [7, 200, 4][axis] }));
    const code = ([row, column, band]) => 1e6 * row + 1e3 * column + band;
    const source = computedSource(shape, code);
    const sizes = [];
    const read = (window) => sizes.push(entryCount(window.shape)) && source.read(window);

    const expected = await computedSource([7, 200, 4], (held) =>
      code(held.map((position, axis) => indexInData(axes[axis], position))),
    ).read({ start: [0, 0, 0], shape: [7, 200, 4] });
    expect(await sample({ shape, read }, axes)).to.deep.equal(expected.data);
    expect(Math.max(...sizes)).to.be.at.most(2 ** 19);
  });

  it('does not let a hot pixel set the grey scale, and gives a constant a scale too', () => {
    const ramp = Float64Array.from({ length: 10_000 }, (_, index) => index / 10_000);
    expect(findRanges(ramp.with(77, 1e6)).shown[1]).to.be.within(0.99, 1);
    expect(findRanges(new Float64Array(9)).shown).to.deep.equal([0, 1]);
  });

  it('stays under 10 MB for data that does not compress, and for endless text', async () => {
    const shape = [400, 400, 10];
    let index = 0;
    const noise = (spread) =>
      computedSource(shape, () => spread * (((Math.abs(Math.sin(index++)) * 1e5) % 1) - 0.5));
    const page = await renderReport({
      title: '<'.repeat(1e6),
      before: noise(9),
      after: noise(1),
      outliers: computedSource(shape, () => Number(isScattered(index++, 0.5))),
      report: someReport({
        shape,
        kind: 'hyperspectral',
        warnings: Array(1000).fill('<'.repeat(5000)),
        residuals: Array(1e6).fill(1 / 3),
      }),
    });
    expect(Buffer.byteLength(page)).to.be.within(7e6, 1e7);
  });
});
