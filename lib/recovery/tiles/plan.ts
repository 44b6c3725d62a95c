/** The plan of a recovery: its settings, its tiles, and what the survey learned. */
import type { Float } from '../../core/floats.js';
import { discard } from '../../core/session.js';
import { tensorSource } from '../../core/source.js';
import { entryCount, type FloatArray } from '../../core/tensor.js';
import { wholeWindow, type Source } from '../../core/window.js';
import type { StripFitter } from '../../models/adaptive/fit.js';
import { REVISION, type SceneModel } from '../../models/adaptive/model.js';
import { PROFILES } from '../../models/adaptive/profile.js';
import { OWN_SAMPLE, SAMPLE_BLOCKS } from '../../models/adaptive/tuning.js';
import type { Bounds, Control, Settings } from '../../models/problem.js';
import { markedSource } from '../request/marking.js';
import type { Request } from '../request/request.js';
import { makeCoarseFill, type CoarseFill } from '../survey/coarse-fill.js';
import { CoarseMeans } from '../survey/coarse-means.js';
import type { GapMap } from '../survey/gap-map.js';
import { quickSamples, samplesOf } from '../survey/samples.js';
import { surveyOf, type Survey } from '../survey/survey.js';
import { Tally } from '../survey/tally.js';
import { cutShape, largestTile, TILE_ENTRIES, tileCount, withRoomFor, type Tiling } from './cut.js';
import { LEFT } from './left.js';
import { gathered, planMosaic, type Mosaic } from './mosaic.js';
import { unlinkedAxes } from './paper.js';

/**
 * All that is needed, besides the data, to solve any tile anywhere. Plain JSON. Threads and memory
 * have no say in it, which is why they cannot change a result.
 */
export interface Plan extends Tiling {
  version: 1;
  /** Of what the tiles cut: the data, or its mosaic. */
  shape: readonly number[];
  settings: Settings;
  float: Float;
  warnings: string[];
  /** Some entries may be marked as not to be filled. */
  leaves?: true;
  /** Present when data with wide gaps is cut. */
  guide?: CoarseFill;
  mosaic?: Mosaic;
  /** On every value that is changed. */
  bounds?: Bounds;
  floor?: number;
  /** Present where the models work in logarithms, whether asked to or chosen. */
  scale?: 'log';
  /** Of the models that made it. Formats 1 and 2 of the job folder have none. */
  revision?: number;
  /** Of the adaptive model. */
  scene?: SceneModel;
}

export function shapeOfData({ shape, mosaic }: Pick<Plan, 'shape' | 'mosaic'>): readonly number[] {
  return mosaic?.sceneShape ?? shape;
}

/** The settings, with the scale that was chosen. */
export function settingsOf({ settings, scale }: Plan): Settings {
  return scale ? { ...settings, scale } : settings;
}

/** What the tiles are cut from, given the marked data. */
export function tiledSource(
  { mosaic, float }: Plan,
  marked: Source<FloatArray>,
  signal?: AbortSignal,
): Source<FloatArray> {
  return mosaic ? gathered(mosaic, marked, float, signal) : marked;
}

/** What is known of a plan before the data has been read. */
export type Outline = Pick<Plan, 'shape' | 'settings' | 'spans' | 'float'>;

/** The lanes that will solve the tiles, and can fit strips before that. */
interface Helpers {
  open(tiles: number): Promise<void>;
  fitStrips: StripFitter;
}

/** The coarse fill's size as a share of a tile's: a finer one costs time and a larger plan. */
const COARSE_SHARE = 1 / 20;

/** The paper's models may have far smaller tiles, and the coarse fill must fit in the memory of one. */
const PAPER_COARSE_SHARE = 1 / 2;

/** The share for the least data that is worth a mosaic. Below it the paper's model may be tried on the whole. */
const MOSAIC_SHARE = 0.3;

/** The other models need true rows and columns, a generic tensor's rows and columns may be variables, and distances need the scene. */
function suitsMosaic({ task, model, kind, directions, maxDistance }: Settings): boolean {
  const isLocal = model === 'adaptive' && [0, 1].every((axis) => directions.includes(axis));
  return task === 'complete' && isLocal && !PROFILES[kind].abstract && maxDistance === undefined;
}

/** A lone tile fits the model on itself as it is solved, which spares it a second pass of every step. */
function isOwnSample({ shape, spans, settings: { task } }: Plan, missing = 0): boolean {
  const isSmall = shape[0] * shape[1] <= OWN_SAMPLE.samples * SAMPLE_BLOCKS.complete.pixels;
  return (
    tileCount({ spans }) === 1 && (task === 'denoise' || isSmall || missing > OWN_SAMPLE.missing)
  );
}

/** The plan with this revision's scene model. `gaps` has their map, and their share of the whole data. */
export async function withSceneModel(
  plan: Plan,
  values: Source,
  { gapRules }: Request,
  control: Control,
  helpers: Helpers,
  gaps?: { map: GapMap; share: number },
): Promise<Plan> {
  const revised = { ...plan, revision: REVISION };
  if (plan.settings.model !== 'adaptive') return revised;
  if (isOwnSample(plan, gaps?.share)) return { ...revised, scene: {} };
  const { signal } = control;
  // Their threads start while the model is fitted.
  await helpers.open(tileCount(plan));
  let marked = tiledSource(plan, markedSource(values, gapRules, signal, LEFT), signal);
  // Each crop of a mosaic is many reads, and a lone tile has its memory to spare.
  const whole =
    plan.mosaic && tileCount(plan) === 1 && (await marked.read(wholeWindow(plan.shape)));
  if (whole) marked = tensorSource(whole);
  const samples = samplesOf({ plan, marked, map: plan.mosaic ? undefined : gaps?.map, signal });
  const { fit } = await import('../../models/adaptive/fit.js');
  const scene = await fit(samples, settingsOf(plan), control, helpers.fitStrips);
  if (whole) discard(whole.data);
  return { ...revised, scene };
}

/** Where the user has not said, held-out entries of a sample decide. */
async function worksInLogarithms(
  plan: Plan,
  values: Source,
  { gapRules }: Request,
  { map, isSkewed }: Survey,
  control: Control,
): Promise<boolean> {
  const { settings, floor, mosaic } = plan;
  if (settings.scale) return settings.scale === 'log';
  if (!floor || !isSkewed || settings.task !== 'complete') return false;
  const { signal } = control;
  const marked = tiledSource(plan, markedSource(values, gapRules, signal, LEFT), signal);
  const samples = quickSamples({ plan, marked, map: mosaic ? undefined : map, signal });
  const { fillsBetterInLogarithms } = await import('../../models/adaptive/validation/scale.js');
  return fillsBetterInLogarithms(samples, settings, control);
}

/** A plan as far as the survey alone decides it. */
interface Draft {
  plan: Plan;
  found: Survey;
  /** Present where the plan needs a guide. Nothing has been read into it. */
  coarse?: CoarseMeans;
}

/** Decides the tiles, of at most `largest` entries where the shape allows. */
export async function draftPlan(tally: Tally, largest = TILE_ENTRIES): Promise<Draft> {
  const { settings, signal } = tally.request;
  const found = surveyOf(tally);
  const { float, missing, left, map, bounds, floor, warnings } = found;
  const mosaic =
    suitsMosaic(settings) && entryCount(tally.shape) > MOSAIC_SHARE * largest
      ? await planMosaic(map, tally.shape, signal)
      : undefined;
  const { shape } = mosaic ?? tally;
  const spans = cutShape(shape, settings, largest);
  const plan: Plan = { version: 1, shape: [...shape], settings, float, spans, warnings };
  if (mosaic) plan.mosaic = mosaic;
  if (left > 0 || settings.maxDistance !== undefined) plan.leaves = true;
  if (bounds) plan.bounds = bounds;
  if (floor) plan.floor = floor;

  const cutsSlices = spans.slice(2).some(({ length }) => length > 1);
  const mayNeedSeeds = cutsSlices || map.mayHaveVoids(shape) || unlinkedAxes(plan).length > 0;
  if (tileCount(plan) === 1 || missing === 0 || !mayNeedSeeds) return { plan, found };
  const most = settings.tiled ? PAPER_COARSE_SHARE * entryCount(largestTile(plan)) : Infinity;
  const coarse = new CoarseMeans(shape, settings.kind, Math.min(most, COARSE_SHARE * largest));
  return { plan, found, coarse };
}

/** The passes over the data that others have made already. */
export interface Passes {
  tally?: Tally;
  means?: readonly CoarseMeans['state'][];
}

/** Surveys the data, decides its tiles and fits the scene model. */
export async function makePlan(
  values: Source,
  request: Request,
  threads: number,
  helpers: Helpers,
  largest?: number,
  { tally, means }: Passes = {},
): Promise<Plan> {
  const { settings, gapRules, signal } = request;
  tally ??= await new Tally(values.shape, request).read(values, threads);
  const { plan, found, coarse } = await draftPlan(tally, largest);
  const control = { threads, signal };
  if (coarse) {
    if (means) for (const block of means) coarse.merge(block);
    else
      await coarse.read(tiledSource(plan, markedSource(values, gapRules, signal), signal), signal);
    plan.guide = await makeCoarseFill(coarse, settings, control);
  }
  const gaps = { map: found.map, share: found.missing / entryCount(values.shape) };
  if (await worksInLogarithms(plan, values, request, found, control)) plan.scale = 'log';
  const fitted = await withSceneModel(plan, values, request, control, helpers, gaps);
  return { ...fitted, spans: withRoomFor(fitted.scene?.shift ?? 0, fitted) };
}
