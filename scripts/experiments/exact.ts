/** The paper's two tables of exact recoveries. */
import { totalmem } from 'node:os';
import { trank, type TransformOption } from '../../lib/algebra/index.js';
import { entryCount, formatShape, type Tensor } from '../../lib/core/tensor.js';
import { relativeError, synthesize } from '../../lib/evaluation/index.js';
import { complete, denoise, type Task } from '../../lib/recovery/index.js';
import { percent, table } from '../pages/page.js';
import type { Experiment, Settings } from './experiment.js';
import { corrupt, randomOrthogonal, signs, SMOOTH, trailingShape } from './synthetic.js';

export const TRANSFORMS = ['dft', 'dct', 'random'] as const;
type TransformName = (typeof TRANSFORMS)[number];

interface Row {
  side: number;
  rank: number;
  /** Of the entries: those kept, or the outliers. */
  share: number;
  /** The paper's relative errors of the tensor. */
  errors: Partial<Record<TransformName, number>>;
}

/** The share of entries that is some multiple of the degrees of freedom, R (2N − R) a slice. */
function sampled(side: number, rank: number, multiple: number): Omit<Row, 'errors'> {
  return { side, rank, share: (multiple * rank * (2 * side - rank)) / side ** 2 };
}

/** 2 × 10⁶ of 100 × 100 × 60 × 60. */
const OUTLYING = 1 / 18;

const TABLES: Record<Task, readonly Row[]> = {
  complete: [
    { ...sampled(100, 5, 4), errors: { dft: 4.54e-7, dct: 6.01e-6, random: 4.73e-7 } },
    { ...sampled(200, 20, 3), errors: { dft: 1.83e-7, dct: 3.3e-6, random: 1.59e-7 } },
    { ...sampled(400, 60, 2), errors: { dft: 2.9e-6, dct: 4.07e-6, random: 8.92e-6 } },
  ],
  denoise: [
    { side: 100, rank: 5, share: OUTLYING, errors: { dft: 1.85e-7, dct: 9.97e-6 } },
    { side: 100, rank: 10, share: OUTLYING, errors: { dft: 2.18e-6, dct: 4.38e-7 } },
    { side: 200, rank: 10, share: OUTLYING, errors: { dft: 9.32e-7, dct: 5.03e-7 } },
    { side: 200, rank: 20, share: OUTLYING, errors: { dft: 1.83e-6, dct: 8.29e-6 } },
  ],
};

const TOLERANCE = 1e-6;
const MAX_ITERATIONS = 1000;

/** Singular values below this share of the largest, and outliers below this size, count as zero. */
const RANK_TOLERANCE = 1e-4;
const OUTLIER_TOLERANCE = 1e-3;

/** About as many tensors of doubles as are alive during a solve, in this share of the memory. */
const COPIES = 14;
const MEMORY = 0.85 * totalmem();

interface Run {
  /** Counted from 1. */
  row: number;
  transform: TransformName;
  shape: number[];
}

interface Outcome extends Run {
  iterations: number;
  converged: boolean;
  rank: number;
  error: number;
  outliers?: { planted: number; found: number; misplaced: number; error: number };
}

async function transformOf({ transform, shape }: Run): Promise<TransformOption> {
  return transform === 'random' ? Promise.all(shape.slice(2).map(randomOrthogonal)) : transform;
}

async function judgeOutliers(outliers: Tensor, share: number): Promise<Outcome['outliers']> {
  const truth = signs(outliers.shape, share, 0);
  const counts = { planted: 0, found: 0, misplaced: 0 };
  truth.data.forEach((sign, at) => {
    const [planted, found] = [sign !== 0, Math.abs(outliers.data[at]) > OUTLIER_TOLERANCE];
    counts.planted += Number(planted);
    counts.found += Number(found);
    counts.misplaced += Number(planted !== found);
  });
  return { ...counts, error: await relativeError(outliers, truth) };
}

async function solve(task: Task, run: Run, say: (what: string) => void): Promise<Outcome> {
  const { rank, share } = TABLES[task][run.row - 1];
  const transform = await transformOf(run);
  const truth = await synthesize({ shape: run.shape, rank, transform });
  const damaged = await corrupt(task, truth, share);
  const options: Parameters<typeof denoise>[1] = {
    ...SMOOTH,
    model: 'tctv',
    transform,
    tolerance: TOLERANCE,
    maxIterations: MAX_ITERATIONS,
    memory: MEMORY,
    onProgress: ({ iteration, residual }) =>
      say(`iteration ${iteration}, ${residual.toExponential(1)}`),
  };
  const { tensor, report, outliers } =
    task === 'denoise'
      ? await denoise(damaged, options)
      : { ...(await complete(damaged, options)), outliers: undefined };
  return {
    ...run,
    iterations: report.iterations,
    converged: report.status === 'converged',
    rank: await trank(tensor, { transform, tolerance: RANK_TOLERANCE }),
    error: await relativeError(tensor, truth),
    outliers: outliers && (await judgeOutliers(outliers, share)),
  };
}

function runsOf(task: Task, settings: Settings): Run[] {
  return TABLES[task]
    .flatMap(({ side }, i) => {
      const shape = [side, side, ...trailingShape(settings.full)];
      return TRANSFORMS.map((transform) => ({ row: i + 1, transform, shape }));
    })
    .filter(({ row }) => row === (settings.row ?? row))
    .filter(({ transform }) => transform === (settings.transform ?? transform));
}

/** The paper's sizes first. Zero for the same run. */
function order(a: Run, b: Run): number {
  const [first, second] = [a, b].map(({ transform }) => TRANSFORMS.indexOf(transform));
  return b.shape[2] - a.shape[2] || a.row - b.row || first - second;
}

function present(task: Task, outcomes: readonly Outcome[]): string {
  const heading = ['Size', 'Rank', task === 'complete' ? 'Kept' : 'Outliers', 'Transform'];
  heading.push('Iterations', 'Rank found', 'Error', "Paper's error");
  if (task === 'denoise') heading.push('Found / planted', 'Misplaced', "Outliers' error");
  const rows = outcomes.map(({ row, transform, shape, outliers, ...found }) => {
    const { rank, share, errors } = TABLES[task][row - 1];
    return [
      ...[formatShape(shape), rank, percent(share), transform],
      `${found.iterations}${found.converged ? '' : ' (the cap)'}`,
      ...[found.rank, found.error.toExponential(1), errors[transform]?.toExponential(1) ?? ''],
      ...(outliers
        ? [
            `${outliers.found} / ${outliers.planted}`,
            outliers.misplaced,
            outliers.error.toExponential(1),
          ]
        : []),
    ];
  });
  return table(heading, rows);
}

/** Each run joins the table as it ends, and replaces only the run of its own row, transform and size. */
export function exact(name: string, task: Task): Experiment<Outcome[]> {
  return {
    name,
    async measure(settings, store) {
      const runs = runsOf(task, settings);
      if (runs.length === 0) console.error(`${name} has only ${TABLES[task].length} rows.`);
      for (const [done, run] of runs.entries()) {
        const title = `${formatShape(run.shape)}, ${run.transform}`;
        const needed = COPIES * Float64Array.BYTES_PER_ELEMENT * entryCount(run.shape);
        if (needed > MEMORY) {
          console.error(`Skipping ${title}: it needs about ${Math.round(needed / 2 ** 30)} GiB.`);
          continue;
        }
        const say = (what: string): void =>
          settings.progress(done, runs.length, `${title}: ${what}`);
        say('synthesising');
        const outcome = await solve(task, run, say);
        const others = (await store.load())?.filter((other) => order(other, run) !== 0) ?? [];
        await store.save([...others, outcome].sort(order));
      }
    },
    present: (outcomes) => present(task, outcomes),
  };
}
