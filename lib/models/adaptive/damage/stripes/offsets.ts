/**
 * The offset of each line, from the steps between lines. A stripe makes the same step in all four
 * quarters of its line, and is undone by the next step. The scene's steps differ between quarters,
 * and lie in a few components across the slices. A Wiener filter on each component parts the two.
 */
import type { Kernel } from '../../../../../binding.js';
import { Pacer } from '../../../../core/async/pacing.js';
import type { Session } from '../../../../core/session.js';
import { largest, median, smoothstep } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import {
  DRIFT,
  MOST_BANDS,
  MOST_COMPONENTS,
  PARTIAL_STRIPES,
  PLAIN_STRIPES,
  SPARSE_STRIPES,
  SPECTRUM,
  STRIPE_EVIDENCE,
} from '../../tuning.js';
import { type View } from '../../view.js';
import { componentsOf } from '../components.js';
import { QUARTERS, type Profiles } from './lines.js';

/** What the steps of one slice or component say. */
interface Moments {
  /** The variance of the stripes, and its standard error: as measured, and were there none. */
  stripes: number;
  error: number;
  chance: number;
  /** The variance of the scene's part of a step, over the whole line. */
  scene: number;
}

/** The stripes' variance in most of many components, as far as they prove it together. */
function commonStripes(all: readonly Moments[]): number {
  const typical = median(
    all.map(({ stripes, error, chance }) => stripes / Math.max(error, chance) || 0),
  );
  const evidence = typical * Math.sqrt(Math.min(all.length, MOST_COMPONENTS));
  return smoothstep(evidence, STRIPE_EVIDENCE.most) * median(all.map(({ stripes }) => stripes));
}

class WienerFilter {
  readonly #session: Session;
  readonly #profiles: Profiles;
  readonly #view: View;
  /** What the kernels share: the shape of the steps, a stack to work in, and each slice's unit. */
  readonly #stack: { shape: readonly number[]; x: FloatArray; scales: Float64Array };
  #basis?: FloatArray;
  #moments: Moments[] = [];

  constructor(session: Session, profiles: Profiles) {
    const { lines, slices, steps } = profiles;
    const shape = [QUARTERS, lines, slices, 1];
    this.#session = session;
    this.#profiles = profiles;
    this.#view = { shape, axis: 2, bands: slices, frames: 1 };
    this.#stack = { shape, x: session.floats(steps.length), scales: session.doubles(slices) };
  }

  /**
   * Learns from the steps that `known` offsets leave, and says whether stripes remain. `sizes` has
   * the expected size of each slice's stripes. `eager` believes a few plain lines too.
   */
  async learn(known: Float64Array, sizes: number[] | undefined, eager: boolean): Promise<boolean> {
    const { slices, steps } = this.#profiles;
    const { x, scales } = this.#stack;
    sizes ??= (await this.#compareHalves(steps)).map(({ scene }) => Math.sqrt(scene));
    const floor = 0.02 * median(sizes) + 1e-4 * largest(sizes) + 1e-7;
    scales.set(sizes.map((size) => size + floor));
    if (slices > 1 && slices <= MOST_BANDS / 2) {
      // The differences within each half leave the comparison of the halves unbiased.
      await this.#session.run([{ kernel: 'remainder', ...this.#stack, steps }]);
      const factors = scales.map((scale) => 1 / scale);
      const { vectors } = await componentsOf(this.#session, this.#view, x, factors);
      (this.#basis ??= this.#session.floats(vectors.length)).set(vectors);
    }
    await this.#session.run(this.#load(known));
    const all = await this.#compareHalves(x);
    const own = all.map(({ stripes, error, chance }) => {
      const doubt = eager
        ? chance
        : Math.min(Math.max(error, chance), slices < SPECTRUM ? PLAIN_STRIPES * chance : Infinity);
      return stripes * smoothstep(stripes / doubt, STRIPE_EVIDENCE.own);
    });
    const common = slices < SPECTRUM || !this.#basis ? median(own) : commonStripes(all);
    this.#moments = all.map((moments, k) => ({ ...moments, stripes: Math.max(common, own[k]) }));
    return this.#moments.some(({ stripes }) => stripes > 0);
  }

  /**
   * Adds to the offsets what the steps still show, and gives the size of that in each slice. If they
   * are to be `sparse`, it keeps only the large ones, and gives their share of the squares.
   */
  async improve(offsets: Float64Array, sparse = false): Promise<number[]> {
    const { shape, x } = this.#stack;
    const [doubts, sizes] = [2, 1].map((count) => this.#session.doubles(count * shape[2]));
    const dense = this.#profiles.course.slant ? DRIFT.slanted : DRIFT.dense;
    const [drift, medians] = sparse ? [DRIFT.sparse, SPARSE_STRIPES.medians] : [dense, 0];
    this.#moments.forEach(({ stripes, scene }, k) => {
      doubts[2 * k] = stripes > 0 ? (drift * scene) / (2 * stripes) + DRIFT.least : Infinity;
      doubts[2 * k + 1] = dense / (2 * stripes);
    });
    await this.#session.run([
      ...this.#load(offsets),
      { kernel: 'integrate', shape, x, doubts },
      ...this.#rotate(true),
      { kernel: 'accrue', ...this.#stack, offsets, medians, sizes },
    ]);
    return [...sizes];
  }

  /** The size of what `improve` would add. */
  foresee(offsets: Float64Array): Promise<number[]> {
    const copy = this.#session.doubles(offsets.length);
    copy.set(offsets);
    return this.improve(copy);
  }

  async #compareHalves(x: FloatArray): Promise<Moments[]> {
    const { lines, slices } = this.#profiles;
    const [n, moments] = [lines - 2, this.#session.doubles(3 * slices)];
    await this.#session.run([{ kernel: 'halves', shape: this.#stack.shape, x, moments }]);
    return Array.from({ length: slices }, (_, k) => {
      const [total, squares, scene] = [moments[3 * k], moments[3 * k + 1], moments[3 * k + 2]];
      const error = Math.sqrt(Math.max(0, squares - total ** 2 / n)) / n;
      return { stripes: total / n, error, chance: (2 * scene) / n ** 1.5, scene: scene / n };
    });
  }

  #load(offsets: Float64Array): Kernel[] {
    const { steps } = this.#profiles;
    return [{ kernel: 'remainder', ...this.#stack, steps, offsets }, ...this.#rotate(false)];
  }

  #rotate(transposed: boolean): Kernel[] {
    const [{ shape, x }, matrix] = [this.#stack, this.#basis];
    return matrix ? [{ kernel: 'rotate', shape, axis: 2, x, matrix, transposed }] : [];
  }
}

/** A stripe that some quarter lacks takes the offset that most have. The rest is left to be outliers. */
function dropPartial(offsets: Float64Array, steps: FloatArray): void {
  const lines = offsets.length;
  const doubts = new Float64Array(lines);
  for (let line = 0; line < lines; line++)
    doubts[line] = Math.abs(steps[line] - steps[2 * lines + line]);
  const least = PARTIAL_STRIPES.doubts * median(doubts);
  for (let line = 1; line < lines - 1; line++) {
    const flank = Math.max(Math.abs(offsets[line - 1]), Math.abs(offsets[line + 1]));
    if (Math.abs(offsets[line]) <= Math.max(least, 2 * flank)) continue;
    const height = offsets[line] - (offsets[line - 1] + offsets[line + 1]) / 2;
    const shares = Float64Array.from({ length: QUARTERS }, (_, quarter) => {
      const at = quarter * lines + line;
      return (steps[at] - steps[at + 1]) / (2 * height);
    }).sort();
    if (shares[0] < PARTIAL_STRIPES.share) offsets[line] += (Math.max(0, shares[1]) - 1) * height;
  }
}

/** The offset of each line of each slice, if there are stripes.
 * First the lines that stand out from the others, which can be fitted exactly. Then all of them. */
export async function estimateOffsets(
  session: Session,
  profiles: Profiles,
  eager: boolean,
): Promise<Float64Array | undefined> {
  const { lines, slices } = profiles;
  const values = session.doubles(lines * slices);
  const filter = new WienerFilter(session, profiles);
  if (!(await filter.learn(values, undefined, eager))) return undefined;
  await filter.learn(values, await filter.foresee(values), eager);
  for (let round = 0; round < SPARSE_STRIPES.rounds; round++)
    if (largest(await filter.improve(values, true)) < SPARSE_STRIPES.share) break;
  if (await filter.learn(values, await filter.foresee(values), false)) await filter.improve(values);
  const length = QUARTERS * lines;
  await new Pacer().map(slices, (slice) =>
    dropPartial(
      values.subarray(slice * lines, (slice + 1) * lines),
      profiles.steps.subarray(slice * length, (slice + 1) * length),
    ),
  );
  return values;
}
