/** Removes dense noise by rounds of filtering groups of similar patches. */
import type { Kernel } from '../../../../binding.js';
import type { Session } from '../../../core/session.js';
import { largest, mean, smoothstep } from '../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { withProgress } from '../../loaded.js';
import type { Settings } from '../../problem.js';
import type { BandNoise, Noise, SceneModel, Subspace } from '../model.js';
import { finer, patchesFor, type Geometry } from '../patches.js';
import {
  BRIGHTNESS_BLUR,
  FAINT_STRENGTH,
  FILTER_ROUNDS,
  IMPUTED_VARIANCE,
  LIGHT_BLUR,
  QUIETEST,
  SHOT,
  SPECTRAL_SETS,
  SPECTRUM,
  THOROUGH,
} from '../tuning.js';
import { viewOf } from '../view.js';
import { isFiltered } from './noise.js';
import { imputedOf, type Denoising } from './states.js';
import { measureSubspace, projections } from './subspace.js';

const FAINT =
  'The noise is faint or hard to tell from texture, so only a part of it was removed. To remove more, give its standard deviation as noise (--noise).';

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

/** Each band's intercept, slope, least and most. */
function curvesOf(session: Session, bands: readonly BandNoise[]): Float64Array {
  const curves = session.doubles(4 * bands.length);
  bands.forEach(({ level, curve }, band) => {
    const [[from, least], [to, most]] = curve ?? [
      [0, level],
      [1, level],
    ];
    const slope = (most ** 2 - least ** 2) / (to - from);
    curves.set([least ** 2 - slope * from, slope, least ** 2 + 1e-30, most ** 2 + 1e-30], 4 * band);
  });
  return curves;
}

function tempering(
  session: Session,
  bands: readonly BandNoise[],
): Record<'strengths' | 'clips', Float64Array> {
  const [strengths, clips] = [session.doubles(bands.length), session.doubles(4 * bands.length)];
  bands.forEach(({ strength, level, floor, ceiling }, band) => {
    strengths[band] = strength;
    if (floor !== undefined) clips.set([floor, level], 4 * band);
    if (ceiling !== undefined) clips.set([ceiling, level], 4 * band + 2);
  });
  return { strengths, clips };
}

/** Shorter strides, and by turns large patches from afar and small ones from near by. */
function thorough(usual: Geometry, round: number): Geometry {
  const stride = usual.stride.map((step) => Math.ceil(THOROUGH.stride * step));
  const search = (factor: number): number[] =>
    usual.search.map((side) => (side > 16 ? Math.max(16, factor * side) : side));
  if (round % 2 === 0) return { ...usual, stride, search: search(THOROUGH.far) };
  return { ...finer(usual), stride, search: search(THOROUGH.near), size: THOROUGH.size };
}

/** The share of the entries that are neither imputed nor in a constant region. */
function noisyShare({ rate, shares }: Denoising): number {
  return rate - shares.flat - shares.outliers;
}

export async function fitSubspace(tile: Denoising, noise: Noise): Promise<Subspace> {
  const { x } = await imputedOf(tile);
  return measureSubspace(tile.session, tile.view, x, floored(noise), noisyShare(tile));
}

/** The weights of the average: one for each entry, or for each of a few components. */
export function filterNumbers(shape: readonly number[], { kind }: Settings): number {
  return entryCount(shape) / (viewOf(shape, kind).bands < SPECTRUM ? 1 : 3);
}

/** In: an estimate of the imputed entries in x. Out: the result. */
async function filterGroups(tile: Denoising, noise: Noise, subspace: Subspace): Promise<void> {
  const { session, settings, view, data, states, x, each, log } = tile;
  const { shape, axis } = view;
  const { bands, grain } = noise;
  const result = tile.work[1];
  const sloped = bands.some(({ curve }) => curve);
  const variances = sloped || noisyShare(tile) < 1 ? tile.work[0] : undefined;
  const tails = 1 + SHOT.excess * smoothstep(mean(bands.map(growthOf)), SHOT.growth);
  const model = { shape, axis, data, states, curves: curvesOf(session, bands) };
  const reinject = (stack: FloatArray, share: number, into?: FloatArray): Kernel => {
    return {
      kernel: 'reinject',
      ...model,
      x: stack,
      share,
      variances: into,
      imputed: IMPUTED_VARIANCE,
    };
  };
  const whiten = (stack: FloatArray, amount: number, inverse: boolean): Kernel[] =>
    amount > 0 ? [{ kernel: 'whiten', shape, x: stack, amount, inverse }] : [];

  await session.run([
    reinject(x, 1),
    ...(variances
      ? [
          each('copy', result, x),
          ...whiten(result, sloped ? BRIGHTNESS_BLUR : 0, true),
          reinject(result, 0, variances),
        ]
      : []),
  ]);
  const { forward, inverse } = await projections(session, view, { x, variances }, noise, subspace);
  const rounds = FILTER_ROUNDS[settings.effort ?? 'normal'];
  const { gain, ...usual } = patchesFor(view, settings.kind);
  const spectral = view.bands >= SPECTRUM;
  const { rank } = subspace;
  const together = spectral ? Math.ceil(rank / Math.ceil(rank / SPECTRAL_SETS.together)) : 1;
  const sets = Math.ceil(rank / together);
  const cover = session.floats((sets * x.length) / view.bands);
  for (const [round, [share, strength]] of rounds.entries()) {
    await session.run([
      ...(round > 0 ? [reinject(x, share, variances)] : []),
      ...forward,
      ...whiten(x, grain, false),
      {
        kernel: 'groups',
        shape,
        axis,
        x,
        variances,
        result,
        cover,
        bands: rank,
        ...(settings.effort === 'best' ? thorough(usual, round) : usual),
        together,
        guides: spectral ? SPECTRAL_SETS.guides : 1,
        strength: strength * gain * tails,
      },
      each('copy', x, result),
      ...whiten(x, grain, true),
      ...inverse,
    ]);
    const { residuals } = log.convergence;
    const fraction = (round + 1) / rounds.length;
    tile.onProgress?.({ fraction, iteration: residuals.length, residual: residuals.at(-1) ?? 0 });
  }
  // Skewed noise makes dark patches the best matches, and the groups lose some light to that.
  await session.run([
    each('copy', result, x),
    reinject(result, 1),
    each('add', result, x, -1),
    ...whiten(result, LIGHT_BLUR, true),
    each('add', x, result),
  ]);
  await session.run([{ kernel: 'temper', ...model, x, ...tempering(session, bands), spectral }]);
}

/** In the scene's subspace, if the noise is the scene's. */
export async function filter(tile: Denoising, noise: Noise, scene: SceneModel): Promise<void> {
  const { log } = tile;
  if (!isFiltered(tile, noise)) return;
  if (largest(noise.bands.map(({ strength }) => strength)) < FAINT_STRENGTH)
    log.warnings.add(FAINT);
  const done = log.convergence.residuals.length > 0 ? SOLVING : 0;
  await log.time('patch-group filter', async () => {
    const subspace = (noise === scene.noise && scene.subspace) || (await fitSubspace(tile, noise));
    await filterGroups(withProgress(tile, done, 1), floored(noise), subspace);
  });
}
