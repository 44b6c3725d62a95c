/** How exact recovery depends on the generator's number of regions, which the paper does not give. */
import { incoherence, tctvNorm } from '../../lib/algebra/index.js';
import { formatShape, sliceCount, type Tensor } from '../../lib/core/tensor.js';
import { relativeError, synthesize } from '../../lib/evaluation/index.js';
import type { Task } from '../../lib/recovery/index.js';
import { RANK, SHARES, TITLES } from './convergence.js';
import { table } from '../pages/page.js';
import type { Experiment } from './experiment.js';
import { corrupt, RECOVER, SMOOTH, TASKS, trailingShape } from './synthetic.js';

interface Row {
  regions: number;
  mu: number;
  jointMu: number;
  /** For each task: the relative error, and the result's objective over the truth's. */
  outcomes: { error: number; objective: number }[];
}

const REGIONS = [10, 30, 120, 300];

/** That of equation 16 or 17, for a tensor that agrees with the kept entries. */
async function objectiveOf(task: Task, tensor: Tensor, damaged: Tensor): Promise<number> {
  const regulariser = await tctvNorm(tensor);
  if (task === 'complete') return regulariser;
  const lambda = 1 / Math.sqrt(tensor.shape[0] * sliceCount(tensor.shape));
  const outliers = tensor.data.reduce(
    (sum, value, at) => sum + Math.abs(damaged.data[at] - value),
    0,
  );
  return regulariser + lambda * outliers;
}

export const regions: Experiment<{ shape: number[]; rows: Row[] }> = {
  name: 'regions',

  async measure({ full, progress }, store) {
    const shape = [60, 60, ...trailingShape(full)];
    const rows: Row[] = [];
    for (const count of REGIONS) {
      progress(rows.length, REGIONS.length, `${count} regions`);
      const truth = await synthesize({ shape, rank: RANK, regions: count });
      const outcomes = [];
      for (const task of TASKS) {
        const damaged = await corrupt(task, truth, SHARES[task]);
        const options = { ...SMOOTH, tolerance: 1e-6, maxIterations: 500 };
        const { tensor } = await RECOVER[task](damaged, { ...options, model: 'tctv' });
        outcomes.push({
          error: await relativeError(tensor, truth),
          objective:
            (await objectiveOf(task, tensor, damaged)) / (await objectiveOf(task, truth, damaged)),
        });
      }
      const { mu, jointMu } = await incoherence(truth);
      rows.push({ regions: count, mu, jointMu, outcomes });
    }
    await store.save({ shape, rows });
  },

  present({ shape, rows }) {
    const heading = TASKS.flatMap((task) => [`${TITLES[task]}: error`, "Objective / truth's"]);
    const cells = rows.map((row) => [
      ...[row.regions, row.mu.toFixed(0), row.jointMu.toFixed(0)],
      ...row.outcomes.flatMap(({ error, objective }) => [
        error.toExponential(1),
        objective.toFixed(5),
      ]),
    ]);
    return `Size ${formatShape(shape)}, rank ${RANK}, DFT.\n\n${table(['Regions', 'μ', 'Joint μ', ...heading], cells)}`;
  },
};
