/** The paper's simulations: its damage, and its random transform. */
import { tsvd } from '../../lib/algebra/index.js';
import { entryCount, type Tensor } from '../../lib/core/tensor.js';
import { damage } from '../../lib/evaluation/index.js';
import { normal, uniform } from '../../lib/evaluation/random.js';
import { complete, denoise, type DenoiseOptions, type Task } from '../../lib/recovery/index.js';

export const TASKS: readonly Task[] = ['complete', 'denoise'];
export const RECOVER = { complete, denoise };

/** The generator's tensors are smooth along rows and columns only. */
export const SMOOTH: DenoiseOptions = { kind: 'generic', directions: [0, 1] };

/** The trailing axes. Slices cost alike, so the default run keeps the paper's slices and takes fewer. */
export function trailingShape(full: boolean): number[] {
  return full ? [60, 60] : [2, 3];
}

/** ±1 at a share of the entries, chosen uniformly: each with the chance that fills the quota. */
export function signs(shape: readonly number[], share: number, seed: number): Tensor<Int8Array> {
  const data = new Int8Array(entryCount(shape));
  const [pick, sign] = [uniform(seed, 20), uniform(seed, 21)];
  let wanted = Math.round(share * data.length);
  for (let at = 0; at < data.length; at++) {
    if (pick(at) * (data.length - at) >= wanted) continue;
    data[at] = sign(at) < 0.5 ? -1 : 1;
    wanted--;
  }
  return { data, shape };
}

/** Keeps a share of the entries for `complete`, or adds `signs` to a share for `denoise`. */
export async function corrupt(task: Task, truth: Tensor, share: number, seed = 0): Promise<Tensor> {
  if (task === 'complete') return damage(truth, { keep: share, seed });
  const { data, shape } = signs(truth.shape, share, seed);
  return { data: truth.data.map((value, at) => value + data[at]), shape };
}

/** The left singular vectors of a Gaussian matrix. */
export async function randomOrthogonal(n: number, seed: number): Promise<Tensor> {
  const draw = normal(seed, 22);
  return (await tsvd({ data: new Float64Array(n * n).map((_, at) => draw(at)), shape: [n, n] })).u;
}
