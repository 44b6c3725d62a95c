/** A worker's solving of one tile. */
import { checkChoice, checkInteger } from '../../core/checks.js';
import { TctvError } from '../../core/errors.js';
import { allocate } from '../../core/floats.js';
import type { Resources } from '../../core/machine.js';
import { discard } from '../../core/session.js';
import { checkShape, type FloatArray, type Tensor } from '../../core/tensor.js';
import { REVISION } from '../../models/adaptive/model.js';
import { secondLayerOf } from '../../models/problem.js';
import { checkSettings } from '../../recovery/request/settings.js';
import { tileCount } from '../../recovery/tiles/cut.js';
import { fitThreads, RUNTIME_BYTES } from '../../recovery/tiles/memory.js';
import type { Plan } from '../../recovery/tiles/plan.js';
import { solveTile } from '../../recovery/tiles/solve.js';
import { QUEUE_BYTES } from '../allowance.js';
import type { FolderTiles } from '../folder/folder-tiles.js';
import type { TileMessage } from './message.js';
import { findJob } from './root.js';

/** A plan of format 1 or 2 has no scene model to misread, so each of its tiles fits its own. */
export function checkRevision(
  { revision = REVISION }: Pick<Plan, 'revision'>,
  folder: string,
): void {
  if (revision === REVISION) return;
  throw new TctvError(
    'JOB_MISMATCH',
    `The job in ${folder} was planned with revision ${revision} of the models, and this worker has revision ${REVISION}, so its tiles would not match the others. Give the workers and the submitter the same release of tctv.`,
  );
}

/** A checksum shows that a plan is undamaged, not that it was made by tctv. */
export async function checkPlan(plan: Plan, folder: string): Promise<void> {
  checkRevision(plan, folder);
  const { shape, spans, float, settings } = plan;
  checkShape(shape, 'the shape in the plan');
  checkChoice(float, ['float32', 'float64'], 'the number type in the plan');
  checkInteger(spans.length, 'the number of axes cut in the plan', shape.length, shape.length);
  for (const [axis, length] of shape.entries()) {
    for (const [start, end] of spans[axis]) {
      checkInteger(start, 'the start of a tile', 0, length - 1);
      checkInteger(end, 'the end of a tile', start + 1, length);
    }
  }
  const task = checkChoice(settings.task, ['complete', 'denoise'], 'the task in the plan');
  await checkSettings(task, shape, { ...settings, transform: undefined });
}

/** Resolves to false if the tile was solved already. The process holds `heldBytes` besides. */
export async function solveAndSave(
  tiles: FolderTiles,
  tile: number,
  resources: Resources,
  heldBytes: number,
  read: () => Promise<Tensor<FloatArray>>,
): Promise<boolean> {
  const { plan } = tiles;
  checkInteger(tile, 'the tile', 0, tileCount(plan) - 1);
  if (await tiles.summaryOf(tile)) return false;
  const threads = fitThreads(plan, resources, heldBytes);
  const layers = [(await read()).data];
  try {
    if (secondLayerOf(plan.settings)) layers.push(allocate(plan.float, layers[0].length));
    await tiles.save(tile, layers, await solveTile(plan, tile, layers, { threads }));
  } finally {
    for (const layer of layers) discard(layer);
  }
  return true;
}

/** Solves a tile that the submitter has staged. Resolves to the job's folder, unless it was solved already. */
export async function serveTile(
  message: TileMessage,
  roots: readonly string[],
  resources: Resources,
): Promise<string | undefined> {
  const { tile } = message;
  const tiles = await findJob(roots, message);
  const read = async (): Promise<Tensor<FloatArray>> => {
    const input = await tiles.readInput(tile);
    if (input) return input;
    const path = tiles.pathOf(tile, 'input');
    throw new TctvError('CORRUPT_FILE', `${path} is missing or damaged. Submit the job again.`);
  };
  try {
    await checkPlan(tiles.plan, tiles.folder);
    return (await solveAndSave(tiles, tile, resources, RUNTIME_BYTES + QUEUE_BYTES, read))
      ? tiles.folder
      : undefined;
  } finally {
    await tiles.close();
  }
}
