/** Starting points, which spare ADMM most of its iterations. */
import type { Kernel } from '../../binding.js';
import { entrywise } from '../core/entrywise.js';
import type { FloatArray } from '../core/tensor.js';

export interface Start {
  shape: readonly number[];
  directions: readonly number[];
  data: FloatArray;
  /** The share of entries observed. */
  rate: number;
  x: FloatArray;
  /** Two stacks that may be overwritten. */
  work: readonly [FloatArray, FloatArray];
}

interface Spreading {
  /** How many samples the coarser level counts as: more is smoother. */
  prior: number;
  /** A neighbouring slice's weight, along a direction and along any other axis. */
  smooth: number;
  other: number;
}

/**
 * Each slice's broad outline, which a lost one takes from the others; the detail that slices share;
 * then both again, finer.
 */
const SPREADINGS: readonly Spreading[] = [
  { prior: 30, smooth: 0.5, other: 0.001 },
  { prior: 1, smooth: 0.9, other: 1 },
  { prior: 3, smooth: 0.5, other: 0 },
  { prior: 1, smooth: 0.8, other: 0.9 },
];

/** Fills the gaps smoothly. A `rough` fill leaves out the finer passes. */
export function interpolation(
  { shape, directions, data, rate, x, work }: Start,
  rough = false,
): Kernel[] {
  const [values, weights] = work;
  const spread = ({ prior, smooth, other }: Spreading): Kernel => {
    const decays = shape.slice(2).map((_, i) => (directions.includes(i + 2) ? smooth : other));
    return { kernel: 'spread', shape, x, data, values, weights, decays, prior, rate };
  };
  const apply = entrywise(shape);
  if (rate === 1) return [apply('copy', x, data)];
  return [
    apply('clear', x),
    ...SPREADINGS.slice(0, rough ? 2 : undefined).map(spread),
    apply('impose', x, data),
  ];
}

/** Filters the outliers out of x. */
export function medianFilters({
  shape,
  directions,
  data,
  x,
}: Omit<Start, 'rate' | 'work'>): Kernel[] {
  const trailing = directions.filter((axis) => axis >= 2);
  const within: Kernel[] =
    trailing.length < directions.length ? [{ kernel: 'median', shape, x, data }] : [];
  return [...trailing.map((axis): Kernel => ({ kernel: 'median', shape, x, axis })), ...within];
}
