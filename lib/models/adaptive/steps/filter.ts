/** Removes dense noise by a Wiener filter, and then by rounds of filtering groups of similar patches. */
import type { Kernel, NoiseModel } from '../../../../binding.js';
import { Pacer } from '../../../core/async/pacing.js';
import { largest, mean, rootMeanSquare, smoothstep } from '../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { unitAt, withProgress } from '../../loaded.js';
import type { Settings } from '../../problem.js';
import { gridRow } from '../damage/noise/variation.js';
import type { BandNoise, Noise, SceneModel, Subspace } from '../model.js';
import {
  BRIGHTNESS_BLUR,
  FAINT_STRENGTH,
  FILTER_ROUNDS,
  IMPUTED_VARIANCE,
  LIGHT_BLUR,
  QUIETEST,
  SAMPLE_BLOCKS,
  SHOT,
  SPECTRUM,
  THOROUGH,
  WIENER,
} from '../tuning.js';
import { axesWith } from '../profile.js';
import { fitGrouped } from '../validation/recorruption.js';
import { bandOf, firstSliceOf, frameOf, linesOf, spectralView, viewOf } from '../view.js';
import { denoisersOf, suitsWiener, type Components } from './denoisers.js';
import { isFiltered } from './noise.js';
import { imputedOf, type Denoising } from './states.js';
import { measureSubspace, projections } from './subspace.js';

const FAINT =
  'The noise is faint or hard to tell from texture, so only a part of it was removed. To remove more, give its standard deviation as noise (--noise).';

const REPEATS =
  'The denoised volumes share their remaining errors, so a statistical test across them, as in fMRI, finds too much. Run such a test on the original data.';

/** The share of the progress shown that the steps before take, if they iterate. */
export const SOLVING = 0.7;

function floored(noise: Noise): Noise {
  const least = QUIETEST * largest(noise.bands.map(({ level }) => level));
  const bands = noise.bands.map((band) =>
    band.level < least ? { level: least, strength: 0 } : band,
  );
  return { ...noise, bands };
}

/** The change of a band's variance over the data's range, in units of its usual one. */
function growthOf({ level, curve }: BandNoise): number {
  if (!curve) return 0;
  const [[from, least], [to, most]] = curve;
  return (most ** 2 - least ** 2) / (to - from) / level ** 2;
}

/** The arguments that tell a kernel the data, and the noise's variance at each of its entries. */
async function noiseModelOf(
  { session, view, data, states, given, units, quantisation }: Denoising,
  { bands, variation }: Noise,
): Promise<NoiseModel> {
  const { shape, axis } = view;
  const curves = session.doubles(5 * view.bands * view.frames);
  for (let slice = 0; slice < curves.length / 5; slice++) {
    const { level, curve } = bands[bandOf(view, slice)];
    const [[from, least], [to, most]] = curve ?? [
      [0, level],
      [1, level],
    ];
    const slope = (most ** 2 - least ** 2) / (to - from);
    const numbers = [least ** 2 - slope * from, slope, least ** 2 + 1e-30, most ** 2 + 1e-30];
    const factor = variation?.frames?.[frameOf(view, slice)] ?? 1;
    const photon = quantisation.photon / units.scales[slice];
    curves.set([...numbers.map((number) => factor * number), photon], 5 * slice);
  }
  const grid = variation?.grid;
  if (!grid) return { shape, axis, data, states, curves };
  const places = session.floats(shape[0] * shape[1]);
  const [rows, columns] = linesOf(view, given.origin);
  await new Pacer().map(shape[0], (row) =>
    gridRow(places.subarray(row * shape[1]), grid, rows[row], columns),
  );
  return { shape, axis, data, states, curves, places };
}

/** Gives the root mean square of the change in the noisy entries, in the user's units. */
async function temper(tile: Denoising, noise: Noise, model: NoiseModel): Promise<number> {
  const { session, settings, shape, x } = tile;
  const view = spectralView(tile.view, shape, settings.kind);
  const [strengths, clips, removed] = [1, 4, 1].map((count) => session.doubles(count * view.bands));
  for (let band = 0; band < view.bands; band++) {
    const { strength, level, floor, ceiling } = noise.bands[band % noise.bands.length];
    strengths[band] = strength;
    if (floor !== undefined) clips.set([floor, level / noise.peak], 4 * band);
    if (ceiling !== undefined) clips.set([ceiling, level / noise.peak], 4 * band + 2);
  }
  const spectrum = { axis: view.axis, spectral: view.bands >= SPECTRUM };
  await session.run([{ kernel: 'temper', ...model, ...spectrum, x, strengths, clips, removed }]);
  const entries = Math.max(1, (noisyShare(tile) * x.length) / view.bands);
  return rootMeanSquare(
    removed.map((sum, band) => Math.sqrt(sum / entries) * unitAt(tile, firstSliceOf(view, band))),
  );
}

/** The share of the entries that are neither imputed nor in a constant region. */
function noisyShare({ rate, shares }: Denoising): number {
  return rate - shares.flat - shares.outliers;
}

export async function fitSubspace(tile: Denoising, noise: Noise): Promise<Subspace> {
  const { x } = await imputedOf(tile);
  return measureSubspace(tile.session, tile.view, x, floored(noise), noisyShare(tile));
}

/** The weights of the average: one for each entry, or for each of a few components. The best effort keeps an estimate too. And the map of the noise. */
export function filterNumbers(shape: readonly number[], { kind, effort }: Settings): number {
  const weights = viewOf(shape, kind).bands < SPECTRUM ? 1 : 1 / 3;
  return entryCount(shape) * (weights + (effort === 'best' ? 1 : 0)) + shape[0] * shape[1];
}

/** The ways between the data and the components that are filtered. */
interface Subspaced extends Components {
  /** Gives x a share of what it has lost of the data. */
  reinject: (stack: FloatArray, share: number, variances?: FloatArray) => Kernel;
  forward: Kernel[];
  /** From the result to x. */
  inverse: Kernel[];
  model: NoiseModel;
}

function whiten({ view }: Denoising, x: FloatArray, amount: number, inverse: boolean): Kernel[] {
  return amount > 0 ? [{ kernel: 'whiten', shape: view.shape, x, amount, inverse }] : [];
}

/** In: an estimate of the imputed entries in x. Out: the data's components in x, and their variances. */
async function project(tile: Denoising, noise: Noise, subspace: Subspace): Promise<Subspaced> {
  const { session, view, x, each } = tile;
  const result = tile.work[1];
  const sloped = noise.bands.some(({ curve }) => curve);
  const variances = sloped || noise.variation || noisyShare(tile) < 1 ? tile.work[0] : undefined;
  const model = await noiseModelOf(tile, noise);
  const reinject: Subspaced['reinject'] = (x, share, variances) => {
    return { kernel: 'reinject', ...model, x, share, variances, imputed: IMPUTED_VARIANCE };
  };
  const ways = await projections(session, view, { x, variances }, noise, subspace);
  const forward = [...ways.forward, ...whiten(tile, x, noise.grain, false)];
  const inverse = [each('copy', x, result), ...whiten(tile, x, noise.grain, true), ...ways.inverse];
  await session.run([
    reinject(x, 1),
    ...(variances
      ? [
          each('copy', result, x),
          ...whiten(tile, result, sloped ? BRIGHTNESS_BLUR : 0, true),
          reinject(result, 0, variances),
        ]
      : []),
    ...forward,
  ]);
  const byFrame = noise.variation?.frames;
  const levels = byFrame && session.doubles(view.frames);
  levels?.forEach((_, frame) => (levels[frame] = Math.sqrt(byFrame?.[frame] ?? 1)));
  return { rank: subspace.rank, variances, levels, result, reinject, forward, inverse, model };
}

/** At the normal effort, the leading components on which patch groups pay. x is overwritten. */
export async function fitFilter(
  tile: Denoising,
  noise: Noise,
  subspace: Subspace,
): Promise<number | undefined> {
  if (tile.settings.effort !== undefined || !suitsWiener(tile.view)) return undefined;
  return fitGrouped(tile, await project(tile, floored(noise), subspace));
}

function hasRepeats({ settings, shape }: Denoising): boolean {
  return axesWith('repeats', settings.kind, shape.length).some((axis) => shape[axis] >= SPECTRUM);
}

function roundsOf({ settings: { effort }, view, x }: Denoising, grouped?: number): number[][] {
  if (!suitsWiener(view)) return FILTER_ROUNDS.alone;
  if (effort === 'fast' || grouped === 0) return [];
  const isLarge = grouped !== undefined || x.length > SAMPLE_BLOCKS.denoise.entries;
  return FILTER_ROUNDS[isLarge ? 'single' : 'normal'];
}

/** In: an estimate of the imputed entries in x. Out: the result. Gives what `temper` does. */
async function runFilters(
  tile: Denoising,
  noise: Noise,
  subspace: Subspace,
  grouped?: number,
): Promise<number> {
  const { session, view, x, each, log } = tile;
  const { bands } = noise;
  const components = await project(tile, noise, subspace);
  const { rank, variances, reinject, forward, inverse, model } = components;
  const denoisers = denoisersOf(tile, components);
  const tails = 1 + SHOT.excess * smoothstep(mean(bands.map(growthOf)), SHOT.growth);
  const rounds = roundsOf(tile, grouped);
  const further = tile.settings.effort === 'best' ? FILTER_ROUNDS.best : [];
  const report = (done: number): void => {
    const { residuals } = log.convergence;
    const fraction = (done + WIENER.time) / (rounds.length + further.length + WIENER.time);
    tile.onProgress?.({ fraction, iteration: residuals.length, residual: residuals.at(-1) ?? 0 });
  };

  let [hasEstimate, done] = [suitsWiener(view), 0];
  if (hasEstimate) {
    await log.time('Wiener filter', () => session.run([denoisers.wiener(tails), ...inverse]));
    if (rounds.length > 0) await log.time('patch-group filter', () => denoisers.follow());
    report(0);
  }
  const runRound = async ([share, strength]: number[], turn?: number): Promise<void> => {
    const start = hasEstimate ? [reinject(x, share, variances), ...forward] : [];
    const groups = denoisers.groups(grouped ?? rank, strength * tails, turn);
    await log.time('patch-group filter', () => session.run([...start, groups, ...inverse]));
    hasEstimate = true;
    report(++done);
  };
  for (const round of rounds) await runRound(round);
  if (further.length > 0) {
    // The two estimates err differently, so their mean is seldom worse than either.
    const usual = session.floats(x.length);
    await session.run([each('copy', usual, x)]);
    for (const [turn, round] of further.entries()) await runRound(round, turn);
    await session.run([
      each('copy', x, x, THOROUGH.share),
      each('add', x, usual, 1 - THOROUGH.share),
    ]);
  }
  // Skewed noise makes dark patches the best matches, and the groups lose some light to that.
  const usual = rounds.length > 0 ? LIGHT_BLUR.usual : 0;
  const wide = hasRepeats(tile) ? LIGHT_BLUR.repeats : usual;
  await session.run([{ kernel: 'giveBack', ...model, x, wide }]);
  return temper(tile, noise, model);
}

/** As the scene model says, if the noise is the scene's. Gives the root mean square of the change, in the user's units. */
export async function filter(tile: Denoising, noise: Noise, scene: SceneModel): Promise<number> {
  const { log } = tile;
  if (!isFiltered(tile, noise)) return 0;
  if (largest(noise.bands.map(({ strength }) => strength)) < FAINT_STRENGTH)
    log.warnings.add(FAINT);
  if (hasRepeats(tile)) log.warnings.add(REPEATS);
  const done = log.convergence.residuals.length > 0 ? SOLVING : 0;
  const { subspace = await fitSubspace(tile, noise), grouped } = noise === scene.noise ? scene : {};
  return runFilters(withProgress(tile, done, 1), floored(noise), subspace, grouped);
}
