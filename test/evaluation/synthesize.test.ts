import { expect } from 'chai';
import { gradient, trank } from '../../lib/algebra/index.js';
import { synthesize } from '../../lib/evaluation/index.js';
import { orthogonal } from '../algebra/problems.js';
import { expectRefusal } from '../algebra/support.js';

describe('synthesize', () => {
  const shape = [30, 24, 2, 3];

  it('has the rank that was asked for, under its own transform', async () => {
    for (const transform of ['dft', 'dct', [orthogonal(2, 1), orthogonal(3, 2)]]) {
      const tensor = await synthesize({ shape, rank: 4, transform });
      expect(tensor.shape).to.deep.equal(shape);
      expect(await trank(tensor, { transform })).to.equal(4);
    }
  });

  it('starts from slices of a few constant regions', async () => {
    const tensor = await synthesize({ shape, regions: 4 });
    expect(new Set(tensor.data).size).to.equal(4 * 6);
    const { data } = await gradient(tensor, 0);
    expect(data.filter((step) => step !== 0).length).to.be.below(0.1 * data.length);
  });

  it('repeats for a seed', async () => {
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => synthesize({ shape, rank: 2, seed })),
    );
    expect(again).to.deep.equal(first);
    expect(other).not.to.deep.equal(first);
  });

  it('refuses bad options', async () => {
    await expectRefusal(synthesize(), 'INVALID_OPTION', 'an object');
    await expectRefusal(synthesize({ rank: 2 }), 'INVALID_TENSOR', 'shape');
    await expectRefusal(synthesize({ shape, rank: 25 }), 'INVALID_OPTION', 'from 1 to 24');
    await expectRefusal(synthesize({ shape, regions: 0 }), 'INVALID_OPTION', 'regions');
  });
});
