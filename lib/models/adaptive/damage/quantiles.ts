/** Quantiles of the observed entries, or of their differences, from a sample. */
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { MOST_QUANTILE_PROBES, POOLED_SAMPLES, QUANTILE_SAMPLES } from '../tuning.js';

export interface Sampling {
  /** The distance of the difference on each axis, or 0 for none. */
  lags: readonly number[];
  /** The share that is cut off at each end. */
  tail: number;
  /** One figure for all slices. */
  pooled: boolean;
  inliers?: FloatArray;
}

export interface Quantiles {
  count: number;
  low: number;
  high: number;
}

export async function sampleQuantiles(
  { session, shape, data, rate }: LoadedTile,
  sampling: Sampling,
): Promise<Quantiles[]> {
  const groups = sampling.pooled ? 1 : sliceCount(shape);
  const results = session.doubles(3 * groups);
  const whole = rate ** (2 ** sampling.lags.filter((lag) => lag > 0).length);
  const probes = Math.ceil(
    Math.min(
      MOST_QUANTILE_PROBES,
      data.length,
      (sampling.pooled ? POOLED_SAMPLES : QUANTILE_SAMPLES) / whole,
    ),
  );
  await session.run([{ kernel: 'quantiles', shape, data, ...sampling, probes, results }]);
  return Array.from({ length: groups }, (_, i) => ({
    count: results[3 * i],
    low: results[3 * i + 1],
    high: results[3 * i + 2],
  }));
}
