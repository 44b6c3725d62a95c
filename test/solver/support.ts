import { runModel } from '../../lib/models/run.js';
import { Solver } from '../../lib/solver/solver.js';
import { mapped, scene, withGaps, withOutliers } from '../recovery/support.js';

/** A small problem whose observed values span [0, 1], which the paper's schedule leaves unscaled. */
export function problemFor(task, shape) {
  const damaged = task === 'complete' ? withGaps(scene(shape)) : withOutliers(scene(shape));
  return mapped(damaged, (value, i) => (i < 2 ? i : value));
}

/** Solves a copy of the tensor, and shows the solver to `look` after each iteration. */
export async function watchSolver({ data, shape }, settings, look) {
  const solvers = [];
  const { updateSystem } = Solver.prototype;
  Solver.prototype.updateSystem = function () {
    solvers.push(this);
    return updateSystem.call(this);
  };
  try {
    const tile = { tensor: { data: data.slice(), shape }, outliers: data.slice() };
    const onProgress = (progress) => look(solvers[0], progress);
    return await runModel(tile, { kind: 'generic', ...settings }, { threads: 1, onProgress });
  } finally {
    Solver.prototype.updateSystem = updateSystem;
  }
}
