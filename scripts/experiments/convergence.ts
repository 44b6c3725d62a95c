/** The error after each iteration of Algorithms 1 and 2, and of the fast schedule. */
import { formatShape } from '../../lib/core/tensor.js';
import { relativeError, synthesize } from '../../lib/evaluation/index.js';
import type { Schedule, Task } from '../../lib/recovery/index.js';
import { table } from '../pages/page.js';
import type { Experiment } from './experiment.js';
import { curves, plot, type Axis } from '../pages/plot.js';
import { corrupt, RECOVER, SMOOTH, TASKS, trailingShape } from './synthetic.js';

interface Curve {
  task: Task;
  schedule: Schedule;
  errors: [iteration: number, error: number][];
}

export const RANK = 10;
export const SHARES = { complete: 0.5, denoise: 0.05 };
export const TITLES = { complete: 'Completion, 50% kept', denoise: 'Robust PCA, 5% outliers' };
const SCHEDULES: readonly Schedule[] = ['paper', 'fast'];

/** The solver shows no iterate but its last, so each point is a run of its own. */
const STOPS = [1, 5, 10, 20, 30, 40, 50, 60, 80, 100, 120, 140, 160, 180, 200, 250, 300];
const TABULATED = [10, 50, 100, 200];

const ITERATIONS: Axis = { label: 'iteration', from: 0, to: 300, ticks: [0, 100, 200, 300] };
const ERROR: Axis = {
  label: 'relative error',
  from: -10,
  to: 2,
  ticks: [-9, -6, -3, 0],
  format: (power) => (power === 0 ? '1' : `1e${power}`),
};

export const convergence: Experiment<{ shape: number[]; runs: Curve[] }> = {
  name: 'convergence',

  async measure({ full, progress }, store) {
    const shape = [60, 60, ...trailingShape(full)];
    const truth = await synthesize({ shape, rank: RANK });
    const runs: Curve[] = [];
    for (const task of TASKS) {
      const damaged = await corrupt(task, truth, SHARES[task]);
      for (const schedule of SCHEDULES) {
        progress(runs.length, TASKS.length * SCHEDULES.length, `${task}, ${schedule}`);
        const errors: Curve['errors'] = [];
        for (const maxIterations of STOPS) {
          const options = { ...SMOOTH, schedule, maxIterations, tolerance: 1e-8 };
          const { tensor, report } = await RECOVER[task](damaged, { ...options, model: 'tctv' });
          errors.push([report.iterations, await relativeError(tensor, truth)]);
          if (report.status === 'converged') break;
        }
        runs.push({ task, schedule, errors });
      }
    }
    await store.save({ shape, runs });
  },

  async present({ shape, runs }) {
    const charts = TASKS.map((task) => {
      const series = runs
        .filter((run) => run.task === task)
        .map(({ schedule, errors }): [string, Curve['errors']] => [
          schedule,
          errors.map(([iteration, error]) => [iteration, Math.log10(error)]),
        ]);
      const marks = curves(ITERATIONS, ERROR, Object.fromEntries(series));
      return { title: TITLES[task], x: ITERATIONS, y: ERROR, marks };
    });
    const rows = runs.map(({ task, schedule, errors }) => {
      const [last, error] = errors[errors.length - 1];
      const cells = TABULATED.map((stop) => new Map(errors).get(stop)?.toExponential(1) ?? '');
      return [TITLES[task], `\`${schedule}\``, ...cells, `${error.toExponential(1)} after ${last}`];
    });
    return [
      `Size ${formatShape(shape)}, rank ${RANK}, DFT, \`tolerance: 1e-8\`.`,
      await plot('paper/convergence', 'Relative error against iterations', charts),
      table(['Task', 'Schedule', ...TABULATED.map((stop) => `After ${stop}`), 'At the end'], rows),
    ].join('\n\n');
  },
};
