/** The extent of a tile's values, and the extreme ones that lie far beyond the others. */
import type { ChunkStream } from '../core/chunk-stream.js';
import { TctvError } from '../core/errors.js';
import { inChunks } from '../core/async/pacing.js';
import type { Session } from '../core/session.js';
import { sliceCount, type FloatArray, type Tensor } from '../core/tensor.js';
import type { Extent, Units } from './loaded.js';
import type { Task } from './problem.js';

const EXPONENTS = 2048;

/** Extreme values are at most this share, and lie beyond a void of this many doublings. */
const EXTREME_SHARE = 0.01;
const EXTREME_VOID = 6;

/** In denoising there may be many more, such as an unmarked −9999, if they are scattered. */
const SCATTERED_EXTREME_SHARE = 0.6;

/** Beside an object this many times as bright, single precision would lose the rest. */
const BRIGHTEST_OBJECT = 1e4;

interface Bin {
  exponent: number;
  count: number;
  least: number;
  greatest: number;
}

function countOf(bins: readonly Bin[]): number {
  return bins.reduce((sum, bin) => sum + bin.count, 0);
}

function binsInUse(counts: Float64Array): Bin[] {
  const bins: Bin[] = [];
  for (let exponent = 0, at = 0; exponent < EXPONENTS; exponent++, at += 3) {
    if (counts[at] > 0)
      bins.push({ exponent, count: counts[at], least: counts[at + 1], greatest: counts[at + 2] });
  }
  return bins;
}

function withoutExtremes(bins: readonly Bin[], share: number): readonly Bin[] {
  const first = bins.findIndex((bin, i) => {
    if (i === 0 || bin.exponent - bins[i - 1].exponent <= EXTREME_VOID) return false;
    // Entries that equal the centre say nothing about the scale.
    const below = countOf(bins.slice(0, i).filter(({ exponent }) => exponent > 0));
    return below >= 8 && countOf(bins.slice(i)) <= Math.max(1, share * below);
  });
  return first < 0 ? bins : bins.slice(0, first);
}

function rangeOf(bins: readonly Bin[]): Pick<Extent, 'least' | 'greatest'> {
  return {
    least: Math.min(...bins.map((bin) => bin.least)),
    greatest: Math.max(...bins.map((bin) => bin.greatest)),
  };
}

/** Counts the values outside the bins by their next pixel: ordinary, the same value, or another extreme one. */
async function neighboursOfExtremes(
  { data, shape }: Tensor<FloatArray>,
  { offsets, scales }: Units,
  bins: readonly Bin[],
): Promise<Record<'ordinary' | 'same' | 'other', number>> {
  const { least, greatest } = rangeOf(bins);
  const slices = sliceCount(shape);
  const isExtreme = (at: number): boolean => {
    const value = (data[at] - offsets[at % slices]) / scales[at % slices];
    return value < least || value > greatest;
  };
  const step = shape[0] * shape[1] > 1 ? slices : 1;
  const counts = { ordinary: 0, same: 0, other: 0 };
  await inChunks(data.length - step, (begin, end) => {
    for (let at = begin; at < end; at++) {
      if (!isExtreme(at) || Number.isNaN(data[at + step])) continue;
      counts[
        !isExtreme(at + step) ? 'ordinary' : data[at] === data[at + step] ? 'same' : 'other'
      ]++;
    }
  });
  return counts;
}

/** Outliers stand alone, and a fill value repeats. An object does neither, and its gaps are filled from it. */
async function ordinaryBins(
  tensor: Tensor<FloatArray>,
  units: Units,
  bins: readonly Bin[],
  task: Task,
): Promise<readonly Bin[]> {
  const boldly = withoutExtremes(bins, SCATTERED_EXTREME_SHARE);
  if (task === 'denoise' && boldly !== bins) {
    const { ordinary, same, other } = await neighboursOfExtremes(tensor, units, boldly);
    if (ordinary > same + other) return boldly;
  }
  const usual = withoutExtremes(bins, EXTREME_SHARE);
  if (usual === bins || countOf(bins) === tensor.data.length) return usual;
  const { ordinary, same, other } = await neighboursOfExtremes(tensor, units, usual);
  const [inner, outer] = [usual, bins].map(rangeOf).map(({ least, greatest }) => greatest - least);
  return other > ordinary + same && outer < BRIGHTEST_OBJECT * inner ? bins : usual;
}

/** In units whose offsets lie among the ordinary values. */
export async function measureExtent(
  session: Session,
  chunks: ChunkStream,
  tensor: Tensor<FloatArray>,
  units: Units,
  task: Task,
): Promise<Extent> {
  const [counts, ends] = [3 * EXPONENTS, 2 * units.scales.length].map((n) => session.doubles(n));
  for (let i = 0; i < ends.length; i++) ends[i] = i % 2 === 0 ? Infinity : -Infinity;
  await chunks.stream(tensor, {
    kernel: 'extent',
    ...chunks.buffers,
    ...units,
    bins: counts,
    reach: EXTREME_VOID,
    ends,
  });
  const bins = binsInUse(counts);
  if (bins.length === 0) {
    const message =
      'The data or its mask changed during the call. Leave both alone until it has finished.';
    throw new TctvError('INPUT_CHANGED', message);
  }
  if (!Object.values(rangeOf(bins)).every(Number.isFinite)) {
    const message =
      'An entry became infinite during the call. Leave the data alone until it has finished.';
    throw new TctvError('NOT_FINITE', message);
  }
  const ordinary = await ordinaryBins(tensor, units, bins, task);
  const { least, greatest } = rangeOf(ordinary);
  for (let i = 0; i < ends.length; i++) ends[i] = Math.min(greatest, Math.max(least, ends[i]));
  const observed = countOf(bins);
  return { observed, least, greatest, ends, extreme: observed - countOf(ordinary) };
}
