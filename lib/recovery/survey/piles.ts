/** Finds a floor or a ceiling on which many observations lie: no rain, a saturated sensor. */
import type { Bounds } from '../../models/problem.js';
import type { Piece } from '../request/gaps.js';

/** A pile holds at least this share of the observations, and this many. */
const PILE = { share: 0.005, count: 16 };

export class Piles {
  #least = Infinity;
  #greatest = -Infinity;
  #atLeast = 0;
  #atGreatest = 0;

  add({ marked }: Piece): void {
    let [least, greatest, atLeast, atGreatest] = [
      this.#least,
      this.#greatest,
      this.#atLeast,
      this.#atGreatest,
    ];
    for (let i = 0; i < marked.length; i++) {
      const value = marked[i];
      if (value < least) [least, atLeast] = [value, 0];
      if (value > greatest) [greatest, atGreatest] = [value, 0];
      atLeast += +(value === least);
      atGreatest += +(value === greatest);
    }
    [this.#least, this.#greatest, this.#atLeast, this.#atGreatest] = [
      least,
      greatest,
      atLeast,
      atGreatest,
    ];
  }

  bounds(observed: number): Bounds | undefined {
    const enough = Math.max(PILE.count, PILE.share * observed);
    const [floor, ceiling] = [this.#atLeast >= enough, this.#atGreatest >= enough];
    if (!floor && !ceiling) return undefined;
    return [floor ? this.#least : -Number.MAX_VALUE, ceiling ? this.#greatest : Number.MAX_VALUE];
  }
}
