/** Watches for a no-data collar: a border that is missing in every slice, far more than the rest is. */
import { entryCount, sliceCount } from '../../core/tensor.js';
import type { Piece } from '../request/marking.js';

/** The least share of the border that is empty, and by how much more than of all the entries. */
const COLLAR = { border: 0.35, excess: 0.15 };

/** A narrower scene is nearly all border, and a longer one would take too much memory. */
const SHORTEST_SIDE = 8;
const LONGEST_SIDE = 1 << 22;

export class Collar {
  readonly #shape: readonly number[];
  /** For the top, bottom, left and right edges: set where a pixel has an observation. */
  readonly #seen: Uint8Array[];

  constructor(shape: readonly number[]) {
    const [rows, columns] = shape;
    const watched =
      Math.min(rows, columns) >= SHORTEST_SIDE && Math.max(rows, columns) <= LONGEST_SIDE;
    this.#shape = shape;
    this.#seen = watched
      ? [columns, columns, rows, rows].map((length) => new Uint8Array(length))
      : [];
  }

  add({ window: { start, shape }, marked }: Piece): void {
    const depth = sliceCount(shape);
    this.#seen.forEach((seen, edge) => {
      const [across, along] = edge < 2 ? [0, 1] : [1, 0];
      const place = (edge % 2) * (this.#shape[across] - 1) - start[across];
      if (place < 0 || place >= shape[across]) return;
      for (let i = 0; i < shape[along]; i++) {
        const first = (edge < 2 ? place * shape[1] + i : i * shape[1] + place) * depth;
        for (let k = 0; k < depth && !seen[start[along] + i]; k++)
          seen[start[along] + i] = +!Number.isNaN(marked[first + k]);
      }
    });
  }

  get state(): readonly ArrayLike<number>[] {
    return this.#seen;
  }

  merge(edges: Collar['state']): void {
    for (const [edge, seen] of this.#seen.entries())
      for (let i = 0; i < seen.length; i++) seen[i] |= edges[edge][i];
  }

  warning(missing: number): string | undefined {
    const length = this.#seen.reduce((total, seen) => total + seen.length, 0);
    const empty =
      1 -
      this.#seen.reduce((total, seen) => seen.reduce((sum, flag) => sum + flag, total), 0) / length;
    if (!(empty >= COLLAR.border && empty > missing / entryCount(this.#shape) + COLLAR.excess))
      return undefined;
    return 'Much of the border is missing in every slice, like a no-data collar, and was filled with invented values. To keep it empty, give leave: "outside" (--leave outside).';
  }
}
