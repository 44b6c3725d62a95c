/** The survey in blocks of rows, which workers read side by side. */
import { entryCount } from '../../core/tensor.js';
import { slabs, wholeWindow, type Window } from '../../core/window.js';
import { READ_ENTRIES } from '../../recovery/request/marking.js';
import { Tally } from '../../recovery/survey/tally.js';
import { largestTile } from '../../recovery/tiles/cut.js';
import { draftPlan } from '../../recovery/tiles/plan.js';
import { fingerprintOf, isInPieces } from '../folder/identity.js';
import { freshOutline, type Inputs } from '../inputs.js';
import type { Merged, Surveyed } from './order.js';

/** Blocks of a multiple of `unit` rows. One that is lower than a tile would fetch a store's chunks too often. */
function blocksOf(inputs: Inputs, unit: number, largest?: number): Window[] {
  const { shape } = inputs.values;
  const [least] = largestTile(freshOutline(inputs, largest));
  const rows = unit * Math.ceil(least / unit);
  return [...slabs(wholeWindow(shape), rows * entryCount(shape.slice(1)))];
}

/** They hold the very pieces of one pass. None where there is nothing to share, or the `earlier` fingerprint cannot be. */
export function surveyBlocks(inputs: Inputs, largest?: number, earlier?: string): Window[] {
  const [piece] = slabs(wholeWindow(inputs.values.shape), READ_ENTRIES);
  const blocks = blocksOf(inputs, piece.shape[0], largest);
  return blocks.length > 1 && isInPieces(earlier) ? blocks : [];
}

/** Throws what the survey refuses. */
export async function mergeBlocks(
  results: readonly Surveyed[],
  inputs: Inputs,
  largest?: number,
): Promise<Merged> {
  const data = fingerprintOf(results.map(({ hashes }) => hashes).join(''));
  const pins = results.flatMap((result) => result.pins);
  const states = results.flatMap(({ tally }) => tally ?? []);
  if (states.length === 0) return { data, pins };
  const tally = new Tally(inputs.values.shape, inputs.request);
  for (const state of states) tally.merge(state);
  const { plan, coarse } = await draftPlan(tally, largest);
  const merged = { data, pins, tally: tally.state };
  // A mosaic is small, and is read by the task that makes the plan.
  if (!coarse || plan.mosaic) return merged;
  const blocks = blocksOf(inputs, coarse.cell[0], largest);
  return { ...merged, coarse: { cells: coarse.maxCells, blocks } };
}
