/** The gaps of a tile, sorted into three sorts that are filled, and that fail, in different ways. */
import type { FloatArray } from '../../../core/tensor.js';
import { sliceCount } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';

/** In a slice that is lost whole; in a pixel that is missing from every slice; any other. */
export const SORT = { slice: 0, pixel: 1, entry: 2 } as const;
export const SORTS = [SORT.slice, SORT.pixel, SORT.entry] as const;
export type Sort = (typeof SORTS)[number];

export class Census {
  readonly plane: number;

  private constructor(
    /** The observed entries of each. */
    readonly inSlices: Float64Array,
    readonly inPixels: FloatArray,
    private readonly foreseen?: ReadonlySet<number>,
  ) {
    this.plane = inPixels.length;
  }

  static async take({
    session,
    shape,
    data,
    foreseen,
  }: Pick<Scene, 'session' | 'shape' | 'data' | 'foreseen'>): Promise<Census> {
    const [inSlices, inPixels] = [
      session.doubles(sliceCount(shape)),
      session.floats(shape[0] * shape[1]),
    ];
    await session.run([{ kernel: 'census', shape, data, inSlices, inPixels }]);
    return new Census(inSlices, inPixels, foreseen);
  }

  isLost(slice: number): boolean {
    return this.inSlices[slice] === 0 && !this.foreseen?.has(slice);
  }

  /** Of a gap at that place in the stack. */
  sortAt(place: number): Sort {
    if (this.isLost(Math.floor(place / this.plane))) return SORT.slice;
    return this.inPixels[place % this.plane] === 0 ? SORT.pixel : SORT.entry;
  }
}
