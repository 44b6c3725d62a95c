import { expect } from 'chai';
import { gradient, incoherence, tprod, tsvd, ttranspose } from '../../lib/algebra/index.js';
import { lowRank, orthogonal } from './problems.js';
import { norm, tensorOf } from './support.js';

/** Equation 18 or 19 as printed: one t-product for each basis tensor. */
async function greatestLeverage(factor, options) {
  const [length, , ...trailing] = factor.shape;
  const transposed = await ttranspose(factor, options);
  let greatest = 0;
  for (let i = 0; i < length; i++) {
    const basis = tensorOf([length, 1, ...trailing], () => 0);
    basis.data[(i * basis.data.length) / length] = 1;
    greatest = Math.max(greatest, norm(await tprod(transposed, basis, options)) ** 2);
  }
  return greatest;
}

describe('incoherence', () => {
  const transforms = { dft: 'dft', dct: 'dct', matrices: [orthogonal(3, 1), orthogonal(4, 2)] };
  for (const [name, transform] of Object.entries(transforms)) {
    it(`agrees with equations 18 to 20 under ${name}`, async () => {
      const options = { transform };
      const [rows, columns, rank, scale] = [9, 7, 2, name === 'dft' ? 12 : 1];
      const a = await lowRank([rows, columns, 3, 4], rank, 5, options);
      const { mu, jointMu, gradients } = await incoherence(a, options);
      expect(gradients.map(({ axis }) => axis)).to.deep.equal([0, 1]);
      for (const found of gradients) {
        const { u, v } = await tsvd(await gradient(a, found.axis), { ...options, skinny: true });
        const { data } = await tprod(u, await ttranspose(v, options), options);
        const wanted = {
          rank,
          rows: ((await greatestLeverage(u, options)) * rows * scale) / rank,
          columns: ((await greatestLeverage(v, options)) * columns * scale) / rank,
          joint: (Math.max(...data.map(Math.abs)) ** 2 * rows * columns * scale ** 2) / rank,
        };
        for (const [key, value] of Object.entries(wanted))
          expect(found[key]).to.be.closeTo(value, 1e-9);
      }
      expect(mu).to.equal(Math.max(...gradients.flatMap((found) => [found.rows, found.columns])));
      expect(jointMu).to.equal(Math.max(mu, ...gradients.map(({ joint }) => joint)));
    });
  }

  it('is 1 for a chequerboard, and the side for a single entry', async () => {
    const board = tensorOf([8, 8], (at) => (at + (at >> 3)) % 2);
    expect((await incoherence(board)).jointMu).to.be.closeTo(1, 1e-12);
    const spike = tensorOf([8, 8], (at) => Number(at === 20));
    expect((await incoherence(spike)).mu).to.be.closeTo(8, 1e-12);
  });

  it('ignores the arbitrary vectors of a zero slice', async () => {
    const board = tensorOf([8, 8, 2], (at) => ((at >> 1) + (at >> 4)) % 2);
    expect((await incoherence(board)).mu).to.be.closeTo(1, 1e-12);
  });

  it('is 0 for a constant', async () => {
    expect(await incoherence(tensorOf([4, 4, 2], () => 1))).to.include({ mu: 0, jointMu: 0 });
  });
});
