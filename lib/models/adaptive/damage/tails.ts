/** A first look for outliers. Without a sign of them, the peaks of a texture could pass for some. */
import { median, probePlace, smoothstep, sum } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { LEAST_ROOM, SPIKE, TAIL, TAIL_PROBES } from '../tuning.js';

/** How far the commonest of some values stands above the other common ones. */
function spikeOf(values: Float64Array): number {
  const counts: number[] = [];
  for (let i = 0, sorted = values.sort(); i < sorted.length; i++) {
    if (i > 0 && sorted[i] === sorted[i - 1]) counts[counts.length - 1]++;
    else counts.push(1);
  }
  const falling = Float64Array.from(counts).sort().reverse();
  return falling[0] / ((falling.at(SPIKE.rank) ?? 0) + SPIKE.chance);
}

/** Of the probes whose filter is in the farther half from an end: the share that `areAt` it. */
function shareAtEnd(distances: Float64Array, areAt: Uint8Array): number {
  const usual = median(distances);
  let distant = 0;
  let found = 0;
  for (let i = 0; i < distances.length; i++) {
    if (distances[i] < usual) continue;
    distant++;
    found += areAt[i];
  }
  return found / distant;
}

/**
 * `room`, up to 1, is how likely many outliers are, from the misses of the filter x. `ends` is the
 * share of the values that stand out at either end of the range, in the half of the places where x is
 * farthest from that end: salt and pepper fall anywhere, but noise is clipped only near an end.
 */
export function signsOfOutliers(
  { shape, data, given }: LoadedTile,
  x: FloatArray,
  ranges: Float64Array,
): { room: number; ends: number } {
  const [plane, slices] = [shape[0] * shape[1], sliceCount(shape)];
  const [misses, values, ...distances] = [0, 1, 2, 3].map(() => new Float64Array(TAIL_PROBES));
  const areAt = distances.map(() => new Uint8Array(TAIL_PROBES));
  let [count, missed] = [0, 0];
  for (let probe = 0; probe < TAIL_PROBES; probe++) {
    const at = probePlace(probe, data.length);
    if (Number.isNaN(data[at])) continue;
    const slice = Math.floor(at / plane);
    for (let end = 0; end < 2; end++) {
      distances[end][count] = Math.abs(x[at] - ranges[2 * slice + end]);
      areAt[end][count] = +(
        data[at] !== x[at] && Math.abs(data[at] - ranges[2 * slice + end]) < 1e-6
      );
    }
    misses[count++] = Math.abs(data[at] - x[at]);
    // Only in the user's units is a common value the same in all bands.
    if (data[at] !== x[at]) values[missed++] = given.tensor.data[(at % plane) * slices + slice];
  }
  const sorted = misses.subarray(0, count).sort();
  const [near, far] = [TAIL.near, TAIL.far].map((share) => sorted[Math.floor(share * count)]);
  const heavy = near > 0 ? smoothstep(far / near, TAIL.heavy) : 1;
  const spike = smoothstep(spikeOf(values.subarray(0, missed)), SPIKE.tall);
  return {
    room: Math.max(LEAST_ROOM, heavy, spike),
    ends: sum(distances.map((own, end) => shareAtEnd(own.subarray(0, count), areAt[end]))),
  };
}
