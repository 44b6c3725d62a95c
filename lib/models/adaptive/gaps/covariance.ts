/** How the slices vary together, by expectation-maximisation wherever they are observed. */
import { inChunks } from '../../../core/async/pacing.js';
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { pack, type Covariance } from '../model.js';
import { FEWEST_OBSERVED, TOGETHER } from '../tuning.js';
import type { GapCounts, Stack } from './counts.js';

/** The pixels that have one label. */
export interface PixelClass {
  labels: FloatArray;
  label: number;
}

export function momentsLength(slices: readonly number[]): number {
  return slices.length * (1 + 2 * slices.length);
}

export function learnCovariance(
  { session, shape, data }: Stack,
  slices: number[],
  pixels?: PixelClass,
): Promise<Covariance> {
  return session.briefly(async () => {
    const moments = session.doubles(momentsLength(slices));
    await session.run([{ kernel: 'moments', shape, data, slices, moments, ...pixels }]);
    return { slices, moments: pack(moments) };
  });
}

/**
 * Too many slices are divided twice: into sets that each span the whole series, which no outage
 * empties, and then into stretches, whose neighbours predict each other best.
 */
function setsOf(slices: number[], missing: number): number[][] {
  const most = Math.min(TOGETHER.most, Math.sqrt(TOGETHER.operations / missing ** 3));
  if (slices.length <= most) return slices.length > 0 ? [slices] : [];
  const count = Math.ceil(slices.length / Math.min(most, TOGETHER.set));
  const setsBy = (setOf: (index: number) => number): number[][] => {
    const sets = Array.from({ length: count }, (): number[] => []);
    slices.forEach((slice, index) => sets[setOf(index)].push(slice));
    return sets;
  };
  return [...setsBy((i) => i % count), ...setsBy((i) => Math.floor((i * count) / slices.length))];
}

async function countSeen(inPixels: FloatArray): Promise<number> {
  let count = 0;
  await inChunks(inPixels.length, (begin, end) => {
    for (let pixel = begin; pixel < end; pixel++) count += Number(inPixels[pixel] > 0);
  });
  return count;
}

/** No difference is taken across a seam. */
export async function learnCovariances(
  stack: Stack,
  { inSlices, inPixels }: GapCounts,
  seams?: Uint8Array,
): Promise<Covariance[]> {
  const labels = seams && stack.session.floats(seams.length);
  labels?.set(seams ?? []);
  const seen = [...inSlices.keys()].filter((slice) => inSlices[slice] >= FEWEST_OBSERVED);
  // Empty pixels share one pattern, and cost nothing.
  const pixels = seen.length > 1 ? await countSeen(inPixels) : 1;
  const missing = Math.max(0, 1 - sum(inSlices) / (pixels * seen.length)) || 0;
  const covariances: Covariance[] = [];
  for (const slices of setsOf(seen, missing))
    covariances.push(await learnCovariance(stack, slices, labels && { labels, label: 0 }));
  return covariances;
}

/** The covariances of each way in which the slices were divided. */
export function divisionsOf(covariances: readonly Covariance[]): Covariance[][] {
  const half = covariances.length / 2;
  return half < 1 ? [[...covariances]] : [covariances.slice(0, half), covariances.slice(half)];
}
