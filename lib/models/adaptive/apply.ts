/** A tile and the scene model in, a tile out. A step whose part the model lacks fits it on the tile. */
import { largest } from '../../core/statistics.js';
import { entryCount } from '../../core/tensor.js';
import { withProgress, type LoadedTile, type Solution } from '../loaded.js';
import type { Findings, Settings } from '../problem.js';
import { dropoutWarnings } from './damage/dropouts.js';
import { METHODS } from './methods/index.js';
import { stretchOf, type Noise, type SceneModel } from './model.js';
import { destripe, destripeSlanted, dropDeadLines } from './steps/destripe.js';
import { fill } from './steps/fill.js';
import { filter, filterNumbers, SOLVING } from './steps/filter.js';
import { findStrays, keepLabels } from './steps/labels.js';
import { fitNoise } from './steps/noise.js';
import { flagOutliers, replaceOutliers } from './steps/outliers.js';
import { restore } from './steps/restore.js';
import { denoisingOf, type Denoising } from './steps/states.js';
import { windowNumbers } from './windows/grid.js';
import { hasGaps, workspaceOf, type Workspace } from './workspace.js';

/** The steps before the fill, which only denoising takes. Gives the noise, if they had to measure it. */
export async function clean(tile: Denoising, scene: SceneModel): Promise<Noise | undefined> {
  await tile.log.time('destriping', async () => {
    await dropDeadLines(tile);
    await destripe(tile, scene.stripes);
    await destripeSlanted(tile);
  });
  const noise = await flagOutliers(tile, scene);
  if (hasGaps(tile)) await replaceOutliers(tile);
  return noise;
}

async function complete(tile: Workspace, scene: SceneModel): Promise<Pick<Solution, 'estimate'>> {
  const { uncertainty, ...findings } = await fill(tile, scene);
  return { ...findings, estimate: { x: tile.x, replace: 'gaps', uncertainty } };
}

async function denoise(
  workspace: Workspace,
  scene: SceneModel,
): Promise<Findings & Pick<Solution, 'estimate'>> {
  const tile = denoisingOf(withProgress(workspace, 0, SOLVING / 2));
  const strays = await findStrays(tile, scene);
  if (strays) {
    await (hasGaps(tile)
      ? fill(workspace, {})
      : tile.session.run([tile.each('copy', tile.x, tile.data)]));
    return keepLabels(tile, strays);
  }
  if (!scene.levels) for (const text of await dropoutWarnings(tile)) tile.log.warnings.add(text);
  const measured = await clean(tile, scene);
  if (hasGaps(tile))
    await fill(withProgress({ ...workspace, rate: tile.rate }, SOLVING / 2, SOLVING), scene);
  const noise = measured ?? (await fitNoise(tile, scene));
  const noiseRemoved = await filter({ ...tile, onProgress: workspace.onProgress }, noise, scene);
  return { ...(await restore(tile, noise)), noiseRemoved };
}

/** `normalised` comes from the step of that name. */
export async function apply(normalised: LoadedTile, model: SceneModel): Promise<Solution> {
  const scene = { ...model, ...model.stretches?.[stretchOf(normalised.given)] };
  const tile = workspaceOf(normalised);
  const solution = await (tile.settings.task === 'complete' ? complete : denoise)(tile, scene);
  const { convergence, methods, warnings } = tile.log;
  return { ...convergence, ...solution, methods, warnings: [...warnings] };
}

/** The data, the workspace, one stack for the task, and the most that any one step holds besides. */
export function adaptiveNumbers(
  shape: readonly number[],
  settings: Settings,
  threads: number,
): number {
  const entries = entryCount(shape);
  const ofMethods = METHODS.map((method) => method.memory(shape, settings, threads));
  const ofDenoising = [
    entries,
    windowNumbers(shape, settings, threads),
    filterNumbers(shape, settings),
  ];
  return 5 * entries + largest([...ofMethods, ...(settings.task === 'denoise' ? ofDenoising : [])]);
}
