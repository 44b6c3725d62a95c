/** Compares the grids of two files, and lays one over the other. North or the left may be at either end of an axis. */
import { Pacer } from '../../core/async/pacing.js';
import { copyBox } from '../../core/strided-copy.js';
import { stridesOf } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Metadata } from '../common/metadata.js';
import { roleOf, timesOf, type Role } from '../netcdf/axes.js';
import { bytesOf } from '../storage/numbers.js';
import { PIXEL_TOLERANCE, positionsOf } from './coordinates.js';
import { gridOf } from './grid.js';

type Vector = readonly number[];
type Described = Partial<Metadata>;

export interface Comparison {
  /** How they differ, if they do not lie on one grid. */
  difference?: string;
  /** The axes of the first that run the other way. */
  reversed: number[];
}

const ORIGINS = 'their origins differ';
const SIZES = 'their pixel sizes differ';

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

function compareLattices(shape: Vector, own?: Lattice, wanted?: Lattice): Comparison {
  const reversed: number[] = [];
  if (!own || own.origin.length !== wanted?.origin.length) return { reversed };
  const allowed = PIXEL_TOLERANCE * Math.min(...wanted.steps.map((step) => Math.hypot(...step)));
  const isNear = (a: Vector, b: Vector, reach = 1): boolean =>
    reach * Math.hypot(...moved(a, b, -1)) <= allowed;
  let { origin } = own;
  for (const [axis, step] of own.steps.entries()) {
    const length = shape.at(axis) ?? 1;
    if (isNear(step, wanted.steps[axis], length - 1)) continue;
    if (!isNear(moved(step, step, -2), wanted.steps[axis], length - 1))
      return { reversed, difference: SIZES };
    reversed.push(axis);
    origin = moved(origin, step, length - 1);
  }
  return { reversed, difference: isNear(origin, wanted.origin) ? undefined : ORIGINS };
}

interface Ruler {
  axis: number;
  /** The position of each of so many entries. */
  positions: (length: number) => Vector | undefined;
}

/** The axis with a role, if the file says where its entries lie. */
function rulerOf(metadata: Described, role: Role): Ruler | undefined {
  const { dataset } = metadata;
  if (dataset) {
    const axis = dataset.dimensions.findIndex((it) => roleOf(it) === role);
    const dimension = dataset.dimensions[axis];
    if (axis < 0 || !dimension.coordinates) return undefined;
    // Bare row and column numbers place nothing.
    const isCount =
      !dimension.attributes?.units &&
      dimension.coordinates.every(
        (it, i, [first]) => first <= 1 && first >= 0 && it === Math.round(first) + i,
      );
    if (isCount) return undefined;
    return {
      axis,
      positions: () => (role === 'time' ? timesOf(dimension) : positionsOf(dimension, dataset)),
    };
  }
  const [x, a, b, y, d, e] = gridOf(metadata)?.transform ?? [];
  if (b !== 0 || d !== 0 || (role !== 'x' && role !== 'y')) return undefined;
  const [axis, edge, step] = role === 'x' ? [1, x, a] : [0, y, e];
  return { axis, positions: (length) => Array.from({ length }, (_, i) => edge + (i + 0.5) * step) };
}

function coincide(a: Vector, b: Vector): boolean {
  // Coordinates are often kept in single precision.
  const allowed = (i: number): number =>
    PIXEL_TOLERANCE * Math.abs(b[i] - (b[i + 1] ?? b[i - 1] ?? 0)) + 2 ** -23 * Math.abs(b[i]);
  return a.every((position, i) => Math.abs(position - b[i]) <= allowed(i));
}

/** Axis by axis, so that they need be neither evenly spaced nor in the same order. */
function compareRulers(shape: Vector, own: Described, wanted: Described): Comparison {
  const reversed: number[] = [];
  let difference: string | undefined;
  for (const role of ['y', 'x', 'z', 'time'] as const) {
    const [first, second] = [own, wanted].map((it) => rulerOf(it, role));
    if (!first) continue;
    const [a, b] = [first, second].map((it) => it?.positions(shape[first.axis]));
    if (!a || a.length !== b?.length || a.length !== shape[first.axis] || coincide(a, b)) continue;
    if (coincide(a.toReversed(), b)) reversed.push(first.axis);
    // Levels and times come in too many units for a mismatch to mean much.
    else if (role === 'y' || role === 'x') difference = 'their coordinates differ';
  }
  return { reversed, difference };
}

/** Compares two files that both say where they lie. `shape` is that of the first. */
export function compareGrids(
  shape: Vector,
  own: Described = {},
  wanted: Described = {},
): Comparison {
  const [first, second] = [own, wanted].map(gridOf);
  // Degrees on two datums hardly differ, and those of a NetCDF file are often only taken for WGS 84.
  const areDegrees = first?.isGeographic && second?.isGeographic;
  if (first?.epsg && second?.epsg && first.epsg !== second.epsg && !areDegrees)
    return { reversed: [], difference: 'their projections differ' };
  const [a, b] = [own, wanted].map(latticeOf);
  // Only lattices tell of a grid that is rotated, or whose rows are the other's columns.
  const isRotated = a && b && [first, second].some((grid) => grid?.transform?.[2] !== 0);
  return (own.dataset ?? wanted.dataset) && !isRotated
    ? compareRulers(shape, own, wanted)
    : compareLattices(shape, a, b);
}

/** How two files of one shape differ in where they lie, if they are not placed exactly alike. */
export function gridDifference(shape: Vector, a: Described, b: Described): string | undefined {
  const [first, second] = [a, b].map(gridOf);
  if (!first?.transform !== !second?.transform) return 'only one of them is georeferenced';
  if (first?.system !== second?.system) return 'their projections differ';
  const { difference, reversed } = compareGrids(shape, a, b);
  return difference ?? (reversed.length > 0 ? 'they run in opposite directions' : undefined);
}

/** How many pixels of `fine` lie along each side of one of `coarse`, whose shape is given. NaN unless their grids are nested. */
export function nestingOf(shape: Vector, coarse: Described, fine: Described): number {
  const [own, wanted] = [coarse, fine].map(gridOf);
  if (!own?.transform || !wanted?.transform || own.system !== wanted.system) return NaN;
  const { transform } = wanted;
  const factor = Math.round(own.transform[1] / transform[1]);
  const [allowed, reach] = [PIXEL_TOLERANCE * Math.abs(transform[1]), Math.max(shape[0], shape[1])];
  // Items 0 and 3 are the corner, and the others the steps.
  const offBy = (item: number, i: number): number =>
    i % 3 === 0 ? item - transform[i] : reach * (item - factor * transform[i]);
  return own.transform.every((item, i) => Math.abs(offBy(item, i)) <= allowed) ? factor : NaN;
}

/** Compares only evenly spaced grids, and not their projections. */
export function compareEvenGrids(shape: Vector, own?: Described, wanted?: Described): Comparison {
  return compareLattices(shape, latticeOf(own), latticeOf(wanted));
}

/**
 * The source with its axes running as those of `target`, if it lies on the same grid or either is
 * not placed. Undefined if it lies elsewhere.
 */
export function aligned(
  source: Source,
  metadata: Described | undefined,
  target: Described | undefined,
  signal?: AbortSignal,
  compare = compareGrids,
): Source | undefined {
  const { difference, reversed } = compare(source.shape, metadata, target);
  if (difference) return undefined;
  return reversed.length > 0 ? mirrored(source, reversed, signal) : source;
}
