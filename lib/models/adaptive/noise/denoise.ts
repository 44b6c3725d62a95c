/** Denoising: mend the lines, set the outliers aside, fill in for them by t-CTV, filter the noise. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { largest, sum } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import { dropoutWarnings } from '../../damage/dropouts.js';
import type { Sample, Steps } from '../../damage/blocks.js';
import { stepsOf } from '../../damage/counts.js';
import { Classifier, FEW_OUTLIERS, INLIER_FROM } from '../../damage/outliers.js';
import { Stripes } from '../../damage/stripes.js';
import { FAULTS, type Fault, type Noise } from '../../problem.js';
import {
  noIterations,
  withProgress,
  type Convergence,
  type Scene,
  type Solution,
} from '../../scene.js';
import { interpolation, robustStart } from '../../start.js';
import { viewOf, type View } from '../../view.js';
import { filterGroups } from './groups.js';
import { findingsOf, inStackUnits, noiseOf } from './noise-model.js';
import { solveRobustly } from './robust.js';

/** binding.d.ts has the meanings. */
const STATE = { imputed: 0, noisy: 1, flat: 2 };

/** Counts that repeat more often than this leave constant regions by chance. */
const SPARSE_COUNTS = 0.85;

/** The share of the progress shown that t-CTV takes. */
const SOLVING = 0.7;

/** Where less of the noise than this is removed in every band, the user is told. */
const FAINT_STRENGTH = 0.75;
const FAINT =
  'The noise is faint or hard to tell from texture, so only a part of it was removed. To remove more, give its standard deviation as noise (--noise).';

class Denoising {
  #scene: Scene;
  readonly #view: View;
  /** The estimate; each entry's state, or during t-CTV its chance of being sound; two to work in. */
  readonly #x: FloatArray;
  readonly #states: FloatArray;
  readonly #work: readonly [FloatArray, FloatArray];
  readonly #apply: ReturnType<typeof entrywise>;
  readonly #stripes: Stripes;
  /** Of the entries in constant regions, and as in a `Sample`. */
  readonly #shares = { flat: 0, outliers: 0, repeats: 0 };
  #steps: Steps = { quantum: 0, photon: 0 };

  constructor(scene: Scene) {
    const stack = (): FloatArray => scene.session.floats(scene.data.length);
    this.#scene = scene;
    this.#view = viewOf(scene.shape, scene.settings.kind);
    this.#x = stack();
    this.#states = stack();
    this.#work = [stack(), stack()];
    this.#apply = entrywise(scene.shape);
    this.#stripes = new Stripes(scene, this.#states);
  }

  async run(): Promise<Solution> {
    const warnings = await dropoutWarnings(this.#scene);
    await this.#mendLines();
    const classifier = await this.#classify();
    let noise = this.#needsSolving(classifier) ? undefined : await this.#measureNoise();
    let convergence = noIterations(this.#scene.settings);
    if (
      !noise ||
      (classifier.suspects > 0 && this.#removes('outliers') && !this.#isFiltered(noise))
    ) {
      convergence = await this.#solve(classifier);
      noise ??= await this.#measureNoise();
    }
    const filtered = this.#isFiltered(noise);
    if (filtered) await this.#filter(noise, convergence);
    if (filtered && largest(noise.bands.map(({ strength }) => strength)) < FAINT_STRENGTH)
      warnings.push(FAINT);

    const stripes = this.#stripes.found;
    const found = { noise: filtered, outliers: false, stripes };
    return {
      ...convergence,
      ...findingsOf(noise),
      noise,
      stripes,
      ...(!this.#removes('outliers') && { outlierShare: classifier.suspects / this.#scene.rate }),
      removed: FAULTS.filter((fault) => found[fault] && this.#removes(fault)),
      estimate: { x: this.#x, outlying: await this.#flag(filtered), replace: 'all' },
      warnings: [...warnings, ...this.#stripes.warnings],
    };
  }

  #removes(fault: Fault): boolean {
    return this.#scene.settings.remove?.includes(fault) ?? true;
  }

  #isFiltered({ bands }: Noise): boolean {
    return this.#removes('noise') && bands.some(({ strength }) => strength > 0);
  }

  get #sample(): Sample {
    return {
      view: this.#view,
      x: this.#work[0],
      states: this.#states,
      ...this.#shares,
      ...this.#steps,
    };
  }

  /** Sets the states from each entry's chance of being sound, or else from what is observed. */
  async #setStates(inliers?: FloatArray): Promise<void> {
    const { session, shape, data } = this.#scene;
    const states = this.#states;
    const [counts, repeats] = [0, 1].map(() => session.doubles(sliceCount(shape)));
    await session.run([
      this.#apply('above', states, inliers ?? data, inliers ? INLIER_FROM : -Infinity),
    ]);
    if (this.#steps.photon > 0 && this.#shares.repeats > SPARSE_COUNTS)
      return void (this.#shares.flat = 0);
    await session.run([{ kernel: 'flat', shape, data, states, counts, repeats }]);
    this.#shares.flat = sum(counts) / data.length;
    this.#shares.repeats = sum(repeats) / (data.length - sum(counts));
  }

  async #adopt({ suspects }: Classifier): Promise<void> {
    this.#shares.outliers = suspects;
    await this.#setStates(this.#states);
  }

  async #mendLines(): Promise<void> {
    const { session, data, rate } = this.#scene;
    await session.run([this.#apply('above', this.#states, data, -Infinity)]);
    const dead = await this.#stripes.dropDeadLines();
    this.#scene = { ...this.#scene, rate: Math.max(rate - dead / data.length, rate / 2) };
    await this.#setStates();
    await this.#stripes.correct(this.#shares.repeats);
  }

  /** Judges the entries against a median filter, which it leaves in x. */
  async #classify(): Promise<Classifier> {
    const { session, shape, data, rate, settings } = this.#scene;
    const [x, work, inliers] = [this.#x, this.#work, this.#states];
    const start = { shape, directions: settings.directions, data, rate, x, work };
    await session.run(interpolation(start));
    this.#steps = await stepsOf(this.#scene, { view: this.#view, x, states: inliers });
    await session.run(robustStart(start));
    const classifier = new Classifier(
      this.#scene,
      this.#view,
      { x, work: work[0], inliers },
      this.#steps,
    );
    await classifier.judgeFirst();
    await this.#adopt(classifier);
    // Without the outliers and the worst stripes, the others show better.
    if (this.#stripes.corrections.length > 0) {
      await this.#stripes.correct(this.#shares.repeats, true);
      await session.run(robustStart(start));
      await classifier.judgeFirst();
      await this.#adopt(classifier);
    }
    return classifier;
  }

  /** Whether t-CTV has work whatever the noise. Whoever sets its options expects it to run. */
  #needsSolving({ suspects }: Classifier): boolean {
    const { data, rate, tile, settings } = this.#scene;
    const gaps = Math.round((1 - rate) * data.length) - (tile.left?.count ?? 0);
    const asked = settings.lambda ?? settings.tolerance ?? settings.maxIterations;
    return gaps > 0 || suspects > FEW_OUTLIERS || asked !== undefined;
  }

  async #solve(classifier: Classifier): Promise<Convergence> {
    const { session } = this.#scene;
    const [x, inliers, [next, entryWeights]] = [this.#x, this.#states, this.#work];
    const scene = withProgress(this.#scene, 0, SOLVING);
    await session.run([this.#apply('above', inliers, this.#states, STATE.noisy)]);
    const convergence = await session.briefly(() =>
      solveRobustly(scene, { x, next, entryWeights, inliers }, classifier),
    );
    await this.#adopt(classifier);
    return convergence;
  }

  /** Copies the sound entries of the data over a stack. */
  #imposeSound(stack: FloatArray): Kernel[] {
    const sound = this.#work[1];
    return [
      this.#apply('copy', sound, this.#scene.data),
      this.#apply('drop', sound, this.#states, STATE.imputed),
      this.#apply('impose', stack, sound),
    ];
  }

  async #measureNoise(): Promise<Noise> {
    const { x } = this.#sample;
    await this.#scene.session.run([this.#apply('copy', x, this.#x), ...this.#imposeSound(x)]);
    return noiseOf(this.#scene, this.#sample, this.#work[1]);
  }

  async #filter(noise: Noise, { residuals }: Convergence): Promise<void> {
    const [scene, view, [variances, result]] = [this.#scene, this.#view, this.#work];
    const stacks = { x: this.#x, states: this.#states, variances, result };
    const [iteration, residual] = [residuals.length, residuals.at(-1) ?? 0];
    const done = iteration > 0 ? SOLVING : 0;
    const noisy = scene.rate - this.#shares.flat - this.#shares.outliers;
    await filterGroups(scene, view, stacks, inStackUnits(noise, scene, view), noisy, (share) =>
      scene.onProgress?.({ fraction: done + (1 - done) * share, iteration, residual }),
    );
  }

  /** Finishes x, and gives 1 at the outliers and NaN at the entries that go back as they came. */
  async #flag(filtered: boolean): Promise<FloatArray> {
    const { session, data } = this.#scene;
    const [x, states, [flags], apply] = [this.#x, this.#states, this.#work, this.#apply];
    const destriped = this.#removes('stripes') && this.#stripes.corrections.length > 0;
    await session.run([
      ...(filtered ? [] : this.#imposeSound(x)),
      apply('copy', flags, data),
      apply('keep', flags, states, STATE.imputed),
      apply('above', flags, flags, -Infinity),
      apply('drop', flags, states, STATE.flat),
      ...(filtered || destriped ? [] : [apply('drop', flags, states, STATE.noisy)]),
      ...(this.#removes('outliers') ? [] : [apply('drop', flags, flags, 1)]),
      ...(this.#removes('stripes') ? [] : this.#stripes.restoration(x, flags)),
    ]);
    return flags;
  }
}

export function denoiseAdaptively(scene: Scene): Promise<Solution> {
  return new Denoising(scene).run();
}
