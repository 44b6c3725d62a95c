import { expect } from 'chai';
import { makeReport } from '../../lib/recovery/report.js';

const settings = { task: 'denoise', model: 'tctv', kind: 'image', directions: [0, 1] };
const plan = { shape: [4, 4], settings, warnings: ['of the data'] };
const run = { seconds: 1, threads: 2, warnings: ['of the options'] };
const tile = {
  status: 'converged',
  iterations: 2,
  residuals: [0.5, 0.01],
  tolerance: 0.02,
  phases: { shrink: 1 },
  flops: 10,
  warnings: [],
  observed: 30,
  missing: 10,
};

describe('the report of several tiles', () => {
  it('gives the worst status and residuals, and the total work', () => {
    const slow = { ...tile, status: 'max-iterations', iterations: 3, residuals: [0.3, 0.2, 0.1] };
    expect(makeReport(plan, [tile, slow], run)).to.deep.include({
      status: 'max-iterations',
      iterations: 3,
      residuals: [0.5, 0.2, 0.1],
      residual: 0.1,
      phases: { shrink: 2 },
      flops: 20,
      tiles: 2,
    });
  });

  it('weighs each finding by the entries that it speaks of', () => {
    const first = { ...tile, estimatedError: 1e200, outlierShare: 0.1, stripes: false };
    const second = { ...tile, observed: 10, missing: 30, estimatedError: 0, outlierShare: 0.5 };
    const report = makeReport(plan, [first, { ...second, stripes: true }], run);
    expect(report.estimatedError).to.equal(0.5e200);
    expect(report.outlierShare).to.be.closeTo(0.2, 1e-12);
    expect(report.stripes).to.equal(true);
    expect(report).not.to.have.property('noiseLevel');
  });

  it('gives each warning once', () => {
    const tiles = ['Noise of 0.051.', 'Noise of 4e-2.'].map((text) => ({
      ...tile,
      warnings: [text],
    }));
    expect(makeReport(plan, tiles, run).warnings).to.deep.equal([
      'of the options',
      'of the data',
      'Noise of 0.051.',
    ]);
  });
});
