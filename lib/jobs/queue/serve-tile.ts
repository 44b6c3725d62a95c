/** A worker's handling of one message. */
import { checkChoice, checkInteger } from '../../core/checks.js';
import { TctvError } from '../../core/errors.js';
import { allocate } from '../../core/floats.js';
import type { Resources } from '../../core/machine.js';
import { discard } from '../../core/session.js';
import { checkShape } from '../../core/tensor.js';
import { REVISION } from '../../models/adaptive/model.js';
import { secondLayerOf } from '../../models/problem.js';
import { checkSettings } from '../../recovery/request/settings.js';
import { tileCount } from '../../recovery/tiles/cut.js';
import { fitThreads, RUNTIME_BYTES } from '../../recovery/tiles/memory.js';
import type { Plan } from '../../recovery/tiles/plan.js';
import { solveTile } from '../../recovery/tiles/solve.js';
import { QUEUE_BYTES } from '../allowance.js';
import type { TileMessage } from './message.js';
import { findJob } from './root.js';

/** A checksum shows that a plan is undamaged, not that it was made by tctv. */
async function checkPlan({ shape, spans, float, settings }: Plan): Promise<void> {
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

/** A plan of format 1 or 2 has no scene model to misread, so each of its tiles fits its own. */
function checkRevision({ revision = REVISION }: Plan, folder: string): void {
  if (revision === REVISION) return;
  throw new TctvError(
    'JOB_MISMATCH',
    `The job in ${folder} was planned with revision ${revision} of the models, and this worker has revision ${REVISION}, so its tiles would not match the others. Give the workers and the submitter the same release of tctv.`,
  );
}

/** Solves the tile that a message names. Resolves to a line for the log, unless it was done. */
export async function serveTile(
  message: TileMessage,
  root: string,
  resources: Resources,
): Promise<string | undefined> {
  const { tile } = message;
  const tiles = await findJob(root, message);
  checkRevision(tiles.plan, tiles.folder);
  await checkPlan(tiles.plan);
  checkInteger(tile, 'the tile', 0, tileCount(tiles.plan) - 1);
  if (await tiles.summaryOf(tile)) return undefined;

  const threads = fitThreads(tiles.plan, resources, RUNTIME_BYTES + QUEUE_BYTES);
  const input = await tiles.readInput(tile);
  if (!input) {
    const path = tiles.pathOf(tile, 'input');
    throw new TctvError('CORRUPT_FILE', `${path} is missing or damaged. Submit the job again.`);
  }
  const { plan } = tiles;
  const layers = [input.data];
  const began = performance.now();
  try {
    if (secondLayerOf(plan.settings)) layers.push(allocate(plan.float, input.data.length));
    await tiles.save(tile, layers, await solveTile(plan, tile, layers, { threads }));
  } finally {
    for (const layer of layers) discard(layer);
  }
  const seconds = (performance.now() - began) / 1000;
  return `Solved tile ${tile} of ${tiles.folder} in ${seconds.toFixed(1)} s.`;
}
