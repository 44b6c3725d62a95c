import { expect } from 'chai';
import { tctvNorm } from '../../lib/algebra/index.js';
import { scaleFactor } from '../../lib/algebra/transform.js';
import * as recovery from '../../lib/recovery/index.js';
import { rmse } from '../recovery/support.js';
import { problemFor } from './support.js';

/** How near the two results are, and their objectives as a share. */
const DISTANCE = 2e-3;
const SLACK = 1e-3;

async function objectiveOf(tensor, { data, shape }, options) {
  const lambda =
    1 / Math.sqrt(Math.max(shape[0], shape[1]) * scaleFactor(options.transform, shape));
  const misses = data.reduce((sum, value, i) => sum + (Math.abs(value - tensor.data[i]) || 0), 0);
  return (await tctvNorm(tensor, options)) + lambda * misses;
}

/** The reflection in a vector that has no pattern: orthogonal, and neither the DFT nor the DCT. */
function reflection(n) {
  const vector = Array.from({ length: n }, (_, i) => 1 + Math.sin(i * i));
  const square = vector.reduce((sum, value) => sum + value ** 2, 0);
  const rows = vector.map((a, i) => vector.map((b, j) => Number(i === j) - (2 * a * b) / square));
  return { data: Float64Array.from(rows.flat()), shape: [n, n] };
}

const LAYOUTS = [
  [
    [11, 10],
    [0, 1],
  ],
  [
    [10, 9, 4],
    [0, 1],
  ],
  [
    [9, 10, 5],
    [0, 1, 2],
  ],
  [
    [9, 8, 3, 2],
    [1, 2, 3],
  ],
  [
    [6, 7, 2, 3, 2],
    [0, 1, 3],
  ],
];

describe("the fast schedule reaches the paper's result", () => {
  for (const task of ['complete', 'denoise']) {
    for (const [shape, directions] of LAYOUTS) {
      for (const name of shape.length > 2 ? ['dft', 'dct', 'matrices'] : ['dft']) {
        it(`${task} of ${shape.join(' × ')} along ${directions} under ${name}`, async () => {
          const transform = name === 'matrices' ? shape.slice(2).map(reflection) : name;
          const problem = problemFor(task, shape);
          const solve = async (options) => {
            const chosen = { model: 'tctv', directions, transform, threads: 1, ...options };
            const { tensor, report } = await recovery[task](problem, chosen);
            expect(report.status).to.equal('converged');
            return {
              tensor,
              objective: await objectiveOf(tensor, problem, { directions, transform }),
            };
          };
          const paper = await solve({ schedule: 'paper', precision: 'double' });
          for (const precision of ['single', 'double']) {
            const fast = await solve({ precision, tolerance: 3e-4 });
            const excess = fast.objective / paper.objective - 1;
            expect(excess, precision).to.be.within(-10 * SLACK, SLACK);
            // The paper's growing penalty can freeze it short of the minimiser, and it is then no guide.
            if (excess > -SLACK)
              expect(rmse(fast.tensor, paper.tensor), precision).to.be.below(DISTANCE);
          }
        });
      }
    }
  }
});
