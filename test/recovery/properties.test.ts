import { expect } from 'chai';
import fc from 'fast-check';
import { complete, denoise } from '../../lib/recovery/index.js';
import { MODELS, PRECISIONS } from '../../lib/recovery/request/options.js';
import { expectCompleted, expectSameBytes, mapped, randomFrom, scene } from './support.js';

const side = fc.integer({ min: 1, max: 14 });
const shapes = fc
  .tuple(side, side, fc.array(fc.integer({ min: 1, max: 4 }), { maxLength: 3 }))
  .map(([rows, columns, trailing]) => [rows, columns, ...trailing])
  .filter((shape) => shape.some((length) => length > 1));

const problems = shapes.chain((shape) =>
  fc.record({
    shape: fc.constant(shape),
    Type: fc.constantFrom(Float32Array, Float64Array),
    scale: fc.constantFrom(1e-12, 1, -255, 1e12),
    offset: fc.constantFrom(0, -0.5, 1000),
    noise: fc.constantFrom(0, 0.05, 1),
    gaps: fc.constantFrom(0.01, 0.5, 0.95),
    seed: fc.nat(),
    options: fc.record(
      {
        model: fc.constantFrom(...MODELS),
        transform: fc.constantFrom('dft', 'dct'),
        precision: fc.constantFrom(...PRECISIONS),
        directions: fc.subarray([...shape.keys()], { minLength: 1 }),
        tolerance: fc.constantFrom(1e-2, 1e-4),
        maxIterations: fc.integer({ min: 1, max: 60 }),
      },
      { requiredKeys: ['model'] },
    ),
  }),
);

/** The first entry is always observed and the last always missing. */
function damaged({ shape, Type, scale, offset, noise, gaps, seed }) {
  const random = randomFrom(seed);
  const { data } = mapped(scene(shape), (value, i) =>
    i > 0 && random() < gaps ? NaN : scale * (value + offset + noise * random()),
  );
  return { data: Type.from(data.fill(NaN, -1)), shape };
}

function expectTruthful(report, { maxIterations = Infinity }) {
  expect(JSON.parse(JSON.stringify(report))).to.deep.equal(report);
  expect(report.iterations).to.be.at.most(maxIterations);
  expect(report.residuals).to.have.length(report.iterations);
  if (report.status === 'converged') expect(report.residual).to.be.at.most(report.tolerance);
  else expect(report.iterations).to.be.above(0);
}

function holds(property) {
  const check = async (problem) => {
    const input = damaged(problem);
    await property(input, problem.options);
    expectSameBytes(input, damaged(problem));
  };
  return fc.assert(fc.asyncProperty(problems, check), { seed: 2023, numRuns: 100 });
}

describe('over random shapes, masks, scales and options', () => {
  it('complete keeps what was observed, fills the rest and reports truly', () =>
    holds(async (input, options) => {
      const { tensor, report } = await complete(input, options);
      expectCompleted(tensor, input);
      expectTruthful(report, options);
    }));

  it('denoise is finite, finds no outlier in a gap and reports truly', () =>
    holds(async (input, options) => {
      const { tensor, outliers, report } = await denoise(input, options);
      expect(tensor.data.every(Number.isFinite)).to.equal(true);
      const isSound = (value, i) => (Number.isNaN(input.data[i]) ? value === 0 : isFinite(value));
      expect(outliers.data.every(isSound)).to.equal(true);
      expectTruthful(report, options);
    }));

  it('a converged robust PCA adds up to its input, as its residual claims', () =>
    holds(async (input, options) => {
      const model = options.model === 'adaptive' ? 'tctv' : options.model;
      const { tensor, outliers, report } = await denoise(input, { ...options, model });
      if (report.status !== 'converged') return;
      const rest = input.data.map((value, i) => value - tensor.data[i] - outliers.data[i] || 0);
      const size = Math.hypot(...input.data.map((value) => value || 0));
      expect(Math.hypot(...rest)).to.be.at.most(3 * report.tolerance * size);
    }));

  it('the number of threads changes nothing', () =>
    holds(async (input, options) => {
      const run = async (threads) => (await denoise(input, { ...options, threads })).tensor;
      expectSameBytes(await run(1), await run(3));
    }));
});
