/** Whether a folder's pictures look like frames of one scene. */
import { inChunks } from '../../core/async/pacing.js';
import type { NumericArray, Tensor } from '../../core/tensor.js';

/** Cells along a side. Finer ones would take motion for a change of scene; coarser ones agree by chance. */
const SIDE = 16;

/** Unrelated photographs stay under about 0.15, and moving or damaged frames well above this. */
const LEAST_CORRELATION = 0.25;

/** The steps between neighbouring cells, which a bright sky above dark ground does not dominate. */
export async function outlineOf(
  { data, shape }: Tensor<NumericArray>,
  signal?: AbortSignal,
): Promise<number[]> {
  const [rows, columns, channels = 1] = shape;
  if (Math.min(rows, columns) < SIDE) return [];
  const [sums, counts] = [new Float64Array(SIDE * SIDE), new Float64Array(SIDE * SIDE)];
  const add = (begin: number, end: number): void => {
    for (let pixel = begin; pixel < end; pixel++) {
      const cell =
        Math.floor((Math.floor(pixel / columns) * SIDE) / rows) * SIDE +
        Math.floor(((pixel % columns) * SIDE) / columns);
      // The middle band stands for all.
      const value = Number(data[pixel * channels + ((channels - 1) >> 1)]);
      if (!Number.isFinite(value)) continue;
      sums[cell] += value;
      counts[cell]++;
    }
  };
  await inChunks(rows * columns, add, signal);
  const means = Array.from(sums, (sum, cell) => sum / counts[cell]);
  return means.flatMap((mean, cell) => [
    cell % SIDE > 0 ? mean - means[cell - 1] : NaN,
    mean - means[cell - SIDE],
  ]);
}

/** In magnitude, as contrast can reverse between bands. NaN where either is flat or missing. */
function correlation(a: readonly number[], b: readonly number[]): number {
  let [ab, aa, bb] = [0, 0, 0];
  for (const [i, step] of a.entries()) {
    if (Number.isFinite(step + b[i]))
      [ab, aa, bb] = [ab + step * b[i], aa + step * step, bb + b[i] * b[i]];
  }
  return Math.abs(ab) / Math.sqrt(aa * bb);
}

/** Whether most pictures do not resemble the one before. */
export function lookUnrelated(outlines: readonly (readonly number[])[]): boolean {
  const scores = outlines
    .slice(1)
    .map((outline, i) => correlation(outlines[i], outline))
    .filter(Number.isFinite);
  return scores.filter((score) => score < LEAST_CORRELATION).length > scores.length / 2;
}
