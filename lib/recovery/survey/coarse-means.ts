/** Builds a reduced copy of the data: the mean of the observed entries in each cell of a grid. */
import { inChunks, nextTurn } from '../../core/async/pacing.js';
import {
  entryCount,
  stridesOf,
  type FloatArray,
  type Kind,
  type Tensor,
} from '../../core/tensor.js';
import { forEachLine, slabs, wholeWindow, type Source, type Window } from '../../core/window.js';
import { READ_ENTRIES } from '../request/marking.js';
import { sequenceAxes } from '../request/kinds.js';

/** Bands may differ a thousandfold, so they are merged only once this many times more numerous. */
const BAND_RELUCTANCE = 16;

/** How much a cell lengthens at each step of the search: less fits the limit more closely. */
const CELL_GROWTH = 1.1;

/** The number of cells along each axis. */
export function reducedShape(shape: readonly number[], cell: readonly number[]): number[] {
  return shape.map((length, axis) => Math.ceil(length / cell[axis]));
}

function chooseCell(shape: readonly number[], kind: Kind, maxCells: number): number[] {
  const mergeable = [0, 1, ...sequenceAxes(kind, shape.length)];
  const cell = shape.map(() => 1);
  for (let grid = shape; entryCount(grid) > Math.max(1, maxCells);) {
    const urges = grid.map(
      (count, axis) => (count - 1) / (mergeable.includes(axis) ? 1 : BAND_RELUCTANCE),
    );
    const axis = urges.indexOf(Math.max(...urges));
    cell[axis] = Math.ceil(cell[axis] * CELL_GROWTH);
    grid = reducedShape(shape, cell);
  }
  return cell;
}

export class CoarseMeans {
  /** The entries that a cell covers along each axis. */
  readonly cell: readonly number[];
  readonly #shape: readonly number[];
  readonly #sums: Float64Array;
  readonly #counts: Float64Array;

  constructor(
    shape: readonly number[],
    kind: Kind,
    readonly maxCells: number,
  ) {
    this.cell = chooseCell(shape, kind, maxCells);
    this.#shape = reducedShape(shape, this.cell);
    this.#sums = new Float64Array(entryCount(this.#shape));
    this.#counts = new Float64Array(this.#sums.length);
  }

  /** Takes in the data, which has NaN at its gaps. */
  async read(
    marked: Source<FloatArray>,
    signal?: AbortSignal,
    block = wholeWindow(marked.shape),
  ): Promise<void> {
    for (const window of slabs(block, READ_ENTRIES)) {
      this.#add(window, (await marked.read(window)).data);
      await nextTurn(signal);
    }
  }

  /** The cells from the first to the last that have an observation. */
  get state(): { first: number; sums: ArrayLike<number>; counts: ArrayLike<number> } {
    const first = Math.max(0, this.#counts.findIndex(Boolean));
    const end = this.#counts.findLastIndex(Boolean) + 1;
    return {
      first,
      sums: this.#sums.subarray(first, end),
      counts: this.#counts.subarray(first, end),
    };
  }

  /** Blocks of whole cells give the very sums that one pass does. */
  merge({ first, sums, counts }: CoarseMeans['state']): void {
    for (let i = 0; i < sums.length; i++) {
      this.#sums[first + i] += sums[i];
      this.#counts[first + i] += counts[i];
    }
  }

  #add(window: Window, marked: FloatArray): void {
    const offsets = stridesOf(this.#shape).map((stride, axis) =>
      new Int32Array(window.shape[axis]).map(
        (_, i) => Math.floor((window.start[axis] + i) / this.cell[axis]) * stride,
      ),
    );
    const alongLine = offsets[offsets.length - 1];
    forEachLine(window.shape, (offset, position) => {
      let line = 0;
      for (let axis = 0; axis < position.length; axis++) line += offsets[axis][position[axis]];
      for (let i = 0; i < alongLine.length; i++) {
        const value = marked[offset + i];
        if (Number.isNaN(value)) continue;
        this.#sums[line + alongLine[i]] += value;
        this.#counts[line + alongLine[i]]++;
      }
    });
  }

  /** NaN where a cell has nothing observed. */
  async means(signal?: AbortSignal): Promise<Tensor> {
    const data = new Float64Array(this.#sums.length);
    const divide = (begin: number, end: number): void => {
      for (let i = begin; i < end; i++) data[i] = this.#sums[i] / this.#counts[i];
    };
    await inChunks(data.length, divide, signal);
    return { data, shape: this.#shape };
  }
}
