/** Whether the offsets of some lines are stripes, and the correction of their gains and offsets. */
import { Pacer } from '../../../core/async/pacing.js';
import { smoothstep } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { DRAWN_LINES, LINE_GAIN, STRIPES_WORTH_REMOVING } from '../tuning.js';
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

/** The gain that comes with a unit of offset, by regressing the steps' growth with brightness. */
function gainPerOffset(offsets: Float64Array, slopes: FloatArray): number {
  let [squares, products, total] = [0, 0, 0];
  for (let line = 1; line < offsets.length; line++) {
    const step = offsets[line] - offsets[line - 1];
    const slope = Math.max(-1, Math.min(1, slopes[line]));
    squares += step * step;
    products += step * slope;
    total += slope * slope;
  }
  const explained = products ** 2 / squares;
  const evidence = (((offsets.length - 2) * explained) / (total - explained + 1e-30)) ** 2;
  return ((products / squares) * evidence) / (evidence + LINE_GAIN.doubt ** 4) || 0;
}

export async function calibrationOf(
  profiles: Profiles,
  values: Float64Array,
  strength: number,
): Promise<Calibration> {
  const { along, lines, slices, slopes, means } = profiles;
  const [gains, offsets] = [new Float64Array(values.length), new Float64Array(values.length)];
  await new Pacer().map(slices, (slice) => {
    const [first, end] = [slice * lines, (slice + 1) * lines];
    const share = gainPerOffset(values.subarray(first, end), slopes.subarray(first, end));
    for (let line = first; line < end; line++) {
      const offset = strength * values[line];
      gains[line] = 1 / Math.max(LINE_GAIN.least, 1 + share * offset);
      offsets[line] = (1 - gains[line]) * means[line] - offset;
    }
  });
  return { along, gains, offsets };
}
