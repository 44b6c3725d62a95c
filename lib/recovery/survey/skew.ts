/** Watches for values that span decades, with a long upper tail: only there are logarithms worth a trial. */
import { probePlace } from '../../core/statistics.js';
import { entryCount } from '../../core/tensor.js';
import { axesWith } from '../../models/adaptive/profile.js';
import { mayBeTable } from '../../models/adaptive/table.js';
import { SKEWED } from '../../models/adaptive/tuning.js';
import type { Settings } from '../../models/problem.js';
import type { Piece } from '../request/marking.js';

export class Skew {
  readonly #values: number[] = [];
  readonly #entries: number;
  /** Bands and a table's columns have levels of their own, so only the middle one is watched. */
  readonly #band?: { step: number; count: number };

  constructor(shape: readonly number[], settings: Settings) {
    const axis = mayBeTable(shape, settings)
      ? 1
      : axesWith('levelled', settings.kind, shape.length).at(0);
    this.#entries = entryCount(shape);
    if (axis !== undefined)
      this.#band = { step: entryCount(shape.slice(axis + 1)), count: shape[axis] };
  }

  /** `offset` counts the entries before this piece. */
  add({ marked }: Piece, offset: number): void {
    const { step, count } = this.#band ?? { step: 1, count: 1 };
    const [first, end] = [offset, offset + marked.length].map((at) =>
      Math.floor((SKEWED.probes * at) / this.#entries),
    );
    for (let probe = first; probe < end; probe++) {
      const at = probePlace(probe, marked.length);
      const value = marked[at + ((count >> 1) - (Math.floor((offset + at) / step) % count)) * step];
      if (Number.isFinite(value)) this.#values.push(value);
    }
  }

  get state(): readonly number[] {
    return this.#values;
  }

  merge(values: Skew['state']): void {
    for (const value of values) this.#values.push(value);
  }

  /** Whole numbers are a sensor's counts, which mix linearly. */
  get isSkewed(): boolean {
    const sorted = Float64Array.from(this.#values).sort();
    const [low, middle, high] = [SKEWED.tail, 0.5, 1 - SKEWED.tail].map(
      (share) => sorted[Math.floor(share * sorted.length)],
    );
    const isWide = high > SKEWED.ratio * low && high - middle > SKEWED.lopsided * (middle - low);
    return isWide && !this.#values.every(Number.isInteger);
  }
}
