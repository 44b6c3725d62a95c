/** The adaptive model: t-CTV with its transform, weights and edges learned from the data itself. */
import type { Scene, Solution } from '../scene.js';
import { levelBands } from './bands.js';
import { completeAdaptively } from './gaps/complete.js';
import { denoiseAdaptively } from './noise/denoise.js';

/** Levelled bands lie about zero with a spread of 1. */
const LEVELLED_RANGE = [-3, 3] as const;

export async function solveAdaptive(given: Scene): Promise<Solution> {
  const slices = await levelBands(given);
  const scene = slices ? { ...given, slices, range: LEVELLED_RANGE } : given;
  const solve = scene.settings.task === 'complete' ? completeAdaptively : denoiseAdaptively;
  const solution = await solve(scene);
  return { ...solution, estimate: { ...solution.estimate, slices } };
}
