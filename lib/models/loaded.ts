/** What a model is given in the solver's units, and what it gives back. */
import type { Session } from '../core/session.js';
import { entryCount, type FloatArray } from '../core/tensor.js';
import type { Findings, Progress, Settings, Summary, Tile } from './problem.js';

/** For each slice: the stack holds (value − offset) / scale, of the value or of its logarithm. */
export interface Units {
  offsets: Float64Array;
  scales: Float64Array;
}

/** The extent of the observed values, in the stack's units. */
export interface Extent {
  observed: number;
  /** The least and greatest, leaving out the extreme ones. */
  least: number;
  greatest: number;
  /** The same two for each slice. Without observations, the first is the greater. */
  ends: Float64Array;
  /** The count of those that lie far beyond all the others, such as hot pixels. */
  extreme: number;
}

/** A tile in the solver's units and layout. */
export interface LoadedTile {
  session: Session;
  settings: Settings;
  shape: readonly number[];
  /** A stack whose values span about 1, with NaN at the gaps. A model may overwrite it. */
  data: FloatArray;
  /** The share of entries observed. */
  rate: number;
  extent: Extent;
  /** The tile as it was given, and the way from its units to the stack's. */
  given: Tile;
  units: Units;
  onProgress?: (progress: Progress) => void;
}

/** A result, and which of the user's values it replaces. */
export interface Estimate {
  x: FloatArray;
  replace: 'gaps' | 'outliers' | 'all';
  /** Non-zero at the outliers, and NaN where the user's value stays. */
  outlying?: FloatArray;
  /** The error expected of each entry. */
  uncertainty?: FloatArray;
}

export type Convergence = Pick<Summary, 'status' | 'residuals' | 'tolerance'>;

/** What a model found. The findings are in the user's units. */
export interface Solution extends Findings, Convergence, Pick<Summary, 'model' | 'methods'> {
  estimate: Estimate;
  warnings?: string[];
}

/** The tile's bounds in a slice's units, infinite where there is none. */
export function boundsOf({ given, units, settings }: LoadedTile, slice: number): number[] {
  const { bounds = [-Infinity, Infinity] } = given;
  const inScale = (bound: number): number =>
    settings.scale === 'log' ? Math.log(Math.max(0, bound)) : bound;
  return bounds.map((bound) =>
    Math.abs(bound) < Number.MAX_VALUE
      ? (inScale(bound) - units.offsets[slice]) / units.scales[slice]
      : bound * Infinity,
  );
}

/** A value of a slice of the stack, in the user's units. */
export function userValue(
  { units, settings }: Pick<LoadedTile, 'units' | 'settings'>,
  slice: number,
  value: number,
): number {
  const inScale = units.offsets[slice] + units.scales[slice] * value;
  return settings.scale === 'log' ? Math.exp(inScale) : inScale;
}

/** What a small step in a slice of the stack is in the user's units. In logarithms that depends on the value: by default, a typical one. */
export function unitAt(
  tile: Pick<LoadedTile, 'units' | 'settings'>,
  slice: number,
  value = 0,
): number {
  return (
    tile.units.scales[slice] * (tile.settings.scale === 'log' ? userValue(tile, slice, value) : 1)
  );
}

/** For a model that had nothing to iterate on. */
export function noIterations({ tolerance = 0 }: Settings): Convergence {
  return { status: 'converged', residuals: [], tolerance };
}

/** The same tile, for work that takes the progress from one fraction to another. */
export function withProgress<Own extends LoadedTile>(tile: Own, from: number, to: number): Own {
  const { onProgress } = tile;
  return {
    ...tile,
    onProgress: (progress: Progress) =>
      onProgress?.({ ...progress, fraction: from + (to - from) * progress.fraction }),
  };
}

/** A copy of a box of the tile's data, whose corner lies at a row and a column. */
export async function cropData(
  { session, shape, data }: LoadedTile,
  corner: readonly number[],
  windowShape: readonly number[],
): Promise<FloatArray> {
  const [window, origin] = [session.floats(entryCount(windowShape)), session.doubles(shape.length)];
  origin.set(corner);
  const axes = [...shape.keys()];
  await session.run([{ kernel: 'window', shape, x: data, windowShape, window, origin, axes }]);
  return window;
}
