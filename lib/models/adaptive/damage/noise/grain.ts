/**
 * Tells a camera's grain from texture. Demosaicing and compression blur the noise and share it among
 * the colours, so that its spectrum falls as texture's does. But it levels off at low frequencies,
 * it is the same in more than the very flattest blocks, and it has every hue, as no surface has.
 */
import type { Kernel } from '../../../../../binding.js';
import { cosineMatrix } from '../../../../algebra/transform.js';
import { entrywise } from '../../../../core/entrywise.js';
import { Pacer } from '../../../../core/async/pacing.js';
import type { Session } from '../../../../core/session.js';
import { mean, smoothstep, sum } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import { GRAIN_SHARES, GRAIN_SIGNS, LEAST_COLOUR, RISE, TEXTURED } from '../../tuning.js';
import { Blocks, sampleBlocks, varianceOf, type Imputed } from './blocks.js';
import { matrixOf } from '../components.js';

export interface Grain {
  /** From 0 to 1: that the flattest blocks show grain, and not texture over white noise. */
  belief: number;
  /** If not, the share of their high frequencies' variance that nothing predicts. */
  white: number;
  /** Their variance at low frequencies over that at middle ones. */
  fall: number;
  /** The noise at frequencies lower than a block's, over that at its low ones. */
  rise: number;
  /** As in `Noise`. */
  peak: number;
  /** Between two channels, at low frequencies. */
  correlation: number;
}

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
    const { records } = await sampleBlocks(session, view, work, states, cells);
    return new Pacer().map(n, (k) => new Blocks(records[k]));
  };
  const [luma, ...chroma] = await opponents(entrywise(shape)('copy', work, x));
  const [flat, wider] = GRAIN_SHARES.map((share) => luma.flattest(share, true).at(0));
  if (!flat || !wider) return undefined;
  const hues = chroma.map((blocks) => blocks.flattest(GRAIN_SHARES[1], true).at(0)?.coarse ?? 0);
  const [fall, steepness] = [flat.coarse / flat.middle, flat.middle / flat.fine];
  // Noise changes with brightness, so like is compared with like.
  const [flats, widers] = GRAIN_SHARES.map((share) => luma.flattest(share));
  const unevennessOf = (ring: 'coarse' | 'fine'): number =>
    Math.exp(
      sum(flats.map((own, bin) => own.among * Math.log(widers[bin][ring] / own[ring]))) /
        flat.among,
    );
  const flattening = Math.log(fall) / Math.log(steepness);
  const balance = n >= 3 ? hues[1] / hues[0] : 0;
  const colour = sum(hues) / (n - 1) / wider.coarse;
  let belief =
    smoothstep(steepness, GRAIN_SIGNS.steepness) *
    smoothstep(fall, GRAIN_SIGNS.peak) *
    smoothstep(flattening, GRAIN_SIGNS.flattening) *
    smoothstep(unevennessOf('coarse'), GRAIN_SIGNS.unevenness) *
    smoothstep(luma.imputed, GRAIN_SIGNS.imputed) *
    Math.max(
      smoothstep(balance, GRAIN_SIGNS.balance),
      smoothstep(fall, GRAIN_SIGNS.fall),
      smoothstep(flattening, GRAIN_SIGNS.levelling),
    );
  if (belief > 0 && view.frames > 1) {
    const [change] = await opponents({
      kernel: 'differ',
      shape,
      target: work,
      source: x,
      axis: 5 - axis,
      adjoint: false,
    });
    const { coarse = 0 } = change.flattest(GRAIN_SHARES[1], true).at(0) ?? {};
    belief *= smoothstep(coarse / wider.coarse / 2, GRAIN_SIGNS.novelty);
  }
  const fineChroma = mean(
    chroma.map((blocks) => blocks.flattest(GRAIN_SHARES[0], true).at(0)?.fine ?? 0),
  );
  // Noise that is white in space is white in colour too, unless there is no colour at all.
  const floor = Math.min(
    1,
    fineChroma > 1e-6 * flat.fine
      ? (n * fineChroma) / (flat.fine + (n - 1) * fineChroma)
      : unevennessOf('fine') ** -TEXTURED.power,
  );
  const share = Math.min(1, Math.max(LEAST_COLOUR, RISE.colour * colour));
  const rise = Math.min(RISE.most, Math.max(1, (fall / RISE.from) ** RISE.power)) || 1;
  return {
    belief,
    white: floor ** smoothstep(steepness, TEXTURED.steepness) || 1,
    fall: fall || 1,
    rise,
    peak: Math.sqrt(1 + belief * ((rise * flat.coarse) / varianceOf(flat) - 1)) || 1,
    correlation: n > 1 ? (1 - share) / (1 + (n - 1) * share) || 0 : 0,
  };
}
