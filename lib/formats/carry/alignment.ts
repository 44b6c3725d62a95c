/** Lays one file over another. North or the left may be at either end of an axis. */
import { Pacer } from '../../core/async/pacing.js';
import { copyBox } from '../../core/strided-copy.js';
import { stridesOf } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Metadata } from '../common/metadata.js';
import { bytesOf } from '../storage/numbers.js';
import { gridOf, PIXEL_TOLERANCE } from './grid.js';

type Vector = readonly number[];

/** In the world's coordinates: the centre of the first entry, and the step along each leading axis. */
interface Lattice {
  origin: Vector;
  steps: readonly Vector[];
}

function latticeOf(metadata: Partial<Metadata> = {}): Lattice | undefined {
  const rows = metadata.affine?.slice(0, 3);
  if (rows)
    return {
      origin: rows.map((row) => row[3]),
      steps: [0, 1, 2].map((axis) => rows.map((row) => row[axis])),
    };
  const transform = gridOf(metadata)?.transform;
  if (!transform) return undefined;
  const [x, a, b, y, d, e] = transform;
  return {
    origin: [x + (a + b) / 2, y + (d + e) / 2],
    steps: [
      [b, e],
      [a, d],
    ],
  };
}

function moved(point: Vector, step: Vector, times: number): Vector {
  return point.map((value, i) => value + times * step[i]);
}

function mirrored(source: Source, axes: readonly number[], signal?: AbortSignal): Source {
  return {
    shape: source.shape,
    async read({ start, shape }) {
      const opposite = start.map((at, axis) =>
        axes.includes(axis) ? source.shape[axis] - at - shape[axis] : at,
      );
      const { data } = await source.read({ start: opposite, shape });
      const [turned, strides] = [data.slice(), stridesOf(shape)];
      const backwards = {
        bytes: bytesOf(data),
        offset: axes.reduce((sum, axis) => sum + (shape[axis] - 1) * strides[axis], 0),
        strides: strides.map((stride, axis) => (axes.includes(axis) ? -stride : stride)),
      };
      const forwards = { bytes: bytesOf(turned), offset: 0, strides };
      await copyBox(shape, data.BYTES_PER_ELEMENT, backwards, forwards, new Pacer(signal));
      return { data: turned, shape };
    },
  };
}

/**
 * The source with its axes running as those of `target`, if it lies on the same grid or either is
 * not placed. Undefined if it lies elsewhere.
 */
export function aligned(
  source: Source,
  metadata: Partial<Metadata> | undefined,
  target: Partial<Metadata> | undefined,
  signal?: AbortSignal,
): Source | undefined {
  const [own, wanted] = [metadata, target].map(latticeOf);
  if (!own || own.origin.length !== wanted?.origin.length) return source;
  const allowed = PIXEL_TOLERANCE * Math.min(...wanted.steps.map((step) => Math.hypot(...step)));
  const isNear = (a: Vector, b: Vector, reach = 1): boolean =>
    reach * Math.hypot(...moved(a, b, -1)) <= allowed;
  const reversed: number[] = [];
  let { origin } = own;
  for (const [axis, step] of own.steps.entries()) {
    const reach = (source.shape.at(axis) ?? 1) - 1;
    if (isNear(step, wanted.steps[axis], reach)) continue;
    if (!isNear(moved(step, step, -2), wanted.steps[axis], reach)) return undefined;
    reversed.push(axis);
    origin = moved(origin, step, reach);
  }
  if (!isNear(origin, wanted.origin)) return undefined;
  return reversed.length > 0 ? mirrored(source, reversed, signal) : source;
}
