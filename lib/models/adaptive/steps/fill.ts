/** Fills the gaps, in the same way for both tasks. */
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { withProgress, type Solution } from '../../loaded.js';
import { GAP_TYPES, GapCounts, type GapType } from '../gaps/counts.js';
import { sampleGaps, shapesOfGaps, type GapSample, type GapShapes } from '../gaps/shapes.js';
import { globalTctv } from '../methods/global-tctv.js';
import { fillingOf, movesFor, runMethods } from '../methods/ladder.js';
import type { Gaps, StretchModel } from '../model.js';
import { FEW_GAPS, NEW_GAPS } from '../tuning.js';
import { estimateErrors } from '../validation/errors.js';
import { fitFill, type Fitted } from '../validation/trial.js';
import type { Workspace } from '../workspace.js';
import { hideFringes, type Restorer } from './fringes.js';

const GLOBAL_WON =
  'The model "tctv" did better on the held-out entries, so the result is that model\'s.';

/** Whether the methods that were tried on the sample's gaps are those that a tile's own call for. */
function covers(sample: Gaps, own: GapShapes): boolean {
  const missing = sum(own.types.map(({ share }) => share));
  const isNew = (type: GapType): boolean =>
    sample.types[type].share === 0 && own.types[type].share > NEW_GAPS * missing;
  if (GAP_TYPES.some(isNew)) return false;
  return sample.predictable ? own.predictable || missing < FEW_GAPS : !own.wide;
}

interface FoundGaps {
  counts: GapCounts;
  found: GapSample;
  restore?: Restorer;
}

/** Counts and samples the gaps, once any fringes have been made gaps too. */
export async function findGaps(tile: Workspace, { covariances }: StretchModel): Promise<FoundGaps> {
  const counts = await GapCounts.of(tile, covariances);
  const found = await sampleGaps(tile, counts);
  const restore = await hideFringes(tile, counts, found);
  return { counts: restore ? await GapCounts.of(tile, covariances) : counts, found, restore };
}

type Filled = Pick<Solution, 'estimatedError' | 'model'> & { uncertainty?: FloatArray };

async function fillFound(
  workspace: Workspace,
  scene: StretchModel,
  { counts, found }: FoundGaps,
): Promise<Filled> {
  const { settings, log } = workspace;
  const isShared =
    scene.fill !== undefined &&
    covers(scene.fill.gaps, await shapesOfGaps(workspace, counts, found));
  const trial = withProgress(workspace, 0, isShared ? 0 : 0.5);
  const { model, measured }: Omit<Fitted, 'holdout'> =
    scene.fill && isShared
      ? { model: scene.fill }
      : await fitFill(trial, counts, found, scene.covariances, true);
  const { gaps, methods, errors } = model;
  const pass = isShared || gaps.predictable ? 'whole' : 'resumed';
  const rest = withProgress(workspace, isShared ? 0 : 0.5, 1);
  const tile = fillingOf(rest, gaps, counts, pass, scene.covariances);
  const moves = movesFor(tile, gaps);
  await runMethods(tile, methods, moves);

  const isGlobal = methods.some(({ method }) => method === globalTctv.name);
  if (settings.task === 'denoise') return {};
  if (isGlobal) log.warnings.add(GLOBAL_WON);
  return {
    ...(errors
      ? await estimateErrors(tile, errors, found, moves, measured)
      : { estimatedError: measured }),
    ...(isGlobal && { model: 'tctv' }),
  };
}

/** Sets x at the gaps. A completion also learns what error to expect. */
export async function fill(workspace: Workspace, scene: StretchModel): Promise<Filled> {
  const gaps = await findGaps(workspace, scene);
  if (gaps.found.places.length === 0) return {};
  const filled = await fillFound(workspace, scene, gaps);
  await gaps.restore?.(filled.uncertainty);
  return filled;
}
