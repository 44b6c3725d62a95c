/**
 * The error to expect at a gap. Its square is a product of powers, which are fitted to the entries set
 * aside: of the distance from observations, the roughness near by, and how far the stages moved it.
 */
import { inChunks, Pacer } from '../../../core/pacing.js';
import { mean, sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';
import { SORT, SORTS, type Census, type Sort } from './census.js';
import { framesOf } from './frames.js';
import type { Holdout } from './holdout.js';

/** The estimate, and the logarithms of those, in stacks. */
export type Surroundings = Record<'x' | 'remoteness' | 'roughness', FloatArray> & {
  moves?: FloatArray;
};

/** The logarithm of a squared error, for one sort of gap: a constant, and a multiple of each. */
interface Law {
  constant: number;
  powers: number[];
}

/** The powers that hold until so many entries' worth says otherwise, and the most that they may be. */
const POWERS = { usual: [0.7, 0.5, 0.2], witnesses: 300, most: [2, 1.2, 1] };
const ROUNDS = 12;

/** A lost frame's squared error grows as this power of the way to its neighbours. Dates differ anyway. */
const SPAN_POWER = { frames: 1.3, dates: 0.3 };

const CELL = 16;

/** One that lies between no others has about this share of the squared step from frame to frame. */
const EXTRAPOLATED = 0.5;

/** Of the data's range: the error where nothing could be set aside. */
const UNKNOWN = 0.25;

interface Sample {
  square: number;
  features: number[];
  /** Entries of one square of the plane err together. */
  cell: number;
}

function dot(a: readonly number[], b: readonly number[]): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/** Errors have heavy tails, so a sample's mean is usually too low. This adds its standard error. */
function upperRatio(samples: readonly Sample[], shapeOf: (sample: Sample) => number): number {
  const ratio = sum(samples.map(({ square }) => square)) / sum(samples.map(shapeOf));
  const misses = new Map<number, number>();
  for (const sample of samples)
    misses.set(
      sample.cell,
      (misses.get(sample.cell) ?? 0) + sample.square - ratio * shapeOf(sample),
    );
  return (
    ratio +
    Math.sqrt(sum([...misses.values()].map((miss) => miss ** 2))) / sum(samples.map(shapeOf))
  );
}

/** Gamma regression by Fisher scoring, a power at a time. The constant makes the mean square right. */
function fit(samples: readonly Sample[]): Law | undefined {
  if (samples.length === 0) return undefined;
  const centres = POWERS.usual.map((_, k) => mean(samples.map(({ features }) => features[k])));
  const powers = [...POWERS.usual];
  const shapeOf = ({ features }: Sample): number => Math.exp(dot(powers, features));
  for (let round = 0; round < ROUNDS; round++) {
    const k = round % powers.length;
    const ratios = samples.map((sample) => sample.square / shapeOf(sample));
    const unit = mean(ratios) + Number.MIN_VALUE;
    const spread = sum(samples.map(({ features }) => (features[k] - centres[k]) ** 2));
    const score = sum(
      samples.map(({ features }, i) => (features[k] - centres[k]) * (ratios[i] / unit - 1)),
    );
    const step =
      (score + POWERS.witnesses * (POWERS.usual[k] - powers[k])) / (spread + POWERS.witnesses);
    powers[k] = Math.min(POWERS.most[k], Math.max(0, powers[k] + 0.7 * step));
  }
  const constant = Math.log(upperRatio(samples, shapeOf) + 1e-30);
  return { constant, powers };
}

/** A fit needs no more than these, and would hold the event loop. */
const MOST_SAMPLES = 4000;

function thinned<Item>(items: Item[]): Item[] {
  const step = Math.ceil(items.length / MOST_SAMPLES);
  return items.filter((_, i) => i % step === 0);
}

export class Uncertainty {
  readonly #scene: Scene;
  readonly #stacks: Surroundings;
  #laws: Law[] = [];
  /** The squared error of a frame that lies between no others, over that of one that does. */
  #beyond = 1;

  constructor(scene: Scene, stacks: Surroundings) {
    this.#scene = scene;
    this.#stacks = stacks;
  }

  /** While the entries are set aside. `census` counts them as gaps. */
  async learn({ witnesses }: Holdout, census: Census): Promise<void> {
    await this.#survey();
    const [x, spans] = [this.#stacks.x, this.#spans(census)];
    const frames = witnesses.filter(
      ({ sort, place }) => sort === SORT.slice && place >= census.plane,
    );
    const missOf = (step: number): number =>
      sum(frames.map(({ place, value }) => (x[place - step] - value) ** 2));
    this.#beyond = (EXTRAPOLATED * missOf(census.plane)) / missOf(0) || 1;
    const columns = this.#scene.shape[1];
    const lawOf = (wanted: Sort): Law | undefined =>
      fit(
        thinned(witnesses.filter(({ sort }) => sort === wanted)).map(({ place, value }) => ({
          square: (x[place] - value) ** 2 / Math.exp(spans[Math.floor(place / census.plane)]),
          features: this.#featuresAt(place, wanted),
          cell:
            Math.floor((place % census.plane) / columns / CELL) * columns +
            Math.floor((place % columns) / CELL),
        })),
      );
    const laws = await new Pacer().map(SORTS.length, (index) => lawOf(SORTS[index]));
    this.#laws = laws.map(
      (law) =>
        law ?? laws.findLast(Boolean) ?? { constant: 2 * Math.log(UNKNOWN), powers: [0, 0, 0] },
    );
  }

  /** Takes over what was learned on a part of the scene. */
  adopt(other: Uncertainty): void {
    [this.#laws, this.#beyond] = [other.#laws, other.#beyond];
  }

  /** Once x is final: the root mean square error at the given gaps, in the tile's units. */
  async expected(census: Census, places: readonly number[]): Promise<number> {
    await this.#survey();
    const spans = this.#spans(census);
    const squares = places.map((place) => {
      const slice = Math.floor(place / census.plane);
      return (
        this.#square(census.sortAt(place), place, spans[slice]) *
        (this.#scene.slices?.scales[slice] ?? 1) ** 2
      );
    });
    return Math.sqrt(mean(squares));
  }

  /** After `expected`: every gap's, times a factor, as a stack. */
  async map(census: Census, factor: number): Promise<FloatArray> {
    const { data } = this.#scene;
    const { remoteness } = this.#stacks;
    const spans = this.#spans(census);
    await inChunks(data.length, (begin, end) => {
      for (let place = begin; place < end; place++) {
        const span = spans[Math.floor(place / census.plane)];
        remoteness[place] = Number.isNaN(data[place])
          ? factor * Math.sqrt(this.#square(census.sortAt(place), place, span))
          : 0;
      }
    });
    return remoteness;
  }

  #square(sort: Sort, place: number, span: number): number {
    const { constant, powers } = this.#laws[sort];
    return Math.exp(constant + span + dot(powers, this.#featuresAt(place, sort)));
  }

  /** A lost frame's span already says how far it had to be moved. */
  #featuresAt(place: number, sort: Sort): number[] {
    const { remoteness, roughness, moves } = this.#stacks;
    return [remoteness[place], roughness[place], moves && sort !== SORT.slice ? moves[place] : 0];
  }

  #survey(): Promise<void> {
    const { session, shape, data } = this.#scene;
    return session.run([{ kernel: 'surroundings', shape, data, ...this.#stacks }]);
  }

  /** What each slice adds to the logarithm. */
  #spans(census: Census): Float64Array {
    if (!census.inSlices.includes(0)) return new Float64Array(census.inSlices.length);
    const frames = framesOf(this.#scene, census);
    const spans = frames.known.map((known, frame) => (known ? 1 : frames.spanOf(frame)));
    const power = SPAN_POWER[this.#scene.settings.kind === 'timeseries' ? 'dates' : 'frames'];
    const farthest = spans.reduce(
      (most, span) => (span < Infinity ? Math.max(most, span) : most),
      1,
    );
    const factors = spans.map((span) =>
      span < Infinity ? span ** power : Math.max(farthest ** power, Math.min(this.#beyond, 1e6)),
    );
    return census.inSlices.map((_, slice) => Math.log(factors[slice % factors.length]));
  }
}
