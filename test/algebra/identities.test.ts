import { expect } from 'chai';
import {
  gradient,
  tctvNorm,
  tidentity,
  tnn,
  tprod,
  trank,
  truncate,
  tsvd,
  tsvt,
  ttranspose,
  tvNorm,
} from '../../lib/algebra/index.js';
import { forAllProblems, gaussian, lowRank, product } from './problems.js';
import { difference, distance, norm, scaled, tensorOf } from './support.js';

/** The matrix with one row for each index of an axis. */
function unfold({ data, shape }, axis) {
  const stride = shape.slice(axis + 1).reduce((count, length) => count * length, 1);
  const width = data.length / shape[axis];
  return tensorOf([shape[axis], width], (at) => {
    const [row, column] = [Math.floor(at / width), at % width];
    return data[(Math.floor(column / stride) * shape[axis] + row) * stride + (column % stride)];
  });
}

describe('the t-product', () => {
  it('has the identity on either side', () =>
    forAllProblems(async ({ a, options, slack }) => {
      const [rows, columns, ...trailing] = a.shape;
      const left = await tidentity(rows, trailing, options);
      const right = await tidentity(columns, trailing, options);
      expect(distance(await product(options, left, a, right), a)).to.be.at.most(slack(norm(a)));
    }));

  it('is reversed by the transpose', () =>
    forAllProblems(async ({ a, options, seed, slack }) => {
      const b = gaussian([a.shape[1], 3, ...a.shape.slice(2)], seed + 7);
      const [at, bt] = [await ttranspose(a, options), await ttranspose(b, options)];
      const whole = await ttranspose(await tprod(a, b, options), options);
      expect(distance(whole, await tprod(bt, at, options))).to.be.at.most(slack(norm(a) * norm(b)));
      expect(await ttranspose(at, options)).to.deep.equal(a);
    }));

  it('is the circular convolution of tubes under the DFT', async () => {
    const tube = (...values) => ({ data: Int8Array.from(values), shape: [1, 1, values.length] });
    const found = await tprod(tube(1, 2, 3), tube(0, 1, -1));
    expect(distance(found, tube(1, -2, 1))).to.be.below(1e-14);
  });

  it('applies a given matrix, not its transpose, along the axis', async () => {
    const transform = [{ data: Float64Array.of(0.6, 0.8, -0.8, 0.6), shape: [2, 2] }];
    const identity = await tidentity(1, [2], { transform });
    expect(distance(identity, { data: [-0.2, 1.4], shape: [1, 1, 2] })).to.be.below(1e-15);
  });
});

describe('the t-SVD (Theorem 1)', () => {
  for (const skinny of [false, true]) {
    it(`gives back the tensor from orthogonal and f-diagonal factors${skinny ? ', if skinny' : ''}`, () =>
      forAllProblems(async ({ a, options, slices, slack }) => {
        const [rows, columns, ...trailing] = a.shape;
        const { u, s, v } = await tsvd(a, { ...options, skinny });
        const rank = Math.max(1, await trank(a, options));
        expect(s.shape).to.deep.equal(skinny ? [rank, rank, ...trailing] : a.shape);
        expect([u.shape[0], v.shape[0]]).to.deep.equal([rows, columns]);

        const rebuilt = await product(options, u, s, await ttranspose(v, options));
        expect(distance(rebuilt, a)).to.be.at.most(slack(norm(a)));
        for (const factor of [u, v]) {
          const identity = await tidentity(factor.shape[1], trailing, options);
          const gram = await tprod(await ttranspose(factor, options), factor, options);
          expect(distance(gram, identity)).to.be.at.most(slack(norm(identity)));
        }
        const offDiagonal = s.data.filter((_, at) => {
          const pixel = Math.floor(at / slices);
          return Math.floor(pixel / s.shape[1]) !== pixel % s.shape[1];
        });
        expect(norm({ data: offDiagonal })).to.equal(0);
      }));
  }

  it('finds the rank of a product of thin factors, at any scale', () =>
    forAllProblems(async ({ a: { shape }, options, seed }) => {
      const rank = 1 + (seed % Math.min(shape[0], shape[1]));
      const a = await lowRank(shape, rank, seed, options);
      for (const factor of [1, 1e-290, 1e290]) {
        expect(await trank(scaled(a, factor), options)).to.equal(rank);
      }
      expect(await trank(scaled(a, 0), options)).to.equal(0);
    }));

  it('takes the tolerance of a rank as a share of the largest singular value', async () => {
    const a = tensorOf([3, 3], (at) => (at % 4 === 0 ? 1000 * 0.01 ** (at / 4) : 0));
    const ranks = [0.1, 1e-3, 1e-5].map((tolerance) => trank(a, { tolerance }));
    expect(await Promise.all(ranks)).to.deep.equal([1, 2, 3]);
  });
});

describe('truncation (Theorem 3)', () => {
  it('leaves out exactly the last tubes of S, and beats other tensors of its rank', () =>
    forAllProblems(async ({ a, options, seed, slices, slack }) => {
      const rank = seed % (Math.min(a.shape[0], a.shape[1]) + 1);
      const best = await truncate(a, rank, options);
      const error = distance(best, a);
      const { s } = await tsvd(a, options);
      const rest = norm({ data: s.data.subarray(rank * a.shape[1] * slices) });
      expect(error).to.be.closeTo(rest, slack(norm(a)));
      expect(await trank(best, options)).to.be.at.most(rank);

      const nearby = difference(a, scaled(gaussian(a.shape, seed + 3), 0.01 * norm(a)));
      const rival = await truncate(nearby, rank, options);
      expect(error).to.be.at.most(distance(rival, a) + slack(norm(a)));
    }));

  // Along a trailing axis both fail: equal slices unfold to rank 1.
  it('needs no more rank, and leaves no more error, than unfolding along rows or columns', () =>
    forAllProblems(async ({ a, options, seed, slack }) => {
      const rank = 1 + (seed % 3);
      const error = distance(await truncate(a, rank, options), a);
      for (const matrix of [unfold(a, 0), unfold(a, 1)]) {
        const unfolded = await trank(matrix, { tolerance: 1e-13 });
        expect(await trank(a, { ...options, tolerance: 1e-11 })).to.be.at.most(unfolded);
        expect(error).to.be.at.most(
          distance(await truncate(matrix, rank), matrix) + slack(norm(a)),
        );
      }
    }));
});

describe('singular value thresholding (Theorem 2)', () => {
  // x minimises τ ‖x‖ + ½ ‖x − a‖² if and only if a − x is τ times a subgradient: its singular
  // values are at most τ, and its inner product with x is τ ‖x‖.
  it('meets the conditions of optimality', () =>
    forAllProblems(async ({ a, options, seed, slices, scale, slack }) => {
      const size = norm(a) || 1;
      const tau = (size * Math.sqrt(scale / slices) * (seed % 10)) / 10;
      const x = await tsvt(a, tau, options);
      const rest = difference(a, x);
      expect(norm(await tsvt(rest, tau, options))).to.be.at.most(slack(size));
      const inner = x.data.reduce(
        (sum, value, at) => sum + (value / size) * (rest.data[at] / size),
        0,
      );
      expect(inner).to.be.closeTo((tau / size) * ((await tnn(x, options)) / size), slack(1));
    }));
});

describe('gradient tensors', () => {
  it('are forward differences that wrap round', async () => {
    const a = { data: Uint8Array.of(1, 2, 4, 8, 16, 32), shape: [2, 3, 1] };
    const gradients = await Promise.all([0, 1, 2].map((axis) => gradient(a, axis)));
    expect(gradients.map(({ data }) => [...data])).to.deep.equal([
      [7, 14, 28, -7, -14, -28],
      [1, 2, -3, 8, 16, -24],
      [0, 0, 0, 0, 0, 0],
    ]);
    expect(await tvNorm(a)).to.equal(98 + 54);
    expect(await tvNorm(a, { isotropic: true })).to.be.closeTo(
      Math.sqrt(2058) + Math.sqrt(910),
      1e-13,
    );
  });

  it('lose at most one rank along rows and columns (Remark 1)', () =>
    forAllProblems(async ({ a: { shape }, options, seed }) => {
      const rank = 1 + (seed % Math.min(shape[0], shape[1]));
      const a = await lowRank(shape, rank, seed, options);
      for (const axis of [0, 1]) {
        const found = await trank(await gradient(a, axis), { ...options, tolerance: 1e-11 });
        expect(found).to.be.within(rank - 1, rank);
      }
    }));

  // The constants come from ‖σ‖₂ ≤ ‖σ‖₁ ≤ √(count) ‖σ‖₂.
  it('have a t-CTV between TV and √R times TV (Remark 2)', () =>
    forAllProblems(async ({ a, options, slices, scale, slack }) => {
      const least = (await tvNorm(a, { isotropic: true })) / (2 * Math.sqrt(scale));
      const most = least * Math.sqrt((await trank(a, options)) * slices);
      const margin = slack(norm(a) * Math.sqrt(slices));
      expect(await tctvNorm(a, options)).to.be.within(least - margin, most + margin);
    }));
});

describe('a tensor of many chunks', () => {
  const shape = [70, 61, 5, 7];
  const a = gaussian(shape, 1);

  it('goes through the transform and back', async () => {
    expect(distance(await tsvt(a, 0), a)).to.be.below(1e-13 * norm(a));
  });

  it('has gradients that commute with the transpose', async () => {
    const transposed = await gradient(await ttranspose(a), 1);
    expect(distance(await ttranspose(await gradient(a, 0)), transposed)).to.equal(0);
  });
});
