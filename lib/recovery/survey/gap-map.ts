/** Where in the plane the gaps lie, on a grid of square cells. */
import type { Piece } from '../request/marking.js';

/** A cell's side, unless there would then be more than so many cells. */
const SIDE = 8;
const MOST_CELLS = 1 << 20;

export class GapMap {
  readonly side: number;
  /** The cells down and across. */
  readonly grid: readonly number[];
  /** For each cell, the pixels that have a gap. A pixel that is read in parts counts for each. */
  readonly damaged: Float32Array;
  readonly #empty: Float32Array;
  #emptiest = 0;

  constructor([rows, columns]: readonly number[]) {
    const gridOf = (side: number): number[] => [rows, columns].map((n) => Math.ceil(n / side));
    let side = SIDE;
    while (gridOf(side)[0] * gridOf(side)[1] > MOST_CELLS) side *= 2;
    this.side = side;
    this.grid = gridOf(side);
    this.damaged = new Float32Array(this.grid[0] * this.grid[1]);
    this.#empty = new Float32Array(this.damaged.length);
  }

  /** Adds a piece's cells, and gives the `totals` of the kernel `tally`. */
  async add({ session, window: { start, shape }, marked: x }: Piece): Promise<number[]> {
    const { side, grid } = this;
    const [top, left] = [start[0] % side, start[1] % side];
    const [down, across] = [top + shape[0], left + shape[1]].map((n) => Math.ceil(n / side));
    const [damaged, empty, totals] = [down * across, down * across, 7].map((n) =>
      session.doubles(n),
    );
    await session.run([{ kernel: 'tally', shape, x, totals, side, top, left, damaged, empty }]);
    const corner = Math.floor(start[0] / side) * grid[1] + Math.floor(start[1] / side);
    for (let i = 0; i < damaged.length; i++) {
      if (damaged[i] + empty[i] === 0) continue;
      this.#count(corner + Math.floor(i / across) * grid[1] + (i % across), damaged[i], empty[i]);
    }
    return [...totals];
  }

  #count(cell: number, damaged: number, empty: number): void {
    this.damaged[cell] += damaged;
    this.#emptiest = Math.max(this.#emptiest, (this.#empty[cell] += empty));
  }

  /** The cells from the first to the last that count anything. */
  get state(): { first: number; damaged: ArrayLike<number>; empty: ArrayLike<number> } {
    const counts = (damaged: number, cell: number): boolean => damaged + this.#empty[cell] > 0;
    const first = Math.max(0, this.damaged.findIndex(counts));
    const end = this.damaged.findLastIndex(counts) + 1;
    return {
      first,
      damaged: this.damaged.subarray(first, end),
      empty: this.#empty.subarray(first, end),
    };
  }

  merge({ first, damaged, empty }: GapMap['state']): void {
    for (let i = 0; i < damaged.length; i++) this.#count(first + i, damaged[i], empty[i]);
  }

  /**
   * The centres of so many cells that have observations, and `gaps` too, each in another share of
   * the rows and, where there is a choice, of the columns. Undefined if there are none.
   */
  anchors(count: number, gaps: boolean): number[][] | undefined {
    const { side, grid, damaged } = this;
    const cells: number[] = [];
    for (let cell = 0; cell < damaged.length; cell++)
      if (this.#empty[cell] < side * side && (!gaps || damaged[cell] > 0)) cells.push(cell);
    if (cells.length === 0) return undefined;
    return Array.from({ length: count }, (_, i) => {
      const [from, to] = [0.3, 0.7].map((at) => Math.floor(((i + at) * cells.length) / count));
      const wanted = (((i + 0.5) * 0.618034) % 1) * grid[1];
      const offBy = (cell: number): number => Math.abs((cell % grid[1]) - wanted);
      const best = cells.slice(from, to + 1).reduce((a, b) => (offBy(b) < offBy(a) ? b : a));
      return [Math.floor(best / grid[1]), best % grid[1]].map((at) => (at + 0.5) * side);
    });
  }

  /** False only if every square of 16 pixels in a plane of that shape has an observation. */
  mayHaveVoids([rows, columns]: readonly number[]): boolean {
    return this.#emptiest >= Math.min(rows, SIDE) * Math.min(columns, SIDE);
  }
}
