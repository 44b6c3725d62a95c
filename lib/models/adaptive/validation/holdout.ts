/** Observed held-out entries, on which a completion's error can be measured without the truth. */
import { inChunks } from '../../../core/async/pacing.js';
import { rootMeanSquare } from '../../../core/statistics.js';
import type { LoadedTile } from '../../loaded.js';
import { GAP, type GapType } from '../gaps/counts.js';
import { CLUSTER_SIDE, MOST_SCORED } from '../tuning.js';

/** An entry on which errors are measured. */
export interface HeldOut {
  place: number;
  value: number;
  /** Of the gaps that it imitates. */
  type: GapType;
  /** Entries of one frame that is lost whole, or else of one square of the plane, err together. */
  cluster: number;
}

export class Holdout {
  entries: HeldOut[] = [];
  readonly #tile: LoadedTile;
  readonly #withheld: { places: Int32Array; values: Float64Array }[] = [];

  constructor(tile: LoadedTile) {
    this.#tile = tile;
  }

  /** Turns the entries at these places into gaps. Those that are gaps already are passed over. */
  async withhold(type: GapType, candidates: Int32Array): Promise<void> {
    const { shape, data, given } = this.#tile;
    const isAtSeam = (place: number): boolean => Boolean(given.seams?.[place % given.seams.length]);
    const [places, values] = [candidates, new Float64Array(candidates.length)];
    let count = 0;
    await inChunks(candidates.length, (begin, end) => {
      for (let i = begin; i < end; i++) {
        const place = candidates[i];
        // A frame is lost only if all of it is.
        if (Number.isNaN(data[place]) || (type !== GAP.slice && isAtSeam(place))) continue;
        values[count] = data[place];
        places[count++] = place;
        data[place] = NaN;
      }
    });
    this.#withheld.push({ places: places.subarray(0, count), values });
    const [plane, columns] = [shape[0] * shape[1], shape[1]];
    const clusterOf = (place: number): number =>
      type === GAP.slice
        ? Math.floor(place / plane)
        : Math.floor((place % plane) / columns / CLUSTER_SIDE) * columns +
          Math.floor((place % columns) / CLUSTER_SIDE);
    const step = Math.max(1, count / MOST_SCORED);
    for (let at = 0; at < count; at += step) {
      const i = Math.floor(at);
      if (isAtSeam(places[i])) continue;
      this.entries.push({
        place: places[i],
        value: values[i],
        type,
        cluster: clusterOf(places[i]),
      });
    }
  }

  /**
   * The root mean square by which an estimate misses them. It gives NaN where it has no value.
   * `convert` takes both into other units than the stack's.
   */
  error(
    estimate: (place: number) => number,
    convert = (_: number, value: number): number => value,
  ): number {
    const plane = this.#tile.shape[0] * this.#tile.shape[1];
    const misses = this.entries.map(({ place, value }) => {
      const slice = Math.floor(place / plane);
      return Math.abs(convert(slice, estimate(place)) - convert(slice, value));
    });
    return rootMeanSquare(misses.filter((miss) => !Number.isNaN(miss)));
  }

  /** Gives them back to the data. */
  restore(): void {
    const { data } = this.#tile;
    for (const { places, values } of this.#withheld) {
      for (let i = 0; i < places.length; i++) data[places[i]] = values[i];
    }
  }
}
