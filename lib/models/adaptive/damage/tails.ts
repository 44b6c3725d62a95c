/** A first look for outliers. Without a sign of them, the peaks of a texture could pass for some. */
import { smoothstep } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { LEAST_ROOM, SPIKE, TAIL, TAIL_PROBES } from '../tuning.js';

function spikeOf(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const falling = Float64Array.from(counts.values()).sort().reverse();
  return falling[0] / ((falling.at(SPIKE.rank) ?? 0) + SPIKE.chance);
}

/**
 * `room`, up to 1, is how likely many outliers are, from the misses of the filter x. `ends` is the
 * share of the values that stand out at either end of the range.
 */
export function signsOfOutliers(
  { shape, data, given }: LoadedTile,
  x: FloatArray,
  ranges: Float64Array,
): { room: number; ends: number } {
  const places = Array.from({ length: TAIL_PROBES }, (_, probe) =>
    Math.floor(((probe * Math.SQRT2) % 1) * data.length),
  ).filter((at) => !Number.isNaN(data[at]));
  const misses = new Float64Array(places.map((at) => Math.abs(data[at] - x[at]))).sort();
  const [near, far] = [TAIL.near, TAIL.far].map(
    (share) => misses[Math.floor(share * misses.length)],
  );
  const [plane, slices] = [shape[0] * shape[1], sliceCount(shape)];
  const missed = places.filter((at) => data[at] !== x[at]);
  // Only in the user's units is a common value the same in all bands.
  const values = missed.map(
    (at) => given.tensor.data[(at % plane) * slices + Math.floor(at / plane)],
  );
  const heavy = near > 0 ? smoothstep(far / near, TAIL.heavy) : 1;
  const atEnds = missed.filter((at) =>
    [0, 1].some((end) => Math.abs(data[at] - ranges[2 * Math.floor(at / plane) + end]) < 1e-6),
  );
  return {
    room: Math.max(LEAST_ROOM, heavy, smoothstep(spikeOf(values), SPIKE.tall)),
    ends: atEnds.length / places.length,
  };
}
