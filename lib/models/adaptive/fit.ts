/** Samples of the scene in, a scene model out. Each sample goes through the steps that precede the part it fits. */
import { withSession } from '../../core/session.js';
import type { Control, Settings, Tile } from '../problem.js';
import { clean } from './apply.js';
import { dropoutWarnings } from './damage/dropouts.js';
import { GapCounts } from './gaps/counts.js';
import { learnCovariances } from './gaps/covariance.js';
import { sampleGaps } from './gaps/shapes.js';
import type { SceneModel, Stripes } from './model.js';
import { destripe, dropDeadLines, fitStripes } from './steps/destripe.js';
import { fill, fitFill } from './steps/fill.js';
import { fitSubspace } from './steps/filter.js';
import { fitNoise, isFiltered } from './steps/noise.js';
import { normalise, type Normalised } from './steps/normalise.js';
import { denoisingOf } from './steps/states.js';
import { hasGaps, workspaceOf, type Workspace } from './workspace.js';

/** Reads a sample, or gives undefined where nothing in it is observed. */
export type Sample = () => Promise<Tile | undefined>;

export interface Samples {
  /** Many small crops, which meet most kinds of ground, with all the slices. */
  specks: Sample;
  /** A few crops that are large enough to be solved, with the slices of one tile. */
  blocks: Sample;
  /** Strips that together hold a part of every column, or of every row. */
  strips: (along: 0 | 1) => Sample[];
  /** Whether every tile has all the slices. */
  shareSlices: boolean;
}

/** Fits the parts of a model one after another. */
class Fitting {
  readonly scene: SceneModel = {};
  readonly warnings = new Set<string>();

  constructor(
    private readonly settings: Settings,
    private readonly control: Control,
  ) {}

  /** Does nothing on a sample that is empty or constant. */
  async on(
    sample: Sample,
    work: (tile: Workspace, normalised: Normalised) => Promise<void>,
  ): Promise<void> {
    const given = await sample();
    if (!given) return;
    const { threads, signal } = this.control;
    await withSession({ precision: this.settings.precision, threads, signal }, async (session) => {
      const normalised = await normalise(session, given, this.settings, this.scene);
      if (normalised.tile.extent.least === normalised.tile.extent.greatest) return;
      const tile = workspaceOf(normalised.tile);
      await work(tile, normalised);
      for (const warning of tile.log.warnings) this.warnings.add(warning);
    });
  }
}

async function fitGaps(tile: Workspace, scene: SceneModel): Promise<void> {
  const counts = await GapCounts.of(tile, scene.covariances);
  const found = await sampleGaps(tile, counts);
  if (found.places.length === 0) return;
  scene.fill = (await fitFill(tile, counts, found, scene.covariances, false)).model;
}

export async function fit(
  samples: Samples,
  settings: Settings,
  control: Control,
): Promise<SceneModel> {
  const fitting = new Fitting(settings, control);
  const { scene, warnings } = fitting;
  const fitCovariances = async (tile: Workspace): Promise<void> => {
    if (!samples.shareSlices) return;
    scene.covariances = await learnCovariances(tile, await GapCounts.of(tile), tile.given.seams);
  };

  await fitting.on(samples.specks, async (tile, { table, levels }) => {
    Object.assign(scene, { table, levels });
    if (settings.task === 'complete') await fitCovariances(tile);
    else for (const warning of await dropoutWarnings(tile)) warnings.add(warning);
  });
  if (!scene.levels) return scene;

  if (settings.task === 'complete') {
    await fitting.on(samples.blocks, (tile) => fitGaps(tile, scene));
    if (!scene.fill?.gaps.predictable) delete scene.covariances;
    return { ...scene, warnings: [...warnings] };
  }

  const stripes: Stripes[] = (scene.stripes = []);
  for (const along of scene.table ? [] : ([0, 1] as const)) {
    for (const strip of samples.strips(along)) {
      await fitting.on(strip, async (workspace) => {
        const tile = denoisingOf(workspace);
        await dropDeadLines(tile);
        if (along === 1) await destripe(tile, stripes, [0]);
        stripes.push(...(await fitStripes(tile, along)));
      });
    }
  }
  await fitting.on(samples.blocks, async (workspace) => {
    const tile = denoisingOf(workspace);
    const measured = await clean(tile, scene);
    scene.quantisation = tile.quantisation;
    if (hasGaps(tile)) {
      await fitCovariances(tile);
      await fitGaps(tile, scene);
      await fill(tile, scene);
    }
    const noise = measured ?? (await fitNoise(tile, scene));
    if (isFiltered(tile, noise)) scene.subspace = await fitSubspace(tile, noise);
    scene.noise = noise;
  });
  return { ...scene, warnings: [...warnings] };
}
