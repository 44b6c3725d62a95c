/** Watches what rounding to an output's integers does to the total of a result, such as dim counts. */
import type { NumericArray } from '../core/tensor.js';
import type { Output } from '../formats/index.js';
import { isFloat, type Dtype } from '../formats/storage/numbers.js';

/** Every so many entries are looked at: a prime, which falls in step with no usual shape. */
const STEP = 31;

/** The user is told from this share of the total, if that is also more than so many standard errors. */
const HARM = { share: 0.02, errors: 4 };

export class Rounding {
  #count = 0;
  #total = 0;
  #least = Infinity;
  #change = 0;

  /** Undefined where the values are not simply rounded. */
  static of({ dtype, metadata }: Output, sourceType: Dtype): Rounding | undefined {
    return isFloat(dtype) || metadata.scaling || isFloat(sourceType) ? undefined : new Rounding();
  }

  add(data: NumericArray): void {
    for (let i = 0; i < data.length; i += STEP) {
      const value = Number(data[i]);
      if (Number.isNaN(value)) continue;
      this.#count++;
      this.#total += value;
      this.#least = Math.min(this.#least, value);
      this.#change += Math.round(value) - value;
    }
  }

  warnings({ path, dtype }: Output): string[] {
    // Counts start at a detector's offset.
    const total = this.#total - this.#count * Math.floor(this.#least + 0.5);
    const size = Math.abs(this.#change);
    if (!(size > HARM.share * total && size > HARM.errors * Math.sqrt(this.#count / 12))) return [];
    return [
      `Rounding to ${dtype} changes the total of ${path} by about ${Math.round((100 * this.#change) / total)}%, because the result is finer than one step. To keep it, give dtype: "float32" (--dtype float32).`,
    ];
  }
}
