/** What a model is given in the solver's units, and what it gives back. */
import type { Session } from '../core/session.js';
import { entryCount, type FloatArray } from '../core/tensor.js';
import type { Findings, Progress, Settings, Summary, Tile } from './problem.js';
import type { Estimate, SliceUnits, Units } from './units.js';

/** Some slices, and what the kernel `moments` gives for them. */
export interface Variables {
  slices: number[];
  moments: Float64Array;
}

/** A tile in the solver's units and layout. */
export interface Scene {
  session: Session;
  settings: Settings;
  shape: readonly number[];
  /** A stack with values of about 1, and NaN at the gaps. A model may overwrite it. */
  data: FloatArray;
  /** The share of entries observed. */
  rate: number;
  /** The least and greatest values, but for extreme ones. */
  range: readonly [number, number];
  /** The tile as it was given, and the way from its units to the stack's. */
  tile: Tile;
  units: Units;
  slices?: SliceUnits;
  /** The whole scene's moments, and the slices that they know though this tile has lost them. */
  variables?: Variables[];
  foreseen?: ReadonlySet<number>;
  onProgress?: (progress: Progress) => void;
}

export type Convergence = Pick<Summary, 'status' | 'residuals' | 'tolerance'>;

/** What a model found. `estimatedError` is in the solver's units, and noise is in the user's. */
export interface Solution
  extends Findings, Convergence, Pick<Summary, 'noise' | 'moments' | 'model'> {
  estimate: Estimate;
  warnings?: string[];
}

/** A slice's value v is offset + scale · v to the user. */
export function unitsOfSlice(
  { units, slices }: Pick<Scene, 'units' | 'slices'>,
  slice: number,
): Units {
  return {
    offset: units.offset + units.scale * (slices?.offsets[slice] ?? 0),
    scale: units.scale * (slices?.scales[slice] ?? 1),
  };
}

/** The tile's bounds in a slice's units, infinite where there is none. */
export function boundsOf(scene: Scene, slice: number): number[] {
  const { offset, scale } = unitsOfSlice(scene, slice);
  const { bounds = [-Infinity, Infinity] } = scene.tile;
  return bounds.map((bound) =>
    Math.abs(bound) < Number.MAX_VALUE ? (bound - offset) / scale : bound * Infinity,
  );
}

/** For a model that had nothing to iterate on. */
export function noIterations({ tolerance = 0 }: Settings): Convergence {
  return { status: 'converged', residuals: [], tolerance };
}

/** The same scene, for work that takes the progress from one fraction to another. */
export function withProgress(scene: Scene, from: number, to: number): Scene {
  const { onProgress } = scene;
  return {
    ...scene,
    onProgress: (progress) =>
      onProgress?.({ ...progress, fraction: from + (to - from) * progress.fraction }),
  };
}

/** A copy of a box of the scene's data, whose corner lies at a row and a column. */
export async function cropData(
  { session, shape, data }: Scene,
  corner: readonly number[],
  windowShape: readonly number[],
): Promise<FloatArray> {
  const [window, origin] = [session.floats(entryCount(windowShape)), session.doubles(shape.length)];
  origin.set(corner);
  const axes = [...shape.keys()];
  await session.run([{ kernel: 'window', shape, x: data, windowShape, window, origin, axes }]);
  return window;
}
