/** Samples of the scene in, a scene model out. Each sample goes through the steps that precede the part it fits. */
import { discard, withSession } from '../../core/session.js';
import type { Control, Settings, Tile } from '../problem.js';
import { clean } from './apply.js';
import { dropoutWarnings } from './damage/dropouts.js';
import { GapCounts } from './gaps/counts.js';
import { learnCovariances } from './gaps/covariance.js';
import { describeGaps, sampleGaps } from './gaps/shapes.js';
import { stretchOf, type SceneModel, type StretchModel, type Stripes } from './model.js';
import { destripe, dropDeadLines, fitStripes } from './steps/destripe.js';
import { fill } from './steps/fill.js';
import { fitFilter, fitSubspace } from './steps/filter.js';
import { fitNoise, isFiltered } from './steps/noise.js';
import { normalise, type Normalised } from './steps/normalise.js';
import { denoisingOf, type Denoising } from './steps/states.js';
import { fitFill } from './validation/trial.js';
import { hasGaps, workspaceOf, type Workspace } from './workspace.js';

/** Reads a sample, which the caller then owns, or gives undefined where nothing in it is observed. */
export type Sample = () => Promise<Tile | undefined>;

export interface Samples {
  /** Many small crops, which meet most kinds of ground, with all the slices. */
  specks: Sample;
  /** A few crops that are large enough to be solved, for each stretch of slices that tiles have. */
  blocks: (isTable: boolean) => Sample[];
  /**
   * Strips that together hold a part of every column, or of every row. Undefined where each tile has
   * the whole of its lines, or where the scene has too many for a plan.
   */
  strips: (along: 0 | 1) => Sample[] | undefined;
  /** Whether every tile has all the slices. */
  shareSlices: (isTable: boolean) => boolean;
}

/** None where the gaps are of a pattern that kriging is not tried on. */
async function fitCovariances(tile: Workspace): Promise<StretchModel['covariances']> {
  const counts = await GapCounts.of(tile);
  const found = await sampleGaps(tile, counts);
  const gaps = found.places.length > 0 ? await describeGaps(tile, counts, found) : undefined;
  if (gaps?.scattered && !gaps.predictable) return undefined;
  return learnCovariances(tile, counts, tile.given.seams);
}

async function fitGaps(tile: Workspace, { covariances }: StretchModel): Promise<StretchModel> {
  const counts = await GapCounts.of(tile, covariances);
  const found = await sampleGaps(tile, counts);
  if (found.places.length === 0) return {};
  return { fill: (await fitFill(tile, counts, found, covariances, false)).model };
}

async function fitDenoising(tile: Denoising, scene: SceneModel): Promise<StretchModel> {
  const measured = await clean(tile, scene);
  const parts: StretchModel = { quantisation: tile.quantisation };
  if (hasGaps(tile)) {
    parts.covariances = await fitCovariances(tile);
    parts.fill = (await fitGaps(tile, parts)).fill;
    await fill(tile, parts);
  }
  parts.noise = measured ?? (await fitNoise(tile, parts));
  if (!isFiltered(tile, parts.noise)) return parts;
  parts.subspace = await fitSubspace(tile, parts.noise);
  parts.grouped = await fitFilter(tile, parts.noise, parts.subspace);
  return parts;
}

/** Fits the parts of a model one after another. */
class Fitting {
  readonly scene: SceneModel = {};
  readonly #warnings = new Set<string>();

  constructor(
    private readonly samples: Samples,
    private readonly settings: Settings,
    private readonly control: Control,
  ) {}

  async run(): Promise<SceneModel> {
    const { samples, scene } = this;
    const denoises = this.settings.task === 'denoise';
    await this.#on(samples.specks, async (tile, { table, levels }) => {
      Object.assign(scene, { table, levels });
      if (denoises) for (const warning of await dropoutWarnings(tile)) this.#warnings.add(warning);
      else if (samples.shareSlices(table)) scene.covariances = await fitCovariances(tile);
    });
    if (!scene.levels) return scene;
    if (denoises && !scene.table) scene.stripes = [];
    for (const along of scene.stripes ? ([0, 1] as const) : []) await this.#fitStripes(along);
    const table = scene.table === true;
    for (const blocks of samples.blocks(table)) {
      await this.#on(blocks, async (tile) => {
        const parts = denoises
          ? await fitDenoising(denoisingOf(tile), scene)
          : await fitGaps(tile, scene);
        if (samples.shareSlices(table)) Object.assign(scene, parts);
        else (scene.stretches ??= {})[stretchOf(tile.given)] = parts;
      });
    }
    return { ...scene, warnings: [...this.#warnings] };
  }

  async #fitStripes(along: 0 | 1): Promise<void> {
    const { stripes = [] } = this.scene;
    const strips = this.samples.strips(along);
    const found: Stripes[] = [];
    for (const strip of strips ?? []) {
      await this.#on(strip, async (workspace) => {
        const tile = denoisingOf(workspace);
        await dropDeadLines(tile);
        if (along === 1) await destripe(tile, stripes, [0]);
        found.push(...(await fitStripes(tile, along)));
      });
    }
    stripes.push(strips ? found : null);
  }

  /** Does nothing on a sample that is empty or constant. */
  async #on(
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
      for (const warning of tile.log.warnings) this.#warnings.add(warning);
    }).finally(() => discard(given.tensor.data));
  }
}

export function fit(samples: Samples, settings: Settings, control: Control): Promise<SceneModel> {
  return new Fitting(samples, settings, control).run();
}
