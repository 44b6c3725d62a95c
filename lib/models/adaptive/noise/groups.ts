/** Removes dense noise by rounds of filtering groups of similar patches. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import type { Session } from '../../../core/session.js';
import { largest, mean, smoothstep } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { BandNoise, Noise } from '../../problem.js';
import type { Scene } from '../../scene.js';
import { SPECTRUM, type View } from '../../view.js';
import { subspaceOf } from './subspace.js';
import { roundsOf } from './rounds.js';

export interface Stacks {
  /** In: an estimate of the imputed entries. Out: the result. */
  x: FloatArray;
  states: FloatArray;
  /** Two to work in. */
  variances: FloatArray;
  result: FloatArray;
}

/** Shot noise has heavier tails, and needs so much more strength as its variance grows faster. */
const SHOT = { excess: 0.2, growth: [1, 3] } as const;

/** The variance of an imputed entry, over that of a noisy one. Lower trusts t-CTV's fill more. */
const IMPUTED = 0.3;

/** Of the copy that the first variances follow, since the data's own brightness is noisy. */
const BLUR = 2;

/** Of what was removed, whose mean over some 30 entries each way is given back. */
const LIGHT_BLUR = 200;

/** No band counts as quieter than this share of the noisiest, or rounding would drown the others. */
const QUIETEST = 0.02;

function levelled(bands: readonly BandNoise[]): BandNoise[] {
  const least = QUIETEST * largest(bands.map(({ level }) => level));
  return bands.map((band) => (band.level < least ? { level: least, strength: 0 } : band));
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

/** `noisy` is the share of the entries that are neither imputed nor in a constant region. */
export async function filterGroups(
  { session, data, settings }: Scene,
  view: View,
  { x, states, result, ...stacks }: Stacks,
  measured: Noise,
  noisy: number,
  onRound: (fraction: number) => void,
): Promise<void> {
  const { shape, axis } = view;
  const noise = { ...measured, bands: levelled(measured.bands) };
  const { bands, grain } = noise;
  const apply = entrywise(shape);
  const sloped = bands.some(({ curve }) => curve);
  const variances = sloped || noisy < 1 ? stacks.variances : undefined;
  const tails = 1 + SHOT.excess * smoothstep(mean(bands.map(growthOf)), SHOT.growth);
  const model = { shape, axis, data, states, curves: curvesOf(session, bands) };
  const reinject = (stack: FloatArray, share: number, into?: FloatArray): Kernel => {
    return { kernel: 'reinject', ...model, x: stack, share, variances: into, imputed: IMPUTED };
  };
  const whiten = (stack: FloatArray, amount: number, inverse: boolean): Kernel[] =>
    amount > 0 ? [{ kernel: 'whiten', shape, x: stack, amount, inverse }] : [];

  await session.run([
    reinject(x, 1),
    ...(variances
      ? [
          apply('copy', result, x),
          ...whiten(result, sloped ? BLUR : 0, true),
          reinject(result, 0, variances),
        ]
      : []),
  ]);
  const subspace = await subspaceOf(session, view, { x, variances, work: result }, noise, noisy);
  const rounds = roundsOf(view, settings);
  const [{ geometry }] = rounds;
  const { rank } = subspace;
  const together = Math.ceil(rank / Math.ceil(rank / geometry.together));
  const sets = Math.ceil(rank / together);
  const cover = session.floats((sets * x.length) / view.bands);
  for (const [round, { share, ...filter }] of rounds.entries()) {
    await session.run([
      ...(round > 0 ? [reinject(x, share, variances)] : []),
      ...subspace.forward,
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
        ...filter.geometry,
        together,
        strength: filter.strength * tails,
      },
      apply('copy', x, result),
      ...whiten(x, grain, true),
      ...subspace.inverse,
    ]);
    onRound((round + 1) / rounds.length);
  }
  // Skewed noise makes dark patches the best matches, and the groups lose some light to that.
  await session.run([
    apply('copy', result, x),
    reinject(result, 1),
    apply('add', result, x, -1),
    ...whiten(result, LIGHT_BLUR, true),
    apply('add', x, result),
  ]);
  const spectral = view.bands >= SPECTRUM;
  await session.run([{ kernel: 'temper', ...model, x, ...tempering(session, bands), spectral }]);
}
