import { expect } from 'chai';
import { analyse, synthesize } from '../../lib/evaluation/index.js';
import { gaussian } from '../algebra/problems.js';
import { expectRefusal, tensorOf } from '../algebra/support.js';

describe('analyse', () => {
  it("gives the theorems' expressions for a square on a plain ground", async () => {
    const inside = (index) => index >= 5 && index < 15;
    const square = tensorOf([20, 20], (at) =>
      Number(inside(at % 20) && inside(Math.floor(at / 20))),
    );
    const { data, gradients, sampling } = await analyse(square);
    expect(data).to.include({ rank: 1, effectiveRank: 1 });
    // Two edges of ten pixels: each holds half of the left singular vector.
    expect(gradients[0]).to.include({ axis: 0, rank: 1, density: 20 / 400 });
    expect(gradients[0].incoherence.rows).to.be.closeTo(10, 1e-12);
    expect(sampling.theorem4).to.be.closeTo((10 * Math.log(20) ** 2) / 20, 1e-12);
    expect(sampling.theorem5).to.deep.equal({
      lowRank: 0.05,
      smooth: 0.05,
      sum: 0.05,
      tctv: 0.05 * 0.05,
    });
  });

  it('tells structure from noise, along the directions of the kind', async () => {
    const shape = [24, 24, 6];
    const structured = await analyse(await synthesize({ shape, rank: 3, regions: 6 }));
    const noise = await analyse(gaussian(shape, 1), { kind: 'image' });
    expect(structured).to.deep.include({ kind: 'hyperspectral', directions: [0, 1, 2] });
    expect(noise.directions).to.deep.equal([0, 1]);
    expect([structured.data.rank, noise.data.rank]).to.deep.equal([3, 24]);
    expect(noise.data.singularValues).to.deep.equal(
      noise.data.singularValues.toSorted((a, b) => b - a),
    );
    expect(structured.sampling.theorem5.tctv).to.be.below(noise.sampling.theorem5.tctv / 5);
  });

  it('is plain JSON even for zeros', async () => {
    const analysis = await analyse(tensorOf([4, 5, 2], () => 0));
    expect(JSON.parse(JSON.stringify(analysis))).to.deep.equal(analysis);
  });

  it('refuses gaps', () =>
    expectRefusal(analyse(tensorOf([4, 4], () => NaN)), 'NOT_FINITE', 'Fill them'));
});
