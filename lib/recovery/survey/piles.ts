/** Finds a floor or a ceiling on which many observations lie: no rain, a saturated sensor. */
import type { Bounds } from '../../models/problem.js';

/** A pile holds at least this share of the observations, and this many. */
const PILE = { share: 0.005, count: 16 };

export class Piles {
  readonly #floor = { value: Infinity, count: 0 };
  readonly #ceiling = { value: -Infinity, count: 0 };

  /** Takes a piece's least and greatest values, each with its count. */
  add([least, atLeast, greatest, atGreatest]: readonly number[]): void {
    const [floor, ceiling] = [this.#floor, this.#ceiling];
    if (least < floor.value) [floor.value, floor.count] = [least, 0];
    if (greatest > ceiling.value) [ceiling.value, ceiling.count] = [greatest, 0];
    if (least === floor.value) floor.count += atLeast;
    if (greatest === ceiling.value) ceiling.count += atGreatest;
  }

  /** As `add` takes them. */
  get state(): number[] {
    return [this.#floor, this.#ceiling].flatMap(({ value, count }) => [value, count]);
  }

  get least(): number {
    return this.#floor.value;
  }

  bounds(observed: number): Bounds | undefined {
    const enough = Math.max(PILE.count, PILE.share * observed);
    const [floor, ceiling] = [this.#floor, this.#ceiling].map(({ value, count }) =>
      count >= enough ? value : undefined,
    );
    if (floor === undefined && ceiling === undefined) return undefined;
    return [floor ?? -Number.MAX_VALUE, ceiling ?? Number.MAX_VALUE];
  }
}
