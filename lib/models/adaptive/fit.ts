/** Samples of the scene in, a scene model out. Each sample goes through the steps that precede the part it fits. */
import { discard, withSession } from '../../core/session.js';
import type { Control, Settings, Tile } from '../problem.js';
import { clean } from './apply.js';
import { classesOf } from './damage/classes.js';
import { dropoutWarnings } from './damage/dropouts.js';
import { GapCounts } from './gaps/counts.js';
import { learnCovariances } from './gaps/covariance.js';
import { Frames } from './gaps/frames.js';
import { shapesOfGaps } from './gaps/shapes.js';
import { stretchOf, type SceneModel, type StretchModel, type Stripes } from './model.js';
import { measureParallax, shiftOf } from './motion/parallax.js';
import { destripe, dropDeadLines, fitStripes } from './steps/destripe.js';
import { fill, findGaps } from './steps/fill.js';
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
  /** Of a light field: one crop without seams, with all the slices. */
  middle?: Sample;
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

/** One of the strips along an axis, with the model as far as it has been fitted. */
export interface Strip {
  sample: Tile;
  settings: Settings;
  scene: SceneModel;
  along: 0 | 1;
}

export interface FittedStrip {
  stripes: Stripes[];
  warnings: string[];
}

/** Gives `fitStrip` of each sample that is not empty, in order. They do not depend on each other. */
export type StripFitter = (
  strips: readonly Sample[],
  rest: Omit<Strip, 'sample'>,
) => Promise<FittedStrip[]>;

/** None where the gaps are of a pattern that kriging is not tried on. */
async function fitCovariances(tile: Workspace): Promise<StretchModel['covariances']> {
  const { counts, found, restore } = await findGaps(tile, {});
  const gaps = found.places.length > 0 ? await shapesOfGaps(tile, counts, found) : undefined;
  const isTried = !gaps?.scattered || gaps.predictable;
  const covariances = isTried ? await learnCovariances(tile, counts, tile.given.seams) : undefined;
  await restore?.();
  return covariances;
}

async function fitGaps(tile: Workspace, { covariances }: StretchModel): Promise<StretchModel> {
  const { counts, found, restore } = await findGaps(tile, { covariances });
  if (found.places.length === 0) return {};
  const { model } = await fitFill(tile, counts, found, covariances, false);
  await restore?.();
  return { fill: model };
}

/** A pixel is drawn from views at least two steps away. */
async function fitShift(tile: Workspace): Promise<number | undefined> {
  const parallax = await measureParallax(tile, new Frames(tile, await GapCounts.of(tile)));
  return parallax && shiftOf({ ...parallax, baseline: Math.max(2, parallax.baseline) });
}

async function fitDenoising(tile: Denoising, scene: SceneModel): Promise<StretchModel> {
  const measured = await clean(tile, scene);
  const parts: StretchModel = { quantisation: tile.quantisation, outliers: tile.shares.outliers };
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

/** Frees the sample, and gives the warnings. Does nothing on one that is constant. */
async function onSample(
  { sample, settings, scene }: Omit<Strip, 'along'>,
  control: Control,
  work: (tile: Workspace, normalised: Normalised) => Promise<void>,
): Promise<string[]> {
  return withSession({ precision: settings.precision, ...control }, async (session) => {
    const normalised = await normalise(session, sample, settings, scene);
    if (normalised.tile.extent.least === normalised.tile.extent.greatest) return [];
    const tile = workspaceOf(normalised.tile);
    await work(tile, normalised);
    return [...tile.log.warnings];
  }).finally(() => discard(sample.tensor.data));
}

export async function fitStrip(strip: Strip, control: Control): Promise<FittedStrip> {
  const stripes: Stripes[] = [];
  const warnings = await onSample(strip, control, async (workspace) => {
    const tile = denoisingOf(workspace);
    await dropDeadLines(tile);
    if (strip.along === 1) await destripe(tile, strip.scene.stripes, [0]);
    stripes.push(...(await fitStripes(tile, strip.along)));
  });
  return { stripes, warnings };
}

/** Fits the parts of a model one after another. */
export async function fit(
  samples: Samples,
  settings: Settings,
  control: Control,
  fitStrips: StripFitter,
): Promise<SceneModel> {
  const scene: SceneModel = {};
  const warnings: string[] = [];
  const on = async (read: Sample, work: Parameters<typeof onSample>[2]): Promise<void> => {
    const sample = await read();
    if (sample) warnings.push(...(await onSample({ sample, settings, scene }, control, work)));
  };

  const denoises = settings.task === 'denoise';
  await on(samples.specks, async (tile, { table, levels }) => {
    Object.assign(scene, { table, levels });
    if (denoises) {
      scene.classes = classesOf(tile.given.tensor);
      warnings.push(...(await dropoutWarnings(tile)));
    } else if (samples.shareSlices(table)) scene.covariances = await fitCovariances(tile);
  });
  if (!scene.levels) return scene;
  const table = scene.table === true;
  if (samples.middle && !(denoises && settings.effort === 'fast'))
    await on(samples.middle, async (tile) => void (scene.shift = await fitShift(tile)));
  for (const along of denoises && !table ? ([0, 1] as const) : []) {
    const strips = samples.strips(along);
    const fitted = strips && (await fitStrips(strips, { settings, scene, along }));
    (scene.stripes ??= []).push(fitted?.flatMap(({ stripes }) => stripes) ?? null);
    warnings.push(...(fitted ?? []).flatMap((strip) => strip.warnings));
  }
  for (const blocks of samples.blocks(table)) {
    await on(blocks, async (tile) => {
      const parts = denoises
        ? await fitDenoising(denoisingOf(tile), scene)
        : await fitGaps(tile, scene);
      if (samples.shareSlices(table)) Object.assign(scene, parts);
      else (scene.stretches ??= {})[stretchOf(tile.given)] = parts;
    });
  }
  return { ...scene, warnings: [...new Set(warnings)] };
}
