/** The share of a large job that cannot run in parallel, and what Amdahl's law makes of it. Linux only. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { sum } from '../../../lib/core/statistics.js';
import { percent, table } from '../../pages/page.js';
import { inFolder } from '../command.js';
import { beside } from '../processes.js';
import type { Phases } from './serial-job.js';
import { inPython, taskOf, wholeJobs } from './jobs.js';

/** The jobs, and the factor on their rows. */
const LARGE = { 'cube-noise': 4, 'cube-sampled': 6, 'views-noise': 6 };

/** The pieces that it has in flight. */
const SURVEY_THREADS = 4;

const CORES = [16, 64];

function measure(name: string, factor: number, folder: string): string[] {
  const job = wholeJobs()[name];
  const shape = job.shape.with(0, factor * job.shape[0]);
  const entries = inPython(folder, 'write', JSON.stringify({ ...job, shape }));
  const [input, output] = ['in.npy', 'out.npy'].map((file) => join(folder, file));
  const options = JSON.stringify({ task: taskOf(job), kind: job.kind, input, output });
  const words = ['--import', 'tsx/esm', beside('whole/serial-job.ts'), options];
  const { tiles, survey, fit, solve, finish } = JSON.parse(
    execFileSync(process.execPath, words, { encoding: 'utf8' }),
  ) as Phases;
  const total = sum([survey, fit, solve, finish].map(({ all }) => all));
  // The survey keeps only a few threads busy, and the end of the writing one.
  const surveying = Math.max(survey.main, survey.all / SURVEY_THREADS);
  const shares = [surveying, fit.main, solve.main, finish.all].map((part) => part / total);
  const serial = sum(shares);
  return [
    `${name}, ${(entries / 1e6).toFixed(0)} million entries in ${tiles} tiles`,
    `${total.toFixed(0)} s`,
    ...shares.map((share) => percent(share)),
    `**${percent(serial)}**`,
    ...CORES.map((cores) => `${(1 / (serial + (1 - serial) / cores)).toFixed(0)}×`),
  ];
}

export async function serial(): Promise<string> {
  const rows = [];
  for (const [name, factor] of Object.entries(LARGE).filter(([name]) => name in wholeJobs()))
    rows.push(await inFolder((folder) => Promise.resolve(measure(name, factor, folder))));
  const parts = ['survey', 'fit', 'main thread, solving', 'last writing', 'serial'];
  const predictions = CORES.map((cores) => `predicted on ${cores} cores`);
  return table(['job', 'processor time', ...parts, ...predictions], rows);
}
