/** Starting points, which spare ADMM most of its iterations. */
import type { Kernel } from '../../../binding.js';
import { knob } from '../../core/knob.js';
import { entrywise } from '../../core/entrywise.js';
import type { FloatArray } from '../../core/tensor.js';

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

/** Fills the gaps smoothly: each slice's broad outline, then the detail that slices share. */
export function interpolation({ shape, directions, data, rate, x, work }: Start): Kernel[] {
  const [values, weights] = work;
  const spread = (prior: number, smooth: number, other: number): Kernel => {
    const decays = shape.slice(2).map((_, i) => (directions.includes(i + 2) ? smooth : other));
    return { kernel: 'spread', shape, x, data, values, weights, decays, prior, rate };
  };
  const apply = entrywise(shape);
  if (rate === 1) return [apply('copy', x, data)];
  return [
    apply('clear', x),
    spread(knob('S1', 30), knob('D1', 0.5), 0),
    spread(knob('S2', 1), knob('D2', 0.9), knob('E2', 1)),
    spread(knob('S3', 3), knob('D3', 0.5), 0),
    spread(knob('S4', 1), knob('D4', 0.8), knob('E4', 0.9)),
    apply('impose', x, data),
  ];
}

/** The same with the outliers filtered out. */
export function robustStart(start: Start): Kernel[] {
  const { shape, directions, x } = start;
  const trailing = directions.filter((axis) => axis >= 2);
  const within: Kernel[] =
    trailing.length < directions.length ? [{ kernel: 'median', shape, x }] : [];
  return [
    ...interpolation(start),
    ...trailing.map((axis): Kernel => ({ kernel: 'median', shape, x, axis })),
    ...within,
    ...(knob('MED2', 0) ? within : []),
  ];
}
