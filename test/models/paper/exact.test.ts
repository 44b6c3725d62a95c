import { expect } from 'chai';
import { trank } from '../../../lib/algebra/index.js';
import { relativeError, synthesize } from '../../../lib/evaluation/index.js';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { corrupt, randomOrthogonal, signs } from '../../../scripts/experiments/synthetic.js';

const shape = [40, 36, 2, 3];
const RANK = 2;

const TRANSFORMS = {
  dft: () => 'dft',
  dct: () => 'dct',
  'a random orthogonal transform': () => Promise.all(shape.slice(2).map(randomOrthogonal)),
};

const CASES = [
  ...Object.keys(TRANSFORMS).map((name) => ['tctv', name]),
  ['tnn', 'dft'],
  ['tnn-tv', 'dft', 1e-3],
];

for (const [model, name, alpha] of CASES) {
  describe(`exact recovery by ${model} under ${name}`, () => {
    let truth, options;

    before(async () => {
      const transform = await TRANSFORMS[name]();
      truth = await synthesize({ shape, rank: RANK, transform, seed: 1 });
      options = { model, transform, alpha, directions: [0, 1], tolerance: 1e-8 };
    });

    async function expectExact({ tensor, report }) {
      expect(report.status).to.equal('converged');
      expect(await relativeError(tensor, truth)).to.be.below(1e-6);
      expect(await trank(tensor, { transform: options.transform, tolerance: 1e-5 })).to.equal(RANK);
    }

    it('fills the gaps (Theorem 4)', async () => {
      await expectExact(await complete(await corrupt('complete', truth, 0.6), options));
    });

    it('finds the outliers (Theorem 6)', async () => {
      const found = await denoise(await corrupt('denoise', truth, 0.05), options);
      await expectExact(found);
      const support = Int8Array.from(found.outliers.data, (value) =>
        Math.abs(value) > 1e-3 ? Math.sign(value) : 0,
      );
      expect(support).to.deep.equal(signs(shape, 0.05, 0).data);
    });
  });
}
