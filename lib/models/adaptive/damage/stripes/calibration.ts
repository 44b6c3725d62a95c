/** Whether the offsets of some lines are stripes, and the correction of their gains and offsets. */
import { Pacer } from '../../../../core/async/pacing.js';
import { mean, smoothstep } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import { DRAWN_LINES, LINE_GAIN, STRIPES_WORTH_REMOVING } from '../../tuning.js';
import type { Calibration, Profiles } from './lines.js';

/** How much of the offsets is to be believed, from 0 to 1, and whether they look drawn. */
export function judgeOffsets(
  values: Float64Array,
  { spreads, means, lines }: Profiles,
  repeats: number,
): { strength: number; drawn: boolean } {
  const contrastOf = (i: number): number =>
    2 * means[i] - means[i % lines > 0 ? i - 1 : i] - means[(i + 1) % lines > 0 ? i + 1 : i];
  let [squares, cubes, sizes, fourths, steps, unshared] = [0, 0, 0, 0, 0, 0];
  for (let i = 0; i < values.length; i++) {
    const square = values[i] * values[i];
    squares += square;
    cubes += square * values[i];
    sizes += square * Math.abs(values[i]);
    fourths += square * square;
    const own = contrastOf(i);
    const next = contrastOf((i + lines) % values.length);
    unshared += (square * (own - next) ** 2) / (own * own + next * next) || 0;
    steps += spreads[i] * spreads[i];
  }
  const share = squares ** 2 / (fourths * values.length);
  const isLopsided = Math.abs(cubes) > DRAWN_LINES.skew * sizes && share < DRAWN_LINES.share;
  return {
    strength: smoothstep(
      Math.sqrt(squares / Math.min(1, Math.max(0.3, 3 * share)) / steps),
      STRIPES_WORTH_REMOVING,
    ),
    drawn:
      unshared < (1 - DRAWN_LINES.correlation) * squares &&
      (isLopsided || repeats > DRAWN_LINES.repeats || share * lines < DRAWN_LINES.lines),
  };
}

/** Of the steps between some offsets, and the values beside those steps. */
function productsOf(
  offsets: Float64Array,
  values: ArrayLike<number>,
  count: number,
): Record<'squares' | 'products' | 'scatter', number> {
  let [squares, products, scatter] = [0, 0, 0];
  for (let i = 0; i < count; i++) {
    const step = offsets[i + 1] - offsets[i];
    squares += step * step;
    products += step * values[i];
    scatter += (step * values[i]) ** 2;
  }
  return { squares, products, scatter };
}

/** From 0 to 1: that the steps' growth with brightness goes with the offsets. Also gives their regression's sums. */
function evidenceOf(
  offsets: Float64Array,
  slopes: FloatArray,
): Record<'belief' | 'squares' | 'products', number> {
  const { squares, products, scatter } = productsOf(offsets, slopes, slopes.length);
  // White's standard error, under which a few odd lines prove nothing.
  const evidence = (products ** 2 / (scatter - products ** 2 / slopes.length + 1e-30)) ** 2;
  return { squares, products, belief: evidence / (evidence + LINE_GAIN.doubt ** 4) || 0 };
}

/** Between each line of a slice and the one before. */
function slopesOf({ slopes, lines }: Profiles, slice: number): FloatArray {
  return slopes
    .slice(slice * lines + 1, (slice + 1) * lines)
    .map((slope) => Math.max(-1, Math.min(1, slope)));
}

/** Whether the stripes of most slices are of gain. */
export async function areGains(profiles: Profiles, offsets: Float64Array): Promise<boolean> {
  const beliefs = await new Pacer().map(
    profiles.slices,
    (slice) =>
      evidenceOf(offsets.subarray(slice * profiles.lines), slopesOf(profiles, slice)).belief,
  );
  return mean(beliefs) > 1 / 2;
}

/**
 * The gain that comes with a unit of offset at the lines' usual brightness, by regressing the steps'
 * growth with brightness. Each line's offset was measured where it is `brighter` than that.
 */
function gainPerOffset(offsets: Float64Array, slopes: FloatArray, brighter: FloatArray): number {
  const { belief, squares, products } = evidenceOf(offsets, slopes);
  const moments = slopes.map((slope, i) => slope * brighter[i + 1]);
  const moved = productsOf(offsets, moments, slopes.length).products;
  return (belief * products) / Math.max(squares - moved, LINE_GAIN.least * squares) || 0;
}

export async function calibrationOf(
  profiles: Profiles,
  values: Float64Array,
  strength: number,
): Promise<Calibration> {
  const { course, lines, slices, means } = profiles;
  const [gains, offsets] = [new Float64Array(values.length), new Float64Array(values.length)];
  await new Pacer().map(slices, (slice) => {
    const [first, end] = [slice * lines, (slice + 1) * lines];
    const usual = mean(Float64Array.from(means.subarray(first, end)));
    const brighter = means.slice(first, end).map((brightness) => brightness - usual);
    const share = gainPerOffset(values.subarray(first, end), slopesOf(profiles, slice), brighter);
    for (let line = first; line < end; line++) {
      const offset = strength * values[line];
      const own = share / Math.max(LINE_GAIN.least, 1 + share * brighter[line - first]);
      gains[line] = 1 / Math.max(LINE_GAIN.least, 1 + own * offset);
      offsets[line] = (1 - gains[line]) * means[line] - offset;
    }
  });
  return { course, gains, offsets };
}
