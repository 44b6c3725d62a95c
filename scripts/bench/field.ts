/** The field cases: damage as users meet it, beside the best rival on each. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { geometricMean, mean } from '../../lib/core/statistics.js';
import type { Kind, NumericArray, Tensor } from '../../lib/core/tensor.js';
import type { Effort, Report } from '../../lib/index.js';
import * as ours from '../../lib/index.js';
import { table } from '../pages/page.js';
import { SHARED } from './cases.js';
import { lastRelease, inTurns } from './last-release.js';
import { PYTHON, rivalSeconds } from './processes.js';
import { signed, times } from './speed.js';

export interface FieldCase {
  name: string;
  kind: Kind;
  task: 'complete' | 'denoise';
  /** PSNR: the last release's, and each rival's. */
  released: number;
  rivals: Record<string, number>;
  input: Tensor<NumericArray>;
  truth: Tensor<NumericArray>;
}

/** The scenes that were kept out of the first tuning. */
const SET_ASIDE = /^(d800|actin|coffee|toy|akiyo|diffusion|sea|olinda)-/;

/** A lead counts up to this, so that one easy case cannot pay for the others. */
export const MOST_LEAD = 3;

/** The damages in field.py's `GAPS`. All others are for `denoise`. */
const GAPS =
  /-(clouds|wedges|scratches|blocks|holes|voids|patch|slices|views|corners?|sampled|days)$/;

function readCases(): Record<string, Pick<FieldCase, 'kind' | 'released' | 'rivals'>> {
  const text = readFileSync(join(SHARED, 'field.json'), 'utf8');
  return (JSON.parse(text) as { cases: ReturnType<typeof readCases> }).cases;
}

export function fieldNames(): string[] {
  return Object.keys(readCases());
}

/** The damage is drawn by the cases' own script, so that it is the one that the rivals met. */
export async function loadField(names: readonly string[]): Promise<FieldCase[]> {
  const folder = mkdtempSync(join(tmpdir(), 'tctv-field-'));
  try {
    execFileSync(PYTHON, ['-B', join(SHARED, 'reference', 'field.py'), 'write', folder]);
    const loaded: FieldCase[] = [];
    for (const name of names) {
      const [input, truth] = await Promise.all(
        ['input', 'truth'].map((part) => ours.readTensor(join(folder, `${name}.${part}.npy`))),
      );
      loaded.push({
        name,
        ...readCases()[name],
        task: GAPS.test(name) ? 'complete' : 'denoise',
        input,
        truth,
      });
    }
    return loaded;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** PSNR over the gaps, or over all entries, with the truth's range as the peak. At most 80 dB. */
export function scoreField(
  { task, input, truth }: FieldCase,
  result: ArrayLike<number>,
): { psnr: number; error: number } {
  let [least, greatest, squares, count] = [Infinity, -Infinity, 0, 0];
  for (let i = 0; i < result.length; i++) {
    const value = Number(truth.data[i]);
    if (Number.isNaN(value)) continue;
    [least, greatest] = [Math.min(least, value), Math.max(greatest, value)];
    if (task === 'complete' && !Number.isNaN(input.data[i])) continue;
    squares += (result[i] - value) ** 2;
    count++;
  }
  const error = Math.sqrt(squares / count);
  return { psnr: Math.min(80, 20 * Math.log10((greatest - least) / error)), error };
}

interface Run {
  psnr: number;
  error: number;
  report: Report;
}

async function run(one: FieldCase, effort: Effort): Promise<Run> {
  const { tensor, report } = await ours[one.task](one.input, { kind: one.kind, effort });
  return { ...scoreField(one, tensor.data), report };
}

export async function fieldTimes(names: readonly string[]): Promise<string> {
  const last = await lastRelease();
  const [rows, ratios]: [string[][], number[]] = [[], []];
  for (const { name, task, input, kind, rivals } of await loadField(names)) {
    const [now, before] = await inTurns([
      () => ours[task](input, { kind }),
      () => last[task](input, { kind }),
    ]);
    const others = Object.entries(rivalSeconds(name)).map(
      ([rival, seconds]) => `${rival}: ${seconds.toPrecision(2)} s, ${rivals[rival].toFixed(1)} dB`,
    );
    ratios.push(now / before);
    rows.push([name, `${now.toFixed(2)} s`, `${before.toFixed(2)} s`, others.join('; ')]);
  }
  return [
    `The geometric mean of the time over the last release's is **${times(geometricMean(ratios))}**.`,
    table(['case', 'tctv', 'the last release', 'rivals in Debian'], rows),
  ].join('\n\n');
}

export async function field(names: readonly string[]): Promise<string> {
  const results: (FieldCase & { rival?: [string, number]; runs: Run[] })[] = [];
  for (const one of await loadField(names)) {
    const rival = Object.entries(one.rivals)
      .sort((a, b) => b[1] - a[1])
      .at(0);
    results.push({
      ...one,
      rival,
      runs: [await run(one, 'normal'), await run(one, 'best'), await run(one, 'fast')],
    });
  }
  const parts = {
    all: /./,
    'tuned on': new RegExp(`^(?!${SET_ASIDE.source})`),
    'set aside': SET_ASIDE,
  };
  const summary = (['denoise', 'complete'] as const).flatMap((task) =>
    Object.entries(parts).flatMap(([part, pattern]) => {
      const chosen = results.filter(
        (one) => one.task === task && one.rival && pattern.test(one.name),
      );
      if (chosen.length === 0) return [];
      const leads = (effort: number): number[] =>
        chosen.map(({ runs, rival }) => Math.min(MOST_LEAD, runs[effort].psnr - (rival?.[1] ?? 0)));
      const figures = [0, 1, 2].flatMap((effort) => [
        mean(leads(effort)),
        Math.min(...leads(effort)),
      ]);
      return [
        [
          `${task === 'denoise' ? 'noise' : 'gaps'}, ${part}`,
          chosen.length,
          ...figures.map(signed),
        ],
      ];
    }),
  );
  const changes = Object.entries({
    noise: ['denoise'],
    gaps: ['complete'],
    all: ['denoise', 'complete'],
  }).flatMap(([part, tasks]) => {
    const chosen = results.filter(({ task }) => tasks.includes(task));
    if (chosen.length === 0) return [];
    const gains = chosen.map(({ runs, released }) => runs[0].psnr - released);
    return [[part, chosen.length, ...[mean(gains), Math.min(...gains)].map(signed)]];
  });
  const rows = results.map(({ name, rival, released, runs }) => {
    const [{ psnr, report, error }] = runs;
    return [
      name,
      rival ? `${rival[0]}, ${rival[1].toFixed(2)} dB` : '',
      ...runs.map(
        (own) => `${own.psnr.toFixed(2)} dB${rival ? ` (${signed(own.psnr - rival[1])})` : ''}`,
      ),
      signed(psnr - released),
      report.estimatedError === undefined ? '' : (report.estimatedError / error).toFixed(2),
    ];
  });
  return [
    table(
      [
        'lead on the best rival, dB',
        'cases',
        'mean',
        'worst',
        'mean at `best`',
        'worst',
        'mean at `fast`',
        'worst',
      ],
      summary,
    ),
    table(['change on the last release, dB', 'cases', 'mean', 'worst'], changes),
    table(
      [
        'case',
        'best rival',
        'tctv',
        "`effort: 'best'`",
        "`effort: 'fast'`",
        'change on the last release',
        '`estimatedError` over the error',
      ],
      rows,
    ),
  ].join('\n\n');
}
