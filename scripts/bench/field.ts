/** The field cases: damage as users meet it, beside the best rival on each. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mean, median } from '../../lib/core/statistics.js';
import type { Kind, NumericArray, Tensor } from '../../lib/core/tensor.js';
import type { Effort, Report } from '../../lib/index.js';
import * as ours from '../../lib/index.js';
import { table } from '../pages/page.js';
import { SHARED } from './cases.js';
import { PYTHON, rivalSeconds } from './processes.js';
import { signed } from './speed.js';

export interface FieldCase {
  name: string;
  kind: Kind;
  task: 'complete' | 'denoise';
  /** The PSNR of each. */
  rivals: Record<string, number>;
  input: Tensor<NumericArray>;
  truth: Tensor<NumericArray>;
}

/** A lead counts up to this, so that one easy case cannot pay for the others. */
export const MOST_LEAD = 3;

/** The damages in field.py's `GAPS`. All others are for `denoise`. */
const GAPS =
  /-(clouds|wedges|scratches|blocks|holes|voids|patch|slices|views|corners?|sampled|days)$/;

function readCases(): Record<string, Pick<FieldCase, 'kind' | 'rivals'>> {
  const text = readFileSync(join(SHARED, 'field.json'), 'utf8');
  return (JSON.parse(text) as { cases: ReturnType<typeof readCases> }).cases;
}

export function fieldNames(): string[] {
  return Object.keys(readCases());
}

export async function readPair(
  folder: string,
  name: string,
): Promise<Pick<FieldCase, 'input' | 'truth'>> {
  const [input, truth] = await Promise.all(
    ['input', 'truth'].map((part) => ours.readTensor(join(folder, `${name}.${part}.npy`))),
  );
  return { input, truth };
}

/** Its name and its PSNR. */
export function bestRival({ rivals }: FieldCase): [string, number] | undefined {
  return Object.entries(rivals)
    .sort((a, b) => b[1] - a[1])
    .at(0);
}

/** The damage is drawn by the cases' own script, so that it is the one that the rivals met. */
async function loadField(names: readonly string[]): Promise<FieldCase[]> {
  const folder = mkdtempSync(join(tmpdir(), 'tctv-field-'));
  try {
    execFileSync(PYTHON, ['-B', join(SHARED, 'reference', 'field.py'), 'write', folder]);
    const loaded: FieldCase[] = [];
    for (const name of names) {
      loaded.push({
        name,
        ...readCases()[name],
        task: GAPS.test(name) ? 'complete' : 'denoise',
        ...(await readPair(folder, name)),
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

/** The cases that have a rival in Debian. */
export async function fieldTimes(names: readonly string[]): Promise<string> {
  const rows: string[][] = [];
  for (const one of await loadField(names)) {
    const others = Object.entries(rivalSeconds(one.name)).map(
      ([rival, seconds]) =>
        `${rival}: ${seconds.toPrecision(2)} s, ${one.rivals[rival].toFixed(1)} dB`,
    );
    if (others.length === 0) continue;
    const runs = [await run(one, 'normal'), await run(one, 'normal'), await run(one, 'normal')];
    const seconds = median(runs.map(({ report }) => report.seconds));
    rows.push([
      one.name,
      `${seconds.toFixed(2)} s, ${runs[0].psnr.toFixed(1)} dB`,
      others.join('; '),
    ]);
  }
  return table(['case', 'tctv', 'rivals in Debian'], rows);
}

const EFFORTS: readonly Effort[] = ['normal', 'best', 'fast'];

export async function field(names: readonly string[]): Promise<string> {
  const results: (FieldCase & { rival?: [string, number]; runs: Run[] })[] = [];
  for (const one of await loadField(names)) {
    const runs: Run[] = [];
    for (const effort of EFFORTS) runs.push(await run(one, effort));
    results.push({ ...one, rival: bestRival(one), runs });
  }
  const summary = Object.entries({ denoise: 'noise', complete: 'gaps' }).flatMap(
    ([task, damage]) => {
      const chosen = results.filter((one) => one.task === task && one.rival);
      const figures = EFFORTS.flatMap((_, effort) => {
        const leads = chosen.map(({ runs, rival }) =>
          Math.min(MOST_LEAD, runs[effort].psnr - (rival?.[1] ?? 0)),
        );
        return [mean(leads), Math.min(...leads)];
      });
      return chosen.length > 0 ? [[damage, chosen.length, ...figures.map(signed)]] : [];
    },
  );
  const rows = results.map(({ name, rival, runs }) => {
    const [{ report, error }] = runs;
    return [
      name,
      rival ? `${rival[0]}, ${rival[1].toFixed(2)} dB` : '',
      ...runs.map(
        ({ psnr }) => `${psnr.toFixed(2)} dB${rival ? ` (${signed(psnr - rival[1])})` : ''}`,
      ),
      report.estimatedError === undefined ? '' : (report.estimatedError / error).toFixed(2),
    ];
  });
  const means = ['mean', 'mean at `best`', 'mean at `fast`'].flatMap((name) => [name, 'worst']);
  const efforts = ['tctv', "`effort: 'best'`", "`effort: 'fast'`"];
  return [
    table(['lead on the best rival, dB', 'cases', ...means], summary),
    table(['case', 'best rival', ...efforts, '`estimatedError` over the error'], rows),
  ].join('\n\n');
}
