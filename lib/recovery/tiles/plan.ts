/** The plan of a recovery: its settings, its tiles, and what the survey learned. */
import type { Float } from '../../core/floats.js';
import type { Source } from '../../core/window.js';
import type { Known, Settings } from '../../models/problem.js';
import { markedSource } from '../request/gaps.js';
import type { Request } from '../request/request.js';
import { makeCoarseFill, type CoarseFill } from '../survey/coarse-fill.js';
import { CoarseMeans } from '../survey/coarse-means.js';
import { measureSceneMoments } from '../survey/scene-moments.js';
import { measureSceneNoise } from '../survey/scene-noise.js';
import { survey } from '../survey/survey.js';
import { cutShape, TILE_ENTRIES, tileCount, type Tiling } from './cut.js';

/**
 * All that is needed, besides the data, to solve any tile anywhere. Plain JSON. Threads and memory
 * have no say in it, which is why they cannot change a result.
 */
export interface Plan extends Tiling, Known {
  version: 1;
  shape: readonly number[];
  settings: Settings;
  float: Float;
  warnings: string[];
  /** Some entries may be marked as not to be filled. */
  leaves?: true;
  /** Present when data with gaps is cut. */
  guide?: CoarseFill;
}

/** What is known of a plan before the data has been read. */
export type Outline = Pick<Plan, 'shape' | 'settings' | 'spans' | 'float'>;

/** The coarse fill's size as a share of a tile's: a finer one costs time and a larger plan. */
const COARSE_SHARE = 1 / 20;

/** The same for the crops on which the noise is measured. */
const NOISE_SHARE = 1 / 4;

/** Surveys the data and decides its tiles, of at most `largest` entries where the shape allows. */
export async function makePlan(
  values: Source,
  request: Request,
  threads: number,
  largest = TILE_ENTRIES,
): Promise<Plan> {
  const { shape } = values;
  const { settings, signal } = request;
  const spans = cutShape(shape, settings, largest);
  const isCut = tileCount({ spans }) > 1;
  const coarse = isCut ? new CoarseMeans(shape, settings.kind, COARSE_SHARE * largest) : undefined;
  const { float, missing, left, bounds, warnings } = await survey(values, request, coarse);
  const plan: Plan = { version: 1, shape: [...shape], settings, float, spans, warnings };
  if (left > 0 || settings.maxDistance !== undefined) plan.leaves = true;
  if (bounds) plan.bounds = bounds;
  if (coarse && missing > 0)
    plan.guide = await makeCoarseFill(coarse, settings, { threads, signal });
  if (!isCut) return plan;
  const [marked, control] = [markedSource(values, request.gapRules, signal), { threads, signal }];
  if (settings.task === 'denoise')
    plan.noise = await measureSceneNoise(marked, plan, NOISE_SHARE * largest, control);
  else plan.moments = await measureSceneMoments(marked, plan, control);
  return plan;
}
