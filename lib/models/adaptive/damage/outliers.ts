/** Judges each entry against an estimate: is it sound, or an outlier? */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { mean, smoothstep } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import type { Quantisation } from '../model.js';
import { axesWith } from '../profile.js';
import { SPECTRUM, type View } from '../view.js';
import { bandRanges } from './levels.js';
import { signsOfOutliers } from './tails.js';

export interface Mixture {
  /** The estimate, and a stack to work in. */
  x: FloatArray;
  work: FloatArray;
  /** Out: each entry's chance of being sound. */
  inliers: FloatArray;
}

/** Rounds of classifying against the median filter, and against each later estimate. */
const ROUNDS = { first: 3, later: 2 };

/** The odds of an outlier before anything is known. */
const FIRST_ODDS = 0.2;
const BINS = 512;

/** An entry less likely than this to be an inlier is replaced: a false alarm costs less than a miss. */
export const INLIER_FROM = 0.8;

/** Under noise, fewer outliers than this share need no better fill than a filter gives them. */
export const FEW_OUTLIERS = 0.001;

/** The first rounds are repeated, at most so often, until the odds keep this share of their value. */
const MOST_TURNS = 3;
const SETTLED = 0.7;

/** Values at the ends of the range may be clipped noise, until they are too many for that. */
const CLIPPED = { mass: 0.8, share: [0.2, 0.12] } as const;

export class Classifier {
  readonly #tile: LoadedTile;
  readonly #inliers: FloatArray;
  readonly #densities: Float64Array;
  readonly #results: Float64Array;
  readonly #round: (fitted: boolean) => Kernel[];

  /** x holds a filter of the data. */
  constructor(tile: LoadedTile, view: View, { x, work, inliers }: Mixture, steps: Quantisation) {
    const { session, shape, data, settings, units } = tile;
    const ranges = session.doubles(2 * units.scales.length);
    ranges.set(bandRanges(tile));
    const [quanta, photons] = [steps.quantum, steps.photon].map((step) => {
      const inSlices = session.doubles(units.scales.length);
      inSlices.set(units.scales.map((scale) => step / scale));
      return inSlices;
    });
    const { room, ends } = signsOfOutliers(tile, x, ranges);
    const clipped = CLIPPED.mass * smoothstep(room * ends, CLIPPED.share);
    const densities = session.doubles(BINS).fill(FIRST_ODDS * room);
    const results = session.doubles(2);
    const stacks = { data, x, inliers, work };
    const mixture = { shape, densities, ranges, quanta, photons, clipped };
    const volume = axesWith('depth', settings.kind, shape.length).length > 0;
    const spectral = view.bands >= SPECTRUM && !volume;
    this.#tile = tile;
    this.#inliers = inliers;
    this.#densities = densities;
    this.#results = results;
    this.#round = (fitted) => [
      ...Array.from({ length: fitted ? ROUNDS.later : ROUNDS.first }, (): Kernel => {
        return { kernel: 'classify', ...stacks, ...mixture, fitted };
      }),

      {
        kernel: 'connect',
        ...stacks,
        shape: view.shape,
        axis: view.axis,
        volume,
        spectral,
        results,
      },
    ];
  }

  /** The share of all entries that are suspected. */
  get suspects(): number {
    return this.#results[0];
  }

  /** The odds that an entry is an outlier, as learned so far. */
  get odds(): number {
    return mean(this.#densities);
  }

  /** Against a filter of the data. */
  async judgeFirst(): Promise<void> {
    const { session, shape } = this.#tile;
    const start = this.odds;
    const acceptAll = entrywise(shape)('below', this.#inliers, this.#inliers, Infinity);
    await session.run([acceptAll, ...this.#round(false)]);
    // Heavy noise passes for outliers at first, until their odds have had time to fall.
    for (let turn = 0, before = start; turn < MOST_TURNS; turn++) {
      if (this.suspects < FEW_OUTLIERS || this.odds > SETTLED * before) break;
      before = this.odds;
      await session.run(this.#round(false));
    }
  }

  /** Against an estimate that was fitted to the entries accepted so far. */
  async judgeAgain(): Promise<void> {
    await this.#tile.session.run(this.#round(true));
  }
}
