/** The moments of the whole scene: learned once for the plan, and brought into each tile's units. */
import type { Moments } from '../../problem.js';
import {
  noIterations,
  unitsOfSlice,
  type Scene,
  type Solution,
  type Variables,
} from '../../scene.js';
import { levelBands } from '../bands.js';
import { Census } from './census.js';
import { FEWEST_OBSERVED, learnVariables } from './kriging.js';

/** Stands in for a model, on crops from all over the scene. */
export async function measureMoments(given: Scene): Promise<Solution> {
  const scene = { ...given, slices: await levelBands(given) };
  const [{ slices, moments }] = await learnVariables(scene, await Census.take(scene));
  const units = slices.map((slice) => unitsOfSlice(scene, slice));
  const [offsets, scales] = [units.map(({ offset }) => offset), units.map(({ scale }) => scale)];
  const values = Buffer.from(moments.slice().buffer).toString('base64');
  const estimate = { x: scene.data.fill(0), replace: 'gaps' } as const;
  return {
    ...noIterations(scene.settings),
    estimate,
    moments: { slices, values, offsets, scales },
  };
}

function variablesOf(scene: Scene, { slices, values, offsets, scales }: Moments): Variables {
  const n = slices.length;
  const moments = scene.session.doubles(n + 2 * n * n);
  Buffer.from(moments.buffer, moments.byteOffset, moments.byteLength).write(values, 'base64');
  const ratios = slices.map((slice, k) => {
    const { offset, scale } = unitsOfSlice(scene, slice);
    moments[k] = (offsets[k] + scales[k] * moments[k] - offset) / scale;
    return scale / scales[k];
  });
  for (let i = 0; i < 2 * n * n; i++)
    moments[n + i] *= ratios[Math.floor(i / n) % n] * ratios[i % n];
  return { slices, moments };
}

/** A tile learns for itself if it has observed a slice that the crops missed. */
export async function withSceneMoments(given: Scene): Promise<{ scene: Scene; census: Census }> {
  const { moments } = given.tile;
  const census = await Census.take(given);
  const isMissed = (count: number, slice: number): boolean =>
    count >= FEWEST_OBSERVED && !moments?.slices.includes(slice);
  if (!moments || census.inSlices.some(isMissed)) return { scene: given, census };
  const foreseen = new Set(moments.slices.filter((slice) => census.inSlices[slice] === 0));
  const scene = { ...given, variables: [variablesOf(given, moments)], foreseen };
  return { scene, census: await Census.take(scene) };
}
