import { expect } from 'chai';
import fc from 'fast-check';
import { entryCount, KINDS } from '../../lib/core/tensor.js';
import { encodeSample } from '../../lib/report/encode.js';
import { formatRounded, Levels } from '../../lib/report/page/levels.js';
import { heldOn } from '../../lib/report/page/payload.js';
import { renderReport } from '../../lib/report/render.js';
import { pick } from '../../lib/report/sample.js';
import { chooseAxes, evenAxes, evenIndices } from '../../lib/report/thinning.js';
import { traceConvergence } from '../../lib/report/traces.js';
import { isScattered } from '../cli/support.js';
import { computedSource, expectWritten, someReport } from './support.js';

describe('the data of the HTML report', () => {
  it('holds small data whole', () => {
    const axes = evenAxes([150, 150, 50], 'hyperspectral');
    expect(axes.map(({ name, indices }) => `${indices.length} ${name}`)).to.deep.equal([
      '150 row',
      '150 column',
      '50 band',
    ]);
  });

  it('holds a bounded sample of any shape, with every colour channel', () => {
    const length = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 1e6 }));
    const shapes = fc.array(length, { minLength: 2, maxLength: 7 });
    const holds = fc.property(shapes, fc.constantFrom(...KINDS), (shape, kind) => {
      const axes = evenAxes(shape, kind);
      expect(heldOn(axes)).to.be.at.most(1_500_000);
      for (const { indices, length } of axes) expect(indices.length).to.be.within(1, length);
      if (axes[2]?.name === 'channel' && shape[2] === 3) expect(axes[2].indices.length).to.equal(3);
    });
    fc.assert(holds, { seed: 1, numRuns: 500 });
  });

  it('picks the right entries, from bounded windows', async () => {
    const shape = [300, 200, 21];
    const axes = shape.map((length, axis) => ({
      name: '',
      length,
      indices: evenIndices(length, [7, 200, 4][axis]),
    }));
    const code = ([row, column, band]) => 1e6 * row + 1e3 * column + band;
    const source = computedSource(shape, code);
    const sizes = [];
    const read = (window) => sizes.push(entryCount(window.shape)) && source.read(window);

    const expected = await computedSource([7, 200, 4], (held) =>
      code(held.map((position, axis) => axes[axis].indices[position])),
    ).read({ start: [0, 0, 0], shape: [7, 200, 4] });
    expect(await pick({ shape, read }, axes)).to.deep.equal(expected.data);
    expect(Math.max(...sizes)).to.be.at.most(2 ** 19);
  });

  it('holds the views that changed most, where it cannot hold all', async () => {
    const shape = [160, 160, 11, 11];
    const even = evenAxes(shape, 'lightfield').map(({ indices }) => indices);
    const [down, across] = [2, 3].map((axis) =>
      [...Array(11).keys()].findLast((index) => !even[axis].includes(index)),
    );
    const before = computedSource(shape, (at) => (at[2] === down && at[3] === across ? NaN : 1));
    const axes = await chooseAxes({ before, after: computedSource(shape, () => 1) }, 'lightfield');
    expect(axes[2].indices).to.include(down).and.have.length(even[2].length);
    expect(axes[3].indices).to.include(across).and.have.length(even[3].length);
    for (const { indices } of axes)
      expect(indices).to.deep.equal([...new Set(indices)].sort((a, b) => a - b));
  });

  it('lets a hot pixel neither set the colour scale nor be clamped', async () => {
    const after = Float64Array.from({ length: 10_000 }, (_, index) => index / 10_000).with(77, 1e6);
    const sample = { before: after, after, flags: new Uint8Array(10_000), slices: 1 };
    const [scale] = (await encodeSample(sample)).after.scales;
    expect(scale.shown[1]).to.be.within(0.99, 1);
    const levels = new Levels(scale);
    expect(levels.valueOf(levels.levelOf(1e6))).to.be.closeTo(1e6, 1e-3);
    expect(levels.spacingAt(0.5)).to.be.below(1e-3);
  });

  it('writes every value to within one of its last digit, in any units', () => {
    const share = fc.double({ min: 0, max: 1, noNaN: true });
    const cases = [
      fc.integer({ min: -30, max: 30 }),
      fc.integer({ min: -1e4, max: 1e4 }),
      fc.integer({ min: 0, max: 9 }),
      share,
      share,
    ];
    const holds = fc.property(...cases, (power, offset, spike, within, toward) => {
      const [low, high, top] = [0, 1, 10 ** spike].map((it) => (offset + it) * 10 ** power);
      const levels = new Levels({ shown: [low, high], extent: [low, top] });
      for (const value of [low + within * (high - low), low + toward * (top - low)]) {
        const read = levels.valueOf(levels.levelOf(value));
        const text = formatRounded(read, levels.spacingAt(read));
        if (text === '0') expect(Math.abs(value)).to.be.at.most(10 * levels.spacingAt(read));
        else expectWritten(text, value);
      }
    });
    fc.assert(holds, { seed: 1, numRuns: 2000 });
  });

  it('plots only the residuals that were measured, stage by stage', () => {
    const residuals = [1, 900, 900, 1, 0.1, 0.1, 0.1, 0.02, 0.02];
    expect(traceConvergence(someReport({ residuals })).stages).to.deep.equal([
      { iterations: [1, 3], residuals: [1, 900] },
      { iterations: [4, 7, 9], residuals: [1, 0.1, 0.02] },
    ]);
    expect(traceConvergence(someReport({ residuals, model: 'tctv' })).stages).to.have.length(1);
  });

  it('stays under 10 MB for data that does not compress, and for endless text', async () => {
    // The most entries, in the most slices.
    const shape = [27, 27, 2048];
    let index = 0;
    const noise = (spread) =>
      computedSource(shape, () => spread * (((Math.abs(Math.sin(index++)) * 1e5) % 1) - 0.5));
    const page = await renderReport({
      title: '<'.repeat(1e6),
      before: noise(9),
      after: noise(1),
      outliers: computedSource(shape, () => Number(isScattered(index++, 0.5))),
      bandNames: Array(2048).fill('<'.repeat(100)),
      report: someReport({
        shape,
        task: 'denoise',
        noiseLevel: 1,
        noiseByBand: Array(2048).fill(1 / 3),
        kind: 'hyperspectral',
        warnings: Array(1000).fill('<'.repeat(5000)),
        residuals: Array.from({ length: 1e6 }, (_, at) => 1 / (at + 3)),
      }),
    });
    expect(Buffer.byteLength(page)).to.be.within(7e6, 1e7);
  });
});
