/** A first look for outliers. Without a sign of them, the peaks of a texture could pass for some. */
import { smoothstep } from '../../core/statistics.js';
import type { FloatArray } from '../../core/tensor.js';
import type { Scene } from '../scene.js';

const PROBES = 4000;

/** A far quantile of the misses over a near one: Gaussian ones reach about 10, and outliers beyond. */
const TAIL = { near: 0.3, far: 0.99, heavy: [11, 15] } as const;

/** The commonest value's count over that of the one of this rank, plus a few for chance. */
const SPIKE = { rank: 4, chance: 5, tall: [2, 4] } as const;

/** Lone hot pixels leave no sign, and must still be found. */
const LEAST_ROOM = 0.005;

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
  { data, range }: Scene,
  x: FloatArray,
): { room: number; ends: number } {
  const places = Array.from({ length: PROBES }, (_, probe) =>
    Math.floor(((probe * Math.SQRT2) % 1) * data.length),
  ).filter((at) => !Number.isNaN(data[at]));
  const misses = new Float64Array(places.map((at) => Math.abs(data[at] - x[at]))).sort();
  const [near, far] = [TAIL.near, TAIL.far].map(
    (share) => misses[Math.floor(share * misses.length)],
  );
  const values = places.filter((at) => data[at] !== x[at]).map((at) => data[at]);
  const heavy = near > 0 ? smoothstep(far / near, TAIL.heavy) : 1;
  const atEnds = values.filter((value) => range.some((end) => Math.abs(value - end) < 1e-6));
  return {
    room: Math.max(LEAST_ROOM, heavy, smoothstep(spikeOf(values), SPIKE.tall)),
    ends: atEnds.length / places.length,
  };
}
