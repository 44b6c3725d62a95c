/**
 * The paper's model as a fallback. It recovers exactly what is of low rank under the DFT, which the
 * adaptive model cannot, so the entries set aside decide between the two.
 */
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { FALLBACK_ENTRIES } from '../../footprint.js';
import { solvePaperModel } from '../../paper/solve.js';
import { cropData, type Scene, type Solution } from '../../scene.js';
import type { Holdout } from './holdout.js';

/** No trial is worth its time if the error is under this share of the data's spread, per gap. */
const STRUGGLING = 0.2;

/** The side of the trial's crop. A smaller one costs less, but shows low rank less well. */
const TRIAL_SIDE = 64;

/** The fallback is tried in full if its trial comes this near: it gains from seeing more. */
const PROMISING = 0.95;

export interface Comparison {
  scene: Scene;
  holdout: Holdout;
  /** The adaptive model's estimate without the entries set aside. */
  x: FloatArray;
}

export function solveFallback(scene: Scene): Promise<Solution> {
  const settings = { ...scene.settings, model: 'tctv' as const };
  return solvePaperModel({ ...scene, settings, onProgress: undefined });
}

async function showsPromise({ scene, holdout, x }: Comparison): Promise<boolean> {
  const { shape, data } = scene;
  const windowShape = shape.map((length, axis) =>
    axis < 2 ? Math.min(length, TRIAL_SIDE) : length,
  );
  if (2 * entryCount(windowShape) > data.length) return true;
  const origin = [0, 1].map((axis) => (shape[axis] - windowShape[axis]) >> 1);
  const window = await cropData(scene, origin, windowShape);
  const { estimate } = await solveFallback({ ...scene, shape: windowShape, data: window });
  const inCrop = (place: number): number => {
    const row = (Math.floor(place / shape[1]) % shape[0]) - origin[0];
    const column = (place % shape[1]) - origin[1];
    if (row < 0 || row >= windowShape[0] || column < 0 || column >= windowShape[1]) return NaN;
    const slice = Math.floor(place / (shape[0] * shape[1]));
    return estimate.x[(slice * windowShape[0] + row) * windowShape[1] + column];
  };
  const ours = holdout.error((place) => (Number.isNaN(inCrop(place)) ? NaN : x[place]));
  return PROMISING * holdout.error(inCrop) < ours;
}

/** The fallback's error on the entries set aside, if it is the smaller. */
export async function tryFallback(comparison: Comparison): Promise<number | undefined> {
  const { scene, holdout, x } = comparison;
  const { session, data, rate, slices } = scene;
  const ours = holdout.error((place) => x[place]);
  const struggles = ours > STRUGGLING * (1 - rate) * holdout.error(() => 0);
  if (!struggles || data.length > FALLBACK_ENTRIES) return undefined;
  if (!(await session.briefly(() => showsPromise(comparison)))) return undefined;
  return session.briefly(async () => {
    const { estimate } = await solveFallback(scene);
    const theirs = (place: number): number => estimate.x[place];
    return holdout.error(theirs) < ours ? holdout.error(theirs, slices?.scales) : undefined;
  });
}
