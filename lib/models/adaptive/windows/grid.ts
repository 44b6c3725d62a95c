/** Overlapping windows of one shape, and the weights that blend them into a seamless whole. */
import { entryCount, sliceCount, type Kind } from '../../../core/tensor.js';
import type { Settings, Task } from '../../problem.js';
import { axesWith, PROFILES } from '../profile.js';
import { isTable } from '../table.js';
import {
  LONGEST_SPECTRUM,
  MOST_WINDOW_SLICES,
  THINNEST_PLANE,
  TRAILING_OVERLAP,
  WINDOW,
  WINDOW_OVERLAP,
} from '../tuning.js';

/** The places of the windows along one axis. */
interface Cuts {
  starts: number[];
  /** For each window, its weight at each of its entries. They add up to 1 across windows. */
  ramps: Float64Array[];
}

export interface WindowGrid {
  /** The data's axis that each of a window's axes runs along. */
  axes: readonly number[];
  shape: readonly number[];
  cuts: readonly Cuts[];
  count: number;
}

function rowsFor(slices: number, columns: number, task: Task): number {
  if (columns === 1) return WINDOW.rows.line;
  if (slices < WINDOW.slices.shallow) return WINDOW.rows.shallow;
  return WINDOW.rows[slices > WINDOW.slices.deep ? 'deep' : task];
}

function hasDepth(shape: readonly number[], kind: Kind): boolean {
  return axesWith('depth', kind, shape.length).length > 0;
}

/** Which axes make the plane of a window, in each of the orientations whose results are averaged. */
function orientationsOf(shape: readonly number[], settings: Settings): number[][] {
  const axes = shape.map((_, axis) => axis);
  // Nothing is smooth across a table's columns.
  if (isTable({ shape, settings })) return [axes];
  const facing = (plane: number[]): number[] => [
    ...plane,
    ...axes.filter((axis) => !plane.includes(axis)),
  ];
  if (Math.min(shape[0], shape[1]) < THINNEST_PLANE) {
    return [
      facing(
        axes
          .toSorted((a, b) => shape[b] - shape[a])
          .slice(0, 2)
          .sort((a, b) => a - b),
      ),
    ];
  }
  if (hasDepth(shape, settings.kind) && shape[2] >= 4 * THINNEST_PLANE)
    return [
      [0, 1],
      [2, 0],
      [2, 1],
    ].map(facing);
  return [axes];
}

function cutAxis(length: number, size: number, overlap: number): Cuts {
  const count = length <= size ? 1 : Math.ceil((length - overlap) / (size - overlap));
  const starts = Array.from({ length: count }, (_, i) =>
    Math.round((i * (length - size)) / Math.max(1, count - 1)),
  );
  const bump = new Float64Array(size).map((_, i) => Math.sin((Math.PI * (i + 0.5)) / size) ** 2);
  const cover = new Float64Array(length);
  for (const start of starts) bump.forEach((weight, i) => (cover[start + i] += weight));
  return {
    starts,
    ramps: starts.map((start) => bump.map((weight, i) => weight / cover[start + i])),
  };
}

/** The smallest size that needs no more windows than `most` does. */
function evenSize(length: number, most: number, overlap: number): number {
  if (length <= most) return length;
  const count = Math.ceil((length - overlap) / (most - overlap));
  return Math.ceil((length - overlap) / count) + overlap;
}

function gridOf(
  shape: readonly number[],
  axes: readonly number[],
  { kind, task, effort }: Settings,
): WindowGrid {
  const lengths = axes.map((axis) => shape[axis]);
  const overlapOf = (size: number): number => Math.floor(TRAILING_OVERLAP * size);
  const limits = axes.map((axis, k) => {
    if (k < 2) return WINDOW.columns;
    const isSpectrum = axesWith('spectrum', kind, shape.length).includes(axis);
    return Math.min(lengths[k], isSpectrum ? LONGEST_SPECTRUM[task] : PROFILES[kind].window);
  });
  while (entryCount(limits.slice(2)) > MOST_WINDOW_SLICES) {
    const longest = limits.lastIndexOf(Math.max(...limits.slice(2)));
    limits[longest] = Math.floor(0.75 * limits[longest]);
  }
  limits[0] = rowsFor(entryCount(limits.slice(2)), lengths[1], task);
  const overlaps = limits.map((limit, k) =>
    k < 2 ? WINDOW_OVERLAP[effort === 'best' ? 'best' : 'normal'] : overlapOf(limit),
  );
  const sizes = lengths.map((length, k) => {
    if (k >= 2) return evenSize(length, limits[k], overlaps[k]);
    // Products work on whole vectors, so a side is a multiple of 4 or 16.
    const unit = k === 0 ? 4 : 16;
    return Math.min(length, Math.ceil(evenSize(length, limits[k], overlaps[k]) / unit) * unit);
  });
  const cuts = lengths.map((length, k) => cutAxis(length, sizes[k], overlaps[k]));
  return { axes, shape: sizes, cuts, count: entryCount(cuts.map(({ starts }) => starts.length)) };
}

export function windowGrids(shape: readonly number[], settings: Settings): WindowGrid[] {
  return orientationsOf(shape, settings).map((axes) => gridOf(shape, axes, settings));
}

/** The most numbers that the solvers hold, of all the windows in hand. */
export function windowNumbers(
  shape: readonly number[],
  { kind }: Settings,
  threads: number,
): number {
  const entries = entryCount(shape);
  const window = Math.min(
    entries,
    32 * 32 * Math.min(MOST_WINDOW_SLICES, Math.max(120, sliceCount(shape))),
  );
  const solvers = threads * (hasDepth(shape, kind) ? 3 : 1);
  return 14 * window * Math.min(solvers, Math.ceil((4 * entries) / window));
}

/** Writes a window's corner, and its ramps one after another, the first scaled by `share`. */
export function place(
  { cuts }: WindowGrid,
  index: number,
  share: number,
  origin: Float64Array,
  ramps: Float32Array | Float64Array,
): void {
  let [rest, end] = [index, ramps.length];
  for (let k = cuts.length - 1; k >= 0; k--) {
    const at = rest % cuts[k].starts.length;
    rest = Math.floor(rest / cuts[k].starts.length);
    origin[k] = cuts[k].starts[at];
    end -= cuts[k].ramps[at].length;
    ramps.set(k === 0 ? cuts[k].ramps[at].map((weight) => weight * share) : cuts[k].ramps[at], end);
  }
}
