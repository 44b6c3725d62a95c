import type { Float } from '../../core/floats.js';
import type { Source } from '../../core/window.js';
import type { Control, Settings } from '../../models/problem.js';
import type { Marks } from '../request/gaps.js';
import { makeGuide, type Guide } from '../survey/coarse-fill.js';
import { CellMeans } from '../survey/coarse-means.js';
import { survey } from '../survey/survey.js';
import { BLOCK_ENTRIES, blockCount, cutShape, type Layout } from './cut.js';

/**
 * All that is needed, besides the data, to solve any block anywhere. Plain JSON. Threads and memory
 * have no say in it, which is why they cannot change a result.
 */
export interface Plan extends Layout {
  version: 1;
  shape: readonly number[];
  settings: Settings;
  float: Float;
  warnings: string[];
  /** Present when data with gaps is cut. */
  guide?: Guide;
}

/** The guide's size as a share of a block's: a finer one costs time and a larger plan. */
const GUIDE_SHARE = 1 / 20;

/** Surveys the data and decides its blocks, of at most `largest` entries where the shape allows. */
export async function makePlan(
  values: Source,
  marks: Marks,
  settings: Settings,
  control: Control,
  largest = BLOCK_ENTRIES,
): Promise<Plan> {
  const { shape } = values;
  const spans = cutShape(shape, settings, largest);
  const isCut = blockCount({ spans }) > 1;
  const cells = isCut ? new CellMeans(shape, settings.kind, GUIDE_SHARE * largest) : undefined;
  const { float, missing, warnings } = await survey(values, marks, settings, cells, control.signal);
  const plan: Plan = { version: 1, shape: [...shape], settings, float, spans, warnings };
  if (cells && missing > 0) plan.guide = await makeGuide(cells, settings, control);
  return plan;
}
