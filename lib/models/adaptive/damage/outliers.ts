/** Judges each entry against an estimate: is it sound, or an outlier? */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { mean, smoothstep } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import type { Quantisation } from '../model.js';
import { axesWith } from '../profile.js';
import {
  CLASSIFYING_ROUNDS,
  CLIPPED_ENDS,
  FEW_OUTLIERS,
  FIRST_ODDS,
  LEAST_ROOM,
  MOST_TURNS,
  SETTLED_ODDS,
  SPECTRUM,
} from '../tuning.js';
import { spectralView, type View } from '../view.js';
import { bandRanges } from './levels.js';
import { signsOfOutliers } from './tails.js';

export interface Mixture {
  /** The estimate, and a stack to work in. */
  x: FloatArray;
  work: FloatArray;
  /** Out: each entry's chance of being sound. */
  inliers: FloatArray;
}

const BINS = 512;

/** With so many frames, the others outvote one. */
const MAJORITY = 3;

export class Classifier {
  readonly #tile: LoadedTile;
  readonly #inliers: FloatArray;
  readonly #densities: Float64Array;
  readonly #suspects: Float64Array;
  readonly #round: (mode: { fitted: boolean; rare?: boolean }, rounds: number) => Kernel[];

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
    const clipped = CLIPPED_ENDS.mass * smoothstep(room * ends, CLIPPED_ENDS.share);
    const densities = session.doubles(BINS).fill(FIRST_ODDS * room);
    const suspects = session.doubles(1);
    const stacks = { data, x, inliers, work };
    const volume = axesWith('depth', settings.kind, shape.length).length > 0;
    const { axis, bands, frames } = spectralView(view, shape, settings.kind);
    const spectral = bands >= SPECTRUM && !volume;
    const named = settings.remove?.includes('outliers') ?? false;
    const alone = named && !volume && frames >= MAJORITY;
    const mixture = { shape, densities, ranges, quanta, photons, clipped, alone };
    const limits = ranges.subarray(0, 2 * bands * frames);
    const evidence = { shape: view.shape, ranges: limits, axis, volume, spectral, named };
    this.#tile = tile;
    this.#inliers = inliers;
    this.#densities = densities;
    this.#suspects = suspects;
    this.#round = (mode, length) => [
      ...Array.from({ length }, (): Kernel => {
        return { kernel: 'classify', ...stacks, ...mixture, ...mode };
      }),
      { kernel: 'vouch', data, x, inliers, suspects, ...evidence },
    ];
  }

  /** The share of all entries that are suspected. */
  get suspects(): number {
    return this.#suspects[0];
  }

  /** The odds that an entry is an outlier, as learned so far. */
  get odds(): number {
    return mean(this.#densities);
  }

  /** Against a filter of the data. Where the scene's outliers `areRare`, or nothing hints at any, one round finds them, unless this tile has more. */
  async judgeFirst(areRare: boolean): Promise<void> {
    const { session, shape } = this.#tile;
    const [start, { first }] = [this.odds, CLASSIFYING_ROUNDS];
    const acceptAll = entrywise(shape)('below', this.#inliers, this.#inliers, Infinity);
    if (areRare || start < 2 * FIRST_ODDS * LEAST_ROOM) {
      const unknown = this.#densities[0];
      this.#densities.fill(FIRST_ODDS * LEAST_ROOM);
      await session.run([acceptAll, ...this.#round({ fitted: false, rare: true }, 1)]);
      if (this.suspects < FEW_OUTLIERS) return;
      this.#densities.fill(unknown);
    }
    await session.run([acceptAll, ...this.#round({ fitted: false }, first)]);
    // Heavy noise passes for outliers at first, until their odds have had time to fall.
    for (let turn = 0, before = start; turn < MOST_TURNS; turn++) {
      if (this.suspects < FEW_OUTLIERS || this.odds > SETTLED_ODDS * before) break;
      before = this.odds;
      await session.run(this.#round({ fitted: false }, first));
    }
  }

  async acceptAll(): Promise<void> {
    const { session, shape, data } = this.#tile;
    this.#suspects[0] = 0;
    await session.run([entrywise(shape)('above', this.#inliers, data, -Infinity)]);
  }

  /** Against an estimate that was fitted to the entries accepted so far. */
  async judgeAgain(): Promise<void> {
    await this.#tile.session.run(this.#round({ fitted: true }, CLASSIFYING_ROUNDS.later));
  }
}
