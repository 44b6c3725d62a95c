/** Phase transitions: at which ranks and amounts of damage each model recovers the tensor. */
import { formatShape, type Tensor } from '../../lib/core/tensor.js';
import { relativeError, synthesize } from '../../lib/evaluation/index.js';
import type { Task } from '../../lib/recovery/index.js';
import { percent, table } from '../pages/page.js';
import type { Experiment } from './experiment.js';
import { candidates, LABELS, MODELS, type Rival } from './models.js';
import { heatmap, plot, type Axis } from '../pages/plot.js';
import { corrupt, RECOVER, SMOOTH, trailingShape } from './synthetic.js';

interface Diagram {
  shape: number[];
  trials: number;
  ranks: number[];
  shares: number[];
  /** For each model, rank and share, the trials that succeeded. */
  successes: Record<Rival, number[][]>;
}

const SIDE = 60;

/** The paper's bound on the relative error of a success. */
const SUCCESS = 0.05;

/** Tight enough that a model that converges slowly is not blamed for it. */
const STOP = { tolerance: 3e-3, maxIterations: 500 };

const RANGES = {
  complete: { rank: 60, share: 1, label: 'entries kept' },
  denoise: { rank: 30, share: 0.5, label: 'outliers' },
};

/** The middles of equal cells, so that a coarse grid gives a fair share of the area. */
function middles(count: number, most: number): number[] {
  return Array.from({ length: count }, (_, i) => ((i + 0.5) * most) / count);
}

function gridOf(task: Task, full: boolean): Omit<Diagram, 'successes'> {
  const { rank, share } = RANGES[task];
  return {
    shape: [SIDE, SIDE, ...trailingShape(full)],
    trials: full ? 30 : 2,
    ranks: middles(full ? rank : 15, rank).map(Math.ceil),
    shares: middles(full ? 100 * share : 20, share),
  };
}

async function recovers(
  model: Rival,
  task: Task,
  damaged: Tensor,
  truth: Tensor,
): Promise<boolean> {
  for (const options of candidates(model, task, truth.shape)) {
    const { tensor } = await RECOVER[task](damaged, { ...SMOOTH, ...STOP, ...options });
    if ((await relativeError(tensor, truth)) < SUCCESS) return true;
  }
  return false;
}

function axis(label: string, to: number, format: (tick: number) => string): Axis {
  return { label, from: 0, to, ticks: [0, to / 2, to], format };
}

export function phase(name: string, task: Task): Experiment<Diagram> {
  return {
    name,

    async measure({ full, progress }, store) {
      const grid = gridOf(task, full);
      const { shape, trials, ranks, shares } = grid;
      const none = (): number[][] => ranks.map(() => shares.map(() => 0));
      const successes = { tnn: none(), 'tnn-tv': none(), tctv: none() };
      for (let seed = 0; seed < trials * ranks.length; seed++) {
        const i = seed % ranks.length;
        progress(seed, trials * ranks.length, `rank ${ranks[i]}`);
        const truth = await synthesize({ shape, rank: ranks[i], seed });
        for (const [j, share] of shares.entries()) {
          const damaged = await corrupt(task, truth, share, seed * shares.length + j);
          for (const model of MODELS) {
            successes[model][i][j] += Number(await recovers(model, task, damaged, truth));
          }
        }
      }
      await store.save({ ...grid, successes });
    },

    async present({ shape, trials, ranks, shares, successes }) {
      const { rank, share, label } = RANGES[task];
      const charts = MODELS.map((model) => ({
        title: LABELS[model],
        x: axis('rank', rank, String),
        y: axis(label, share, percent),
        marks: heatmap(successes[model].map((counts) => counts.map((count) => count / trials))),
      }));
      const areas = MODELS.map((model) => {
        const total = successes[model].flat().reduce((sum, count) => sum + count);
        return percent(total / (trials * ranks.length * shares.length));
      });
      return [
        `Size ${formatShape(shape)}, ${ranks.length} ranks by ${shares.length} shares, ${trials} trials a cell.`,
        await plot(`paper/${name}`, `Where each model succeeds, by rank and ${label}`, charts),
        table(['', ...MODELS.map((model) => LABELS[model])], [['Area recovered', ...areas]]),
      ].join('\n\n');
    },
  };
}
