import { expect } from 'chai';
import { entryCount } from '../../lib/core/tensor.js';
import { residualsOf } from '../../lib/solver/residuals.js';
import { CONTROL } from '../../lib/solver/solver.js';
import { difference, transformed } from '../native/definitions.js';
import { expectClose } from '../native/support.js';
import { problemFor, watchSolver } from './support.js';
import * as recovery from '../../lib/recovery/index.js';

const SHAPE = [9, 10, 4];

function imageOf(x, { norm, axis }, transform) {
  const asRows = [SHAPE[axis], entryCount(SHAPE.slice(0, 2))];
  const image =
    axis === 2
      ? difference(x, asRows, { along: 'rows' })
      : difference(x, SHAPE, { along: ['rows', 'columns'][axis] ?? 'none' });
  return norm === 'nuclear' ? transformed(image, SHAPE, transform) : image;
}

/** The residuals from x, the splits and the multipliers, without the kernels' sums. */
function recompute({ x, terms, loss }, transform, before) {
  let [primal, change, size, dual] = [0, 0, 0, 0];
  [...terms, { buffers: loss }].forEach((term, t) => {
    const { split, multiplier, penalties } = term.buffers;
    imageOf(x, term, transform).forEach((image, i) => {
      const mu = before.penalty * penalties[Math.floor(i / (SHAPE[0] * SHAPE[1]))];
      if (mu === 0) return;
      primal += mu * (image - split[i]) ** 2;
      change += mu * (split[i] - before.splits[t][i]) ** 2;
      size += term.buffers === loss ? 0 : mu * image ** 2;
      dual += multiplier[i] ** 2 / mu;
    });
  });
  return [primal / size, change / dual, change / size].map(Math.sqrt);
}

const CASES = [
  ['complete', { model: 'tctv', transform: 'dft', precision: 'single' }, 'converged'],
  ['denoise', { model: 'tctv', transform: 'dct', precision: 'double' }, 'converged'],
  ['complete', { model: 'tnn-tv', transform: 'dft', precision: 'double' }, 'converged'],
  [
    'denoise',
    { model: 'tctv', transform: 'dft', precision: 'double', tolerance: 1e-9, maxIterations: 30 },
    'max-iterations',
  ],
];

describe('the residuals', () => {
  for (const [task, chosen, status] of CASES) {
    it(`are true of the variables, and reported: ${task}, ${Object.values(chosen).join(', ')}`, async () => {
      const options = { ...chosen, directions: [0, 1, 2], schedule: 'fast' };
      const tensor = problemFor(task, SHAPE);
      const recomputed = [];
      let before;
      await watchSolver(tensor, { task, ...options }, (solver) => {
        if (before) {
          const expected = recompute(solver, options.transform, before);
          const { primal, dual, step } = residualsOf(solver);
          expectClose(
            [primal, dual, step].map((value, i) => value / expected[i]),
            [1, 1, 1],
            1e-3,
          );
          recomputed.push(Math.max(expected[0], expected[1]));
        }
        const splits = [...solver.constraints, solver.loss].map(({ split }) => split.slice());
        before = { splits, penalty: solver.controls[CONTROL.penalty] };
      });

      const { report } = await recovery[task](tensor, options);
      expect(report.iterations).to.equal(recomputed.length + 1);
      expect(report.residual / recomputed.at(-1)).to.be.closeTo(1, 1e-3);
      expect(report.status).to.equal(status);
      expect(recomputed.at(-1) <= report.tolerance).to.equal(status === 'converged');
    });
  }
});
