/**
 * Tells a camera's grain from texture. Demosaicing and compression blur the noise and share it among
 * the colours, so that its spectrum falls as texture's does. But it levels off at low frequencies,
 * it is the same in more than the very flattest blocks, and it has every hue, as no surface has.
 */
import type { Kernel } from '../../../../binding.js';
import { cosineMatrix } from '../../../algebra/transform.js';
import { entrywise } from '../../../core/entrywise.js';
import { Pacer } from '../../../core/pacing.js';
import type { Session } from '../../../core/session.js';
import { smoothstep, sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { Blocks, sampleBlocks, type Imputed } from './blocks.js';
import { matrixOf } from './components.js';

export interface Grain {
  /** From 0 to 1: that the flattest blocks show grain, and not texture over white noise. */
  belief: number;
  /** Their variance at low frequencies over that at middle ones. */
  fall: number;
  /** The noise at frequencies lower than a block's, over that at its low ones. */
  rise: number;
  /** Between two channels, at low frequencies. */
  correlation: number;
}

/** The shares of all blocks that are the flattest, and fairly flat. */
const SHARES = [0.12, 0.36];

/** The steeper a spectrum, the more of it lies below a block's frequencies: up to this factor. */
const MOST_RISE = 2.5;

/** The colours' noise is coarser than blocks show, so it counts as at least this share of grey's. */
const LEAST_COLOUR = 0.3;

/** Each sign goes from denying grain to allowing it between two values. */
const SIGNS = {
  /** The middle frequencies' variance over the high ones'. */
  steepness: [1.3, 1.8],
  /** The spectrum's slope at low frequencies over that at high ones. */
  flattening: [1.05, 0.75],
  /** The low frequencies' variance over the middle ones'. A peak at the middle is a weave's. */
  peak: [0.7, 1],
  /** The fairly flat blocks' variance over the flattest's. */
  unevenness: [6, 2],
  /** Imputed entries are smooth, and make any noise look blurred. */
  imputed: [0.08, 0.02],
  /** Green against magenta, over red against blue. Without that sign the spectrum must be level. */
  balance: [0.25, 0.5],
  fall: [2.6, 1.7],
  /** The share of the variance that is new in each frame. */
  novelty: [0.35, 0.65],
} as const;

/** `work` is overwritten by the brightness and the differences of the colours. */
export async function grainOf(
  session: Session,
  { view, x, states }: Imputed,
  work: FloatArray,
  cells: number,
): Promise<Grain | undefined> {
  const { shape, axis, bands: n } = view;
  const cosines = cosineMatrix(n);
  const matrix = await matrixOf(session, n, (k, band) => cosines[k * n + band]);
  const opponents = async (load: Kernel): Promise<Blocks[]> => {
    await session.run([
      load,
      { kernel: 'rotate', shape, axis, x: work, matrix, transposed: false },
    ]);
    const records = await sampleBlocks(session, view, work, states, cells);
    return new Pacer().map(n, (k) => new Blocks(records[k]));
  };
  const [luma, ...chroma] = await opponents(entrywise(shape)('copy', work, x));
  const [flat, wider] = SHARES.map((share) => luma.flattest(share, true).at(0));
  if (!flat || !wider) return undefined;
  const hues = chroma.map((blocks) => blocks.flattest(SHARES[1], true).at(0)?.coarse ?? 0);
  const [fall, steepness] = [flat.coarse / flat.middle, flat.middle / flat.fine];
  // Noise changes with brightness, so like is compared with like.
  const [flats, widers] = SHARES.map((share) => luma.flattest(share));
  const unevenness = Math.exp(
    sum(flats.map(({ coarse, among }, bin) => among * Math.log(widers[bin].coarse / coarse))) /
      flat.among,
  );
  const balance = n >= 3 ? hues[1] / hues[0] : 0;
  const colour = sum(hues) / (n - 1) / wider.coarse;
  let belief =
    smoothstep(steepness, SIGNS.steepness) *
    smoothstep(fall, SIGNS.peak) *
    smoothstep(Math.log(fall) / Math.log(steepness), SIGNS.flattening) *
    smoothstep(unevenness, SIGNS.unevenness) *
    smoothstep(luma.imputed, SIGNS.imputed) *
    Math.max(smoothstep(balance, SIGNS.balance), smoothstep(fall, SIGNS.fall));
  if (belief > 0 && view.frames > 1) {
    const [change] = await opponents({
      kernel: 'differ',
      shape,
      target: work,
      source: x,
      axis: 5 - axis,
      adjoint: false,
    });
    const { coarse = 0 } = change.flattest(SHARES[1], true).at(0) ?? {};
    belief *= smoothstep(coarse / wider.coarse / 2, SIGNS.novelty);
  }
  const share = Math.min(1, Math.max(LEAST_COLOUR, MOST_RISE * colour));
  return {
    belief: belief,
    fall: fall || 1,
    rise: 1 + (MOST_RISE - 1) * smoothstep(steepness, [2, 7]),
    correlation: n > 1 ? (1 - share) / (1 + (n - 1) * share) || 0 : 0,
  };
}
