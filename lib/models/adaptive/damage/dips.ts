/**
 * Entries of a time series that only their own date shows, by Hampel's filter along each pixel's
 * dates. Under a cloud, the neighbours in the plane agree with such an entry, and so vouch for it.
 */
import { Pacer } from '../../../core/async/pacing.js';
import { median, probePlace } from '../../../core/statistics.js';
import type { LoadedTile } from '../../loaded.js';
import { DIPS } from '../tuning.js';

export interface Dips {
  /** In the stack, and what the dates round each say it should be. */
  places: number[];
  values: number[];
}

/** The observed dates of one pixel and channel at a time. */
class Series {
  readonly places: Int32Array;
  readonly values: Float64Array;
  readonly #steps: Float64Array;
  length = 0;

  constructor(private readonly tile: LoadedTile) {
    const dates = tile.shape[tile.shape.length - 1];
    this.places = new Int32Array(dates);
    [this.values, this.#steps] = [0, 1].map(() => new Float64Array(dates));
  }

  /** Gives the median step from one date to the next, which is about the deviation of white noise. */
  load(channel: number, pixel: number): number {
    const { data, shape } = this.tile;
    const [plane, dates] = [shape[0] * shape[1], this.places.length];
    let length = 0;
    for (let date = 0; date < dates; date++) {
      const place = (channel * dates + date) * plane + pixel;
      if (Number.isNaN(data[place])) continue;
      if (length > 0) this.#steps[length - 1] = Math.abs(data[place] - this.values[length - 1]);
      this.places[length] = place;
      this.values[length++] = data[place];
    }
    this.length = length;
    return length < DIPS.fewestDates
      ? NaN
      : this.#steps.subarray(0, length - 1).sort()[(length - 2) >> 1];
  }

  /** The first and last dates are spared: nothing tells a dip there from a lasting change. */
  addDips(limit: number, dips: Dips): void {
    const { values, length } = this;
    for (let i = 1; i < length - 1; i++) {
      const [before, after] = [values[i] - values[i - 1], values[i] - values[i + 1]];
      const alone = Math.min(Math.abs(before), Math.abs(after));
      if (before * after <= 0 || alone <= DIPS.alone * limit) continue;
      const usual = median(
        [-2, -1, 0, 1, 2].map((away) => values[Math.min(length - 1, Math.max(0, i + away))]),
      );
      const depth = Math.sign(before) * (values[i] - usual);
      if (depth <= limit || alone <= DIPS.alone * depth) continue;
      dips.places.push(this.places[i]);
      dips.values.push(usual);
    }
  }
}

export async function findDips(tile: LoadedTile): Promise<Dips> {
  const { shape, data } = tile;
  const [plane, series, pacer] = [shape[0] * shape[1], new Series(tile), new Pacer()];
  const dips: Dips = { places: [], values: [] };
  for (let channel = 0; channel < data.length / plane / series.places.length; channel++) {
    const steps = await pacer.map(DIPS.probes, (probe) =>
      series.load(channel, probePlace(probe, plane)),
    );
    // A pixel's own few dates may be calm by chance.
    const least = Math.max(DIPS.leastStep, median(steps.filter((step) => step >= 0)));
    let pixel = 0;
    await pacer.repeat(() => {
      const limit = DIPS.deviations * Math.max(least, series.load(channel, pixel));
      if (limit > 0) series.addDips(limit, dips);
      return ++pixel < plane;
    });
  }
  return dips;
}
