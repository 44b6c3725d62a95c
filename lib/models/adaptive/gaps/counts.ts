/** The gaps of a tile, in three types that are filled, and that fail, in different ways. */
import { sum } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import type { Covariance } from '../model.js';

/** In a slice that is lost whole; in a pixel that is missing from every slice; any other. */
export const GAP = { slice: 0, pixel: 1, entry: 2 } as const;
export const GAP_TYPES = [GAP.slice, GAP.pixel, GAP.entry] as const;
export type GapType = (typeof GAP_TYPES)[number];

export type Stack = Pick<LoadedTile, 'session' | 'shape' | 'data'>;

export class GapCounts {
  readonly plane: number;
  /** The share of entries observed. */
  readonly rate: number;

  private constructor(
    /** The observed entries of each. */
    readonly inSlices: Float64Array,
    readonly inPixels: FloatArray,
    /** The slices that only this tile has lost. */
    readonly seenElsewhere: ReadonlySet<number>,
  ) {
    this.plane = inPixels.length;
    this.rate = sum(inSlices) / inSlices.length / this.plane;
  }

  /** `known` lists slices that the scene has, whether this tile does or not. */
  static async of(
    { session, shape, data }: Stack,
    known: readonly Pick<Covariance, 'slices'>[] = [],
  ): Promise<GapCounts> {
    const inSlices = session.doubles(sliceCount(shape));
    const inPixels = session.floats(shape[0] * shape[1]);
    await session.run([{ kernel: 'count', shape, data, inSlices, inPixels }]);
    const unseen = known.flatMap(({ slices }) => slices.filter((slice) => inSlices[slice] === 0));
    return new GapCounts(inSlices, inPixels, new Set(unseen));
  }

  isLost(slice: number): boolean {
    return this.inSlices[slice] === 0 && !this.seenElsewhere.has(slice);
  }

  /** Of a gap at that place in the stack. */
  typeAt(place: number): GapType {
    if (this.isLost(Math.floor(place / this.plane))) return GAP.slice;
    return this.inPixels[place % this.plane] === 0 ? GAP.pixel : GAP.entry;
  }
}
