/**
 * The offset of each line, from the steps between lines. A stripe makes the same step in all four
 * quarters of its line, and is undone by the next step. The scene's steps differ between quarters,
 * and lie in a few components across the slices. A Wiener filter on each component parts the two.
 */
import { Pacer } from '../../../../core/async/pacing.js';
import type { Session } from '../../../../core/session.js';
import { largest, mean, median, smoothstep } from '../../../../core/statistics.js';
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
import { componentsOf, matrixOf } from '../components.js';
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

/** Compares the two halves of each line. */
function momentsOf(steps: FloatArray, lines: number): Moments {
  const half = (at: number): number => (steps[at] + steps[at + lines]) / 2;
  let total = 0;
  let squares = 0;
  let scene = 0;
  for (let i = 1, j = 2 * lines + 1; i < lines - 1; i++, j++) {
    const product = -(half(i) * half(j + 1) + half(j) * half(i + 1)) / 2;
    scene += (half(i) - half(j)) ** 2 / 4;
    total += product;
    squares += product ** 2;
  }
  const n = lines - 2;
  const error = Math.sqrt(Math.max(0, squares - total ** 2 / n)) / n;
  return { stripes: total / n, error, chance: (2 * scene) / n ** 1.5, scene: scene / n };
}

/** The stripes' variance in most of many components, as far as they prove it together. */
function commonStripes(all: readonly Moments[]): number {
  const typical = median(
    all.map(({ stripes, error, chance }) => stripes / Math.max(error, chance) || 0),
  );
  const evidence = typical * Math.sqrt(Math.min(all.length, MOST_COMPONENTS));
  return smoothstep(evidence, STRIPE_EVIDENCE.most) * median(all.map(({ stripes }) => stripes));
}

/** Overwrites the first quarter with the o that minimises Σ w (step − Δo)² + ‖o‖² / stripes. */
function integrate(
  steps: FloatArray,
  lines: number,
  { stripes, scene }: Moments,
  drift: number,
): void {
  const weights = new Float64Array(lines + 1);
  const right = new Float64Array(lines + 1);
  const diagonal = new Float64Array(lines);
  for (let line = 1; line < lines && stripes > 0; line++) {
    let step = 0;
    let squares = 0;
    for (let at = line; at < steps.length; at += lines) {
      step += steps[at] / QUARTERS;
      squares += steps[at] ** 2 / QUARTERS;
    }
    const own = Math.max(0, squares - step ** 2) / (QUARTERS - 1);
    weights[line] = 1 / ((drift * scene + DRIFT.dense * own) / (2 * stripes) + DRIFT.least);
    right[line] += weights[line] * step;
    right[line - 1] -= weights[line] * step;
  }
  // The Thomas algorithm.
  for (let line = 0; line < lines; line++) {
    const factor = line > 0 ? weights[line] / diagonal[line - 1] : 0;
    diagonal[line] = 1 + (1 - factor) * weights[line] + weights[line + 1];
    if (line > 0) right[line] += factor * right[line - 1];
  }
  for (let line = lines - 1; line >= 0; line--)
    steps[line] = right[line] =
      (right[line] + weights[line + 1] * right[line + 1]) / diagonal[line];
}

class WienerFilter {
  readonly #session: Session;
  readonly #profiles: Profiles;
  readonly #view: View;
  readonly #work: FloatArray;
  readonly #pacer = new Pacer();
  #scales: number[] = [];
  #basis?: FloatArray;
  #moments: Moments[] = [];

  constructor(session: Session, profiles: Profiles) {
    const { lines, slices, steps } = profiles;
    this.#session = session;
    this.#profiles = profiles;
    this.#view = { shape: [QUARTERS, lines, slices, 1], axis: 2, bands: slices, frames: 1 };
    this.#work = session.floats(steps.length);
  }

  /**
   * Learns from the steps that `known` offsets leave, and says whether stripes remain. `sizes` has
   * the expected size of each slice's stripes. `eager` believes a few plain lines too.
   */
  async learn(known: Float64Array, sizes: number[] | undefined, eager: boolean): Promise<boolean> {
    const { lines, slices, steps } = this.#profiles;
    const length = QUARTERS * lines;
    sizes ??= await this.#each(steps, (own) => Math.sqrt(momentsOf(own, lines).scene));
    const floor = 0.02 * median(sizes) + 1e-4 * largest(sizes) + 1e-7;
    this.#scales = sizes.map((size) => size + floor);
    if (slices > 1 && slices <= MOST_BANDS / 2) {
      await this.#each(this.#work, (own, slice) => {
        // The differences within each half, which leave the comparison of the halves unbiased.
        for (let i = 0, at = slice * length; i < length; i++, at++)
          own[i] = steps[at] - steps[Math.floor(i / lines) % 2 === 0 ? at + lines : at - lines];
      });
      const factors = this.#scales.map((scale) => 1 / scale);
      const { vectors } = await componentsOf(this.#session, this.#view, this.#work, factors);
      this.#basis = await matrixOf(this.#session, slices, (i, j) => vectors[i * slices + j]);
    }
    await this.#load(known);
    const all = await this.#each(this.#work, (own) => momentsOf(own, lines));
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

  /** Adds to the offsets what the steps still show. Gives the size of that in each slice. */
  async improve(offsets: Float64Array, drift = DRIFT.dense): Promise<number[]> {
    const { lines } = this.#profiles;
    await this.#load(offsets);
    await this.#each(this.#work, (own, k) => integrate(own, lines, this.#moments[k], drift));
    await this.#rotate(true);
    return this.#each(this.#work, (own, slice) => {
      let squares = 0;
      for (let line = 0; line < lines; line++) {
        const change = own[line] * this.#scales[slice];
        offsets[slice * lines + line] += change;
        squares += change * change;
      }
      return Math.sqrt(squares / lines);
    });
  }

  async #load(offsets: Float64Array): Promise<void> {
    const { lines, steps } = this.#profiles;
    await this.#each(this.#work, (own, slice) => {
      const scale = this.#scales[slice];
      for (let first = 0; first < own.length; first += lines) {
        own[first] = 0;
        for (let i = first + 1, line = slice * lines + 1; i < first + lines; i++, line++)
          own[i] = (steps[slice * own.length + i] - offsets[line] + offsets[line - 1]) / scale;
      }
    });
    await this.#rotate(false);
  }

  async #rotate(transposed: boolean): Promise<void> {
    const [{ shape, axis }, x, matrix] = [this.#view, this.#work, this.#basis];
    if (matrix) await this.#session.run([{ kernel: 'rotate', shape, axis, x, matrix, transposed }]);
  }

  #each<Result>(
    stack: FloatArray,
    work: (own: FloatArray, slice: number) => Result,
  ): Promise<Result[]> {
    const length = QUARTERS * this.#profiles.lines;
    return this.#pacer.map(this.#profiles.slices, (slice) =>
      work(stack.subarray(slice * length, (slice + 1) * length), slice),
    );
  }
}

/** Gives the share of the squares that is kept. */
function keepLarge(offsets: Float64Array): number {
  const least = SPARSE_STRIPES.medians * median(offsets.map(Math.abs));
  let [kept, all] = [0, 0];
  for (let line = 0; line < offsets.length; line++) {
    all += offsets[line] ** 2;
    if (Math.abs(offsets[line]) <= least) offsets[line] = 0;
    kept += offsets[line] ** 2;
  }
  return kept / all || 0;
}

/** A stripe that some quarter lacks takes the offset that most have. The rest is left to be outliers. */
function dropPartial(offsets: Float64Array, steps: FloatArray): void {
  const lines = offsets.length;
  const doubt = median(offsets.map((_, line) => Math.abs(steps[line] - steps[2 * lines + line])));
  for (let line = 1; line < lines - 1; line++) {
    const flanks = [offsets[line - 1], offsets[line + 1]];
    const least = Math.max(
      PARTIAL_STRIPES.doubts * doubt,
      2 * Math.abs(flanks[0]),
      2 * Math.abs(flanks[1]),
    );
    if (Math.abs(offsets[line]) <= least) continue;
    const height = offsets[line] - mean(flanks);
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
  const values = new Float64Array(lines * slices);
  const filter = new WienerFilter(session, profiles);
  if (!(await filter.learn(values, undefined, eager))) return undefined;
  await filter.learn(values, await filter.improve(values.slice()), eager);
  for (let round = 0; round < SPARSE_STRIPES.rounds; round++) {
    await filter.improve(values, DRIFT.sparse);
    const kept = await new Pacer().map(slices, (slice) =>
      keepLarge(values.subarray(slice * lines, (slice + 1) * lines)),
    );
    if (largest(kept) < SPARSE_STRIPES.share) break;
  }
  if (await filter.learn(values, await filter.improve(values.slice()), false))
    await filter.improve(values);
  const length = QUARTERS * lines;
  await new Pacer().map(slices, (slice) =>
    dropPartial(
      values.subarray(slice * lines, (slice + 1) * lines),
      profiles.steps.subarray(slice * length, (slice + 1) * length),
    ),
  );
  return values;
}
