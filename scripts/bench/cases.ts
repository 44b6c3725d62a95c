/** The benchmark's cases: the same scenes and damage as the baseline's reference/cases.py. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sliceCount, type Kind, type NumericArray, type Tensor } from '../../lib/core/tensor.js';
import { normal, uniform } from '../../lib/evaluation/random.js';
import { readTensor } from '../../lib/formats/index.js';

/** The folder of scenes and reference scripts, which the repository does not hold. */
export const SHARED =
  process.env.TCTV_CASES ?? fileURLToPath(new URL('../../../shared', import.meta.url));

export interface Harm {
  observed?: number;
  lines?: number;
  impulse?: number;
  spikes?: number;
  gaussian?: number;
  stripes?: number;
}

interface Table {
  damage: Record<string, Harm>;
  scenes: Record<string, { kind: Kind; directions: number[] }>;
  cases: Record<string, { authors: { psnr: number; iterations: number } } | undefined>;
}

export interface Case {
  task: 'complete' | 'denoise';
  kind: Kind;
  truth: Tensor;
  /** NaN at the gaps. */
  damaged: Tensor;
}

export function readTable(): Table {
  return JSON.parse(readFileSync(join(SHARED, 'cases.json'), 'utf8')) as Table;
}

/** Seed 0 is the benchmark's own damage. */
export function harm({ data, shape }: Tensor, how: Harm, seed = 0): Tensor {
  const { observed = 1, lines = 0, impulse = 0, spikes = 0, gaussian = 0, stripes = 0 } = how;
  // The streams are those of cases.py, and of `damage`.
  const [gauss, draw] = [normal(seed, 1), Array.from({ length: 11 }, (_, i) => uniform(seed, i))];
  const slices = sliceCount(shape);
  const damaged = data.map((truth, i) => {
    const column = i % (shape[1] * slices);
    if (draw[7](i) >= observed || draw[10](Math.floor(column / slices)) < lines) return NaN;
    if (draw[8](i) < spikes) return draw[9](i);
    if (draw[5](i) < impulse) return Number(draw[6](i) < 0.5);
    const stripe = draw[3](column) < stripes ? (draw[4](column) - 0.5) * 0.5 : 0;
    return truth + (gaussian && gaussian * gauss(i)) + stripe;
  });
  return { data: damaged, shape };
}

export function overMaximum({ data, shape }: Tensor<NumericArray>): Tensor {
  const values = Float64Array.from(data as ArrayLike<number>);
  const peak = values.reduce((most, value) => Math.max(most, value));
  return { data: values.map((value) => value / peak), shape };
}

/** A stored scene over its maximum. */
export async function readScene(name: string): Promise<Tensor> {
  return overMaximum(await readTensor(join(SHARED, 'scenes', `${name}.npy`)));
}

/** `change` makes another scene of the same kind from the stored one. */
export async function loadCase(
  name: string,
  change = (scene: Tensor): Tensor => scene,
  seed = 0,
): Promise<Case> {
  const [scene, damage] = name.split('-');
  const table = readTable();
  const truth = change(await readScene(scene));
  const how = table.damage[damage];
  const task = how.observed === undefined ? 'denoise' : 'complete';
  return { task, kind: table.scenes[scene].kind, truth, damaged: harm(truth, how, seed) };
}

/** PSNR with peak 1, after clipping to [0, 1], averaged over frontal slices. */
export function score(result: ArrayLike<number>, { data, shape }: Tensor): number {
  const errors = new Float64Array(sliceCount(shape));
  for (let i = 0; i < data.length; i++) {
    errors[i % errors.length] += (Math.min(1, Math.max(0, result[i])) - data[i]) ** 2;
  }
  return (
    errors.reduce((sum, error) => sum - 10 * Math.log10(error / shape[0] / shape[1]), 0) /
    errors.length
  );
}
