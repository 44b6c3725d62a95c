/**
 * The paper's model as a rival. It recovers exactly what is of low rank under the DFT, which the
 * adaptive model cannot, so the entries set aside decide between the two.
 */
import { entryCount, type FloatArray } from '../../core/tensor.js';
import { RIVAL_ENTRIES } from '../footprint.js';
import { solveConvex } from '../paper/solve.js';
import type { Scene, Solution } from '../scene.js';
import type { SliceUnits } from '../units.js';
import type { Holdout } from './holdout.js';

/** No trial is worth its time if the error is under this share of the data's spread, per gap. */
const STRUGGLING = 0.2;

/** The side of the trial's crop. A smaller one costs less, but shows low rank less well. */
const TRIAL_SIDE = 64;

/** The rival is tried in full if its trial comes this near: it gains from seeing more. */
const PROMISING = 0.95;

export interface Contest {
  scene: Scene;
  holdout: Holdout;
  /** The adaptive model's estimate without the entries set aside. */
  x: FloatArray;
  units?: SliceUnits;
}

export function solveRival(scene: Scene): Promise<Solution> {
  const settings = { ...scene.settings, model: 'tctv' as const };
  return solveConvex({ ...scene, settings, onProgress: undefined });
}

async function showsPromise({ scene, holdout, x }: Contest): Promise<boolean> {
  const { session, shape, data } = scene;
  const tileShape = shape.map((length, axis) => (axis < 2 ? Math.min(length, TRIAL_SIDE) : length));
  if (2 * entryCount(tileShape) > data.length) return true;
  const origin = session.doubles(shape.length);
  for (const axis of [0, 1]) origin[axis] = (shape[axis] - tileShape[axis]) >> 1;
  const tile = session.floats(entryCount(tileShape));
  await session.run([
    { kernel: 'tile', shape, x: data, tileShape, tile, origin, axes: shape.map((_, axis) => axis) },
  ]);
  const { estimate } = await solveRival({ ...scene, shape: tileShape, data: tile });
  const inCrop = (place: number): number => {
    const row = (Math.floor(place / shape[1]) % shape[0]) - origin[0];
    const column = (place % shape[1]) - origin[1];
    if (row < 0 || row >= tileShape[0] || column < 0 || column >= tileShape[1]) return NaN;
    const slice = Math.floor(place / (shape[0] * shape[1]));
    return estimate.x[(slice * tileShape[0] + row) * tileShape[1] + column];
  };
  const ours = holdout.error((place) => (Number.isNaN(inCrop(place)) ? NaN : x[place]));
  return PROMISING * holdout.error(inCrop) < ours;
}

/** The rival's error on the entries set aside, if it is the smaller. */
export async function challenge(contest: Contest): Promise<number | undefined> {
  const { scene, holdout, x, units } = contest;
  const { session, data, rate } = scene;
  const ours = holdout.error((place) => x[place]);
  const struggles = ours > STRUGGLING * (1 - rate) * holdout.error(() => 0);
  if (!struggles || data.length > RIVAL_ENTRIES) return undefined;
  if (!(await session.briefly(() => showsPromise(contest)))) return undefined;
  return session.briefly(async () => {
    const { estimate } = await solveRival(scene);
    const theirs = (place: number): number => estimate.x[place];
    return holdout.error(theirs) < ours ? holdout.error(theirs, units?.scales) : undefined;
  });
}
