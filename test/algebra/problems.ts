/** Awkward tensors under every kind of transform, and LAPACK's way of judging a result. */
import fc from 'fast-check';
import { tprod, ttranspose } from '../../lib/algebra/index.js';
import { entryCount } from '../../lib/core/tensor.js';
import { normal } from '../../lib/evaluation/random.js';
import { scaled, tensorOf } from './support.js';

/** LAPACK's tests pass a residual below this many times n ε of the norm. */
const THRESHOLD = 30;

export function gaussian(shape, seed) {
  return tensorOf(shape, normal(seed, 0));
}

/** A Householder reflection with its rows rotated, so that it is not symmetric. */
export function orthogonal(n, seed) {
  const { data: v } = gaussian([n, 1], seed);
  const square = v.reduce((sum, value) => sum + value * value, 0);
  return tensorOf([n, n], (at) => {
    const [i, j] = [(Math.floor(at / n) + 1) % n, at % n];
    return Number(i === j) - (2 * v[i] * v[j]) / square;
  });
}

export async function product(options, ...factors) {
  let result = factors[0];
  for (const factor of factors.slice(1)) result = await tprod(result, factor, options);
  return result;
}

export async function lowRank([rows, columns, ...trailing], rank, seed, options) {
  const right = await ttranspose(gaussian([columns, rank, ...trailing], seed + 1), options);
  return tprod(gaussian([rows, rank, ...trailing], seed), right, options);
}

const TYPES = {
  dense: gaussian,
  zero: (shape) => tensorOf(shape, () => 0),
  constant: (shape) => tensorOf(shape, () => 3),
  deficient: (shape, seed, options) =>
    lowRank(shape, Math.ceil(Math.min(shape[0], shape[1]) / 3), seed, options),
  graded(shape, seed) {
    const { data } = gaussian(shape, seed);
    const row = (at) => Math.floor((at * shape[0]) / data.length);
    return tensorOf(shape, (at) => data[at] * Number.EPSILON ** (row(at) / shape[0]));
  },
  tiny: (shape, seed) => scaled(gaussian(shape, seed), 1e-290),
  huge: (shape, seed) => scaled(gaussian(shape, seed), 1e290),
};

const side = fc.integer({ min: 1, max: 7 });

const recipes = fc.record({
  type: fc.constantFrom(...Object.keys(TYPES)),
  plane: fc.tuple(side, side),
  trailing: fc.array(fc.integer({ min: 1, max: 5 }), { maxLength: 3 }),
  kind: fc.constantFrom('dft', 'dct', 'matrices'),
  seed: fc.nat(1e6),
});

/** Checks a property of many tensors. `slack(size)` is the rounding error allowed on that size. */
export function forAllProblems(property, numRuns = 100) {
  const check = async ({ type, plane, trailing, kind, seed }) => {
    const shape = [...plane, ...trailing];
    const transform = kind === 'matrices' ? trailing.map((n, i) => orthogonal(n, seed + i)) : kind;
    const options = { transform };
    const slices = entryCount(trailing);
    await property({
      a: await TYPES[type](shape, seed, options),
      options,
      seed,
      slices,
      scale: kind === 'dft' ? slices : 1,
      slack: (size) => THRESHOLD * Math.max(...shape) * Number.EPSILON * size,
    });
  };
  return fc.assert(fc.asyncProperty(recipes, check), { seed: 2023, numRuns });
}
