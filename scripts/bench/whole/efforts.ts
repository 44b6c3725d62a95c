/** Whole jobs at each effort, as processes from file to file, beside the fast tool that a user would run instead. */
import { execFileSync } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { geometricMean, largest, mean } from '../../../lib/core/statistics.js';
import type { Effort } from '../../../lib/models/problem.js';
import { EFFORTS } from '../../../lib/recovery/request/options.js';
import { table } from '../../pages/page.js';
import { plot, points, scoreAxis, type Axis, type Chart } from '../../pages/plot.js';
import { command, inFolder } from '../command.js';
import { MOST_LEAD } from '../field.js';
import { beside, PYTHON } from '../processes.js';
import { signed, times } from '../speed.js';
import { inPython, sceneFile, taskOf, wholeJobs, type WholeJob } from './jobs.js';

interface Outcome {
  seconds: number;
  psnr: number;
}

interface Measured extends WholeJob {
  name: string;
  entries: number;
  theirs: Outcome;
  ours: Record<Effort, Outcome & { cores: number }>;
}

/** The jobs that are plotted beside the mean of all. */
const PLOTTED = ['cube-noise', 'views-noise'];

async function measure(name: string, job: WholeJob, folder: string): Promise<Measured> {
  const [input, output] = ['in.npy', 'out.npy'].map((file) => join(folder, file));
  const entries = inPython(folder, 'write', JSON.stringify(job));
  const began = performance.now();
  execFileSync(PYTHON, ['-B', beside('whole/peers.py'), job.peer], { cwd: folder });
  const theirs = { seconds: (performance.now() - began) / 1000, psnr: inPython(folder, 'score') };
  const ours: Partial<Measured['ours']> = {};
  for (const effort of EFFORTS) {
    await rm(output);
    const flags = ['--kind', job.kind, '--effort', effort];
    const { seconds, processorSeconds } = await command(taskOf(job), input, output, ...flags);
    ours[effort] = { seconds, psnr: inPython(folder, 'score'), cores: processorSeconds / seconds };
  }
  return { ...job, name, entries, theirs, ours: ours as Measured['ours'] };
}

function ratiosOf(all: readonly Measured[], effort: Effort): number[] {
  return all.map(({ ours, theirs }) => ours[effort].seconds / theirs.seconds);
}

function leadsOf(all: readonly Measured[], effort: Effort): number[] {
  return all.map(({ ours, theirs }) => Math.min(MOST_LEAD, ours[effort].psnr - theirs.psnr));
}

function summary(all: readonly Measured[]): string {
  const row = (name: string, figure: (effort: Effort) => string): string[] => [
    name,
    ...EFFORTS.map(figure),
  ];
  const rows = [
    row("time over the peer's, geometric mean", (it) => times(geometricMean(ratiosOf(all, it)))),
    row('the worst', (it) => times(largest(ratiosOf(all, it)))),
    row('lead on the peer, mean, dB', (it) => signed(mean(leadsOf(all, it)))),
    row('the worst', (it) => signed(Math.min(...leadsOf(all, it)))),
    row('cores busy, mean', (it) => mean(all.map(({ ours }) => ours[it].cores)).toFixed(2)),
  ];
  return table(['effort', ...EFFORTS.map((effort) => `\`${effort}\``)], rows);
}

function details(all: readonly Measured[]): string {
  const cell = ({ seconds, psnr }: Outcome): string =>
    `${seconds.toFixed(1)} s, ${psnr.toFixed(2)} dB`;
  const rows = all.map(({ name, entries, peer, theirs, ours }) => [
    name,
    (entries / 1e6).toFixed(0),
    `${peer}: ${cell(theirs)}`,
    ...EFFORTS.map((effort) => cell(ours[effort])),
  ]);
  return table(['job', 'million entries', 'peer', ...EFFORTS.map((it) => `\`${it}\``)], rows);
}

function chartOf(title: string, labels: string[], outcomes: Record<string, Outcome>): Chart {
  const format = (power: number): string => String(10 ** power);
  const x: Axis = { label: labels[0], from: -0.6, to: 2.1, ticks: [0, 1, 2], format };
  const scores = Object.values(outcomes).map(({ psnr }) => psnr);
  const y = scoreAxis(labels[1], scores);
  const places = Object.entries(outcomes).map(([name, { seconds, psnr }]) => {
    return [name, [Math.log10(seconds), psnr]] as [string, [number, number]];
  });
  return { title, x, y, marks: points(x, y, Object.fromEntries(places)) };
}

function charts(all: readonly Measured[]): Chart[] {
  const means = EFFORTS.map((effort): [string, Outcome] => [
    effort,
    { seconds: geometricMean(ratiosOf(all, effort)), psnr: mean(leadsOf(all, effort)) },
  ]);
  const overall = { ...Object.fromEntries(means), peers: { seconds: 1, psnr: 0 } };
  return [
    chartOf(`the mean of ${all.length} jobs`, ["time over the peer's", 'lead, dB'], overall),
    ...all
      .filter(({ name }) => PLOTTED.includes(name))
      .map((it) => chartOf(it.name, ['seconds', 'PSNR, dB'], { ...it.ours, [it.peer]: it.theirs })),
  ];
}

async function longSeries(folder: string, file: string): Promise<string> {
  inPython(folder, 'dates', file);
  const seconds = async (name: string): Promise<number> => {
    const [input, output] = [name, 'out'].map((it) => join(folder, `${it}.npy`));
    return (await command('complete', input, output, '--kind', 'timeseries')).processorSeconds;
  };
  const ratio = (await seconds('long')) / (await seconds('short'));
  return `A series of 300 dates takes ${times(ratio)} the processor time of the same entries as 75 dates.`;
}

/** `draw` also writes the plot. */
export async function whole(names: readonly string[], draw: boolean): Promise<string> {
  const all: Measured[] = [];
  for (const name of names) all.push(await inFolder((it) => measure(name, wholeJobs()[name], it)));
  const series = sceneFile('chlorophyll');
  return [
    ...(draw ? [await plot('images/efforts', 'Score against time', charts(all))] : []),
    summary(all),
    details(all),
    ...(series ? [await inFolder((folder) => longSeries(folder, series))] : []),
  ].join('\n\n');
}
