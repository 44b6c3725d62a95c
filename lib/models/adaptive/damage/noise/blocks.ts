/** The spectra of a band's flattest blocks, at each brightness. There the noise shows best. */
import type { Session } from '../../../../core/session.js';
import { median, sum } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import type { Quantisation } from '../../model.js';
import {
  BRIGHTNESS_BIN,
  BUSYNESS,
  FEWEST_CHOSEN,
  LEAST_NOISY,
  SURROUNDINGS,
  TEXTURE_LEFT,
} from '../../tuning.js';
import type { View } from '../../view.js';

/** The data with its gaps and outliers imputed, which `states` tells apart. */
export interface Imputed {
  view: View;
  x: FloatArray;
  states: FloatArray;
  /** The shares of the entries that are outliers, and outside constant regions equal to a neighbour. */
  outliers: number;
  repeats: number;
  quantisation: Quantisation;
}

/** Of one block, or the mean of some. */
export interface Local {
  brightness: number;
  /** The mean square of the cosine coefficients of low, middle and high frequency. */
  coarse: number;
  middle: number;
  fine: number;
}

export interface Spectrum extends Local {
  /** The half blocks that were averaged, and those that they were chosen from. */
  count: number;
  among: number;
}

/** Of the entries, by each ring's share of a block's coefficients. */
export function varianceOf({ coarse, middle, fine }: Local): number {
  return (9 * coarse + 18 * middle + 36 * fine) / 63;
}

/** The white part of a spectrum: its nugget. */
export function whiteVariance({ middle, fine }: Pick<Local, 'middle' | 'fine'>): number {
  return Math.max(0, fine - TEXTURE_LEFT * (middle - fine), fine / 4);
}

/** Over all the blocks that the spectra stand for. 0 if there are none. */
export function meanOf(spectra: readonly Spectrum[], figure: keyof Spectrum): number {
  const count = sum(spectra.map(({ among }) => among));
  return sum(spectra.map((spectrum) => (spectrum.among / count) * spectrum[figure]));
}

/** A record of native/kernels/damage/blocks.cc: two numbers, then four rings for each half. */
const [MEAN, NOISY, FIRST_RING, RINGS, RECORD] = [0, 1, 2, 4, 10];

const BLOCK_ENTRIES = 64;

/** Blocks come in cells of 2 × 2, which say how bright and how busy a block's surroundings are. */
const CELL = 4;

/** Moves a cell to one side of a seam, which would pass for an edge. */
function clearOfSeams(first: number, length: number, lines?: readonly number[]): number {
  if (!lines) return first;
  for (let shift = 0; shift < length; shift++) {
    for (const at of [first - shift, first + shift])
      if (lines[at + length - 1] - lines[at] === length - 1) return at;
  }
  return first;
}

/** Multiples of these spread points evenly over a cube (Roberts, 2018). */
export const R3 = [0.8191725134, 0.6710436067, 0.5497004779];

/** Cells spread evenly over the view. */
function cornersOf(session: Session, view: View, sides: number[], cells: number): Float64Array {
  const corners = session.doubles(3 * CELL * cells);
  const lengths = [view.shape[0], view.shape[1], view.frames];
  R3.forEach((step, k) => {
    const side = sides.at(k) ?? 1;
    const apart = k === 2 ? 0 : Math.min(side, lengths[k] - side);
    for (let block = 0; block < CELL * cells; block++) {
      const place = (0.5 + step * Math.floor(block / CELL)) % 1;
      const wanted = Math.floor(place * (lengths[k] - side - apart + 1));
      const first = clearOfSeams(wanted, side + apart, view.lines?.[k]);
      corners[3 * block + k] = first + apart * ((block >> k) & 1);
    }
  });
  return corners;
}

/** The records of each band's blocks, and the row, column and frame of each block. */
export async function sampleBlocks(
  session: Session,
  view: View,
  x: FloatArray,
  states: FloatArray,
  mostCells: number,
): Promise<{ records: Float64Array[]; corners: Float64Array }> {
  const { shape, axis, bands, frames } = view;
  const rows = Math.min(shape[0], Math.max(8, Math.floor(BLOCK_ENTRIES / shape[1])));
  const columns = Math.min(shape[1], Math.floor(BLOCK_ENTRIES / rows));
  const room = (2 * shape[0] * shape[1] * frames) / (CELL * rows * columns);
  const cells = Math.ceil(Math.min(mostCells, room));
  const corners = cornersOf(session, view, [rows, columns], cells);
  const count = CELL * cells;
  const records = session.doubles(RECORD * count * bands);
  await session.run([
    { kernel: 'blocks', shape, axis, x, states, rows, columns, count, corners, records },
  ]);
  const length = RECORD * count;
  const ofBand = (_: unknown, i: number): Float64Array =>
    records.subarray(i * length, (i + 1) * length);
  return { records: Array.from({ length: bands }, ofBand), corners };
}

/**
 * A half block is chosen by its other half and its neighbours, and never by itself. White noise is
 * independent between them, so even the flattest few are a fair sample of it.
 */
export class Blocks {
  readonly #records: Float64Array;
  readonly #lit: Float64Array;
  /** Of each block's cell. */
  readonly #brightness: Float64Array;
  readonly #busyness: Float64Array;
  /** The usable half blocks of each bin, from dark to bright. */
  readonly #bins: number[][] = [];

  /** `lit` has the brightness, where the records are of a residual. */
  constructor(records: Float64Array, lit = records) {
    const blocks = records.length / RECORD;
    this.#records = records;
    this.#lit = lit;
    this.#brightness = new Float64Array(blocks);
    this.#busyness = new Float64Array(2 * blocks);
    const usable: number[] = [];
    for (let first = 0; first < blocks; first += CELL) this.#addCell(first, usable);
    this.#type(usable);
  }

  /** The share of a typical block's entries. */
  get imputed(): number {
    const noisy = this.#bins.flat().map((half) => this.#records[RECORD * (half >> 1) + NOISY]);
    return 1 - median(noisy);
  }

  /** NaN for a block that is not usable. */
  localOf(block: number): Local {
    const unit = this.#records[RECORD * block + NOISY] < LEAST_NOISY ? NaN : 0.5;
    const ring = (k: number): number =>
      unit * (this.#ring(2 * block, k) + this.#ring(2 * block + 1, k));
    return {
      brightness: this.#lit[RECORD * block + MEAN],
      coarse: ring(1),
      middle: ring(2),
      fine: ring(3),
    };
  }

  /** That share of each bin, or of all the blocks together. */
  flattest(share: number, together = false): Spectrum[] {
    const bins = together && this.#bins.length > 0 ? [this.#bins.flat()] : this.#bins;
    return bins.map((halves) => {
      const wanted = Math.min(halves.length, Math.max(FEWEST_CHOSEN, share * halves.length));
      const busyness = new Float64Array(halves.length);
      halves.forEach((half, i) => (busyness[i] = this.#busyness[half]));
      const limit = busyness.sort()[Math.ceil(wanted) - 1];
      const chosen = halves.filter((half) => this.#busyness[half] <= limit);
      const sums = { brightness: 0, coarse: 0, middle: 0, fine: 0 };
      for (const half of chosen) {
        sums.brightness += this.#lit[RECORD * (half >> 1) + MEAN] / chosen.length;
        sums.coarse += this.#ring(half, 1) / chosen.length;
        sums.middle += this.#ring(half, 2) / chosen.length;
        sums.fine += this.#ring(half, 3) / chosen.length;
      }
      return { ...sums, count: chosen.length, among: halves.length };
    });
  }

  /** Imputed entries have no noise, so the others stand for them. */
  #ring(half: number, ring: number): number {
    const at = RECORD * (half >> 1);
    return this.#records[at + FIRST_RING + RINGS * (half & 1) + ring] / this.#records[at + NOISY];
  }

  #addCell(first: number, usable: number[]): void {
    const busyness = this.#busyness;
    let count = 0;
    let light = 0;
    let total = 0;
    for (let block = first; block < first + CELL; block++) {
      light += this.#lit[RECORD * block + MEAN];
      if (this.#records[RECORD * block + NOISY] < LEAST_NOISY) continue;
      for (let half = 2 * block; half < 2 * block + 2; half++) {
        // A tiny block has empty rings, which are NaN.
        for (let k = 0; k < RINGS; k++) busyness[half] += BUSYNESS[k] * this.#ring(half, k);
        total += busyness[half];
      }
      if (Number.isNaN(total)) return void usable.splice(usable.length - count);
      usable.push(block);
      count++;
    }
    for (let i = usable.length - count; i < usable.length; i++) {
      const block = usable[i];
      const a = busyness[2 * block];
      const b = busyness[2 * block + 1];
      const around = count > 1 ? (total - a - b) / (2 * count - 2) : undefined;
      busyness[2 * block] = b + SURROUNDINGS * (around ?? b);
      busyness[2 * block + 1] = a + SURROUNDINGS * (around ?? a);
      this.#brightness[block] = light / CELL;
    }
  }

  #type(usable: number[]): void {
    const brightness = this.#brightness;
    const sorted = new Float64Array(usable.length).map((_, i) => brightness[usable[i]]).sort();
    const [least, greatest] = [sorted[0], sorted[Math.floor(BRIGHTNESS_BIN.most * sorted.length)]];
    const even: (number[] | undefined)[] = [];
    for (const block of usable) {
      const place = (brightness[block] - least) / (greatest - least || 1);
      // Beyond that the bins widen, so that one bright object cannot squeeze all the rest into one.
      const bin = (place > 1 ? 1 + Math.log(place) : place) / BRIGHTNESS_BIN.width;
      (even[Math.floor(bin)] ??= []).push(2 * block, 2 * block + 1);
    }
    let open: number[] = [];
    for (const halves of even) {
      open = open.concat(halves ?? []);
      if (open.length >= BRIGHTNESS_BIN.halves) this.#bins.push(open.splice(0));
    }
    const last = [...(this.#bins.pop() ?? []), ...open];
    if (last.length >= FEWEST_CHOSEN) this.#bins.push(last);
  }
}
