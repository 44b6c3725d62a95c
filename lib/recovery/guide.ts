/**
 * A block cannot fill a hole whose rim it does not see. So the whole is first completed at a coarse
 * level, and a block takes stand-in observations from that guide wherever real ones are far away.
 */
import { breathe, CHUNK } from '../core/pacing.js';
import { slabs } from '../core/slabs.js';
import { entryCount, sliceCount, stridesOf, type FloatArray } from '../core/tensor.js';
import type { Window } from '../core/window.js';
import { recoverBlock } from './block.js';
import { reducedShape, type CellMeans } from './cells.js';
import { forEachLine, offsetOf } from './lines.js';
import type { Control, Settings } from './problem.js';

/** A completed, reduced copy of the data. Plain JSON. */
export interface Guide {
  /** The entries of the data that one of the guide's covers, along each axis. */
  cell: readonly number[];
  /** Row-major float64, in base64. */
  values: string;
}

/** The least side of a patch. A hole three patches wide gets stand-ins; the model does better below. */
const LEAST_PATCH = 16;

/** Rows and columns between stand-ins: closer pins a hole down, sparser leaves the model freer. */
const SPACING = 4;

export async function makeGuide(
  cells: CellMeans,
  { model, kind, directions, precision, schedule }: Settings,
  { threads, signal }: Control,
): Promise<Guide> {
  const tensor = await cells.means(signal);
  if (tensor.data.includes(NaN)) {
    const settings: Settings = { task: 'complete', model, kind, directions, precision, schedule };
    await recoverBlock({ tensor }, settings, { threads, signal });
  }
  return { cell: cells.cell, values: Buffer.from(tensor.data.buffer).toString('base64') };
}

/** Gives a test of whether a pixel's patch and the eight around it have nothing observed. */
async function findRemote(
  data: FloatArray,
  shape: readonly number[],
  cell: readonly number[],
  signal?: AbortSignal,
): Promise<(row: number, column: number) => boolean> {
  const [height, width] = cell.map((side) => Math.max(side, LEAST_PATCH));
  // A border of empty patches spares the test any special case.
  const across = Math.ceil(shape[1] / width) + 2;
  const occupied = new Uint8Array((Math.ceil(shape[0] / height) + 2) * across);
  const patchOf = (row: number, column: number): number =>
    (Math.floor(row / height) + 1) * across + Math.floor(column / width) + 1;
  const pixels = [shape[0], shape[1], sliceCount(shape)];
  const strides = stridesOf(pixels);
  for (const { start, shape: box } of slabs({ start: [0, 0, 0], shape: pixels }, CHUNK)) {
    await breathe(signal);
    const first = offsetOf(start, strides);
    forEachLine(box, (offset, position) => {
      const patch = patchOf(start[0] + position[0], start[1] + position[1]);
      for (let i = 0; i < box[2] && !occupied[patch]; i++) {
        if (!Number.isNaN(data[first + offset + i])) occupied[patch] = 1;
      }
    });
  }
  const around = [-across, 0, across].flatMap((step) => [step - 1, step, step + 1]);
  return (row, column) => around.every((step) => !occupied[patchOf(row, column) + step]);
}

/** The two cells whose centres lie either side of an entry, each with its weight. */
function neighbours(at: number, cell: number, count: number): [index: number, weight: number][] {
  const place = Math.min(count - 1, Math.max(0, (at + 0.5) / cell - 0.5));
  const below = Math.floor(place);
  return [
    [below, below + 1 - place],
    [Math.ceil(place), place - below],
  ];
}

/** Gives a function that writes the guide's values, bilinear in the plane, over a block's pixel. */
function guideReader(
  { cell, values }: Guide,
  shape: readonly number[],
  { start, shape: block }: Window,
): (row: number, column: number, pixel: FloatArray) => void {
  const grid = reducedShape(shape, cell);
  const strides = stridesOf(grid);
  const means = new Float64Array(entryCount(grid));
  Buffer.from(means.buffer).write(values, 'base64');
  let slices = [0];
  for (let axis = 2; axis < shape.length; axis++) {
    const next: number[] = [];
    for (const before of slices) {
      for (let at = start[axis]; at < start[axis] + block[axis]; at++) {
        next.push(before + Math.floor(at / cell[axis]) * strides[axis]);
      }
    }
    slices = next;
  }
  return (row, column, pixel) => {
    pixel.fill(0);
    for (const [down, rowWeight] of neighbours(start[0] + row, cell[0], grid[0])) {
      for (const [along, columnWeight] of neighbours(start[1] + column, cell[1], grid[1])) {
        const first = down * strides[0] + along * strides[1];
        for (let i = 0; i < pixel.length; i++) {
          pixel[i] += rowWeight * columnWeight * means[first + slices[i]];
        }
      }
    }
  };
}

/**
 * Plants stand-ins in the block that fills `window` of a tensor of `shape`. Returns the offsets of
 * the pixels planted, each of which is planted in every slice.
 */
export async function plantStandIns(
  guide: Guide,
  shape: readonly number[],
  window: Window,
  data: FloatArray,
  signal?: AbortSignal,
): Promise<number[]> {
  const isRemote = await findRemote(data, window.shape, guide.cell, signal);
  const [rows, columns] = window.shape;
  const depth = sliceCount(window.shape);
  const planted: number[] = [];
  let fill: ReturnType<typeof guideReader> | undefined;
  let sincePause = 0;
  for (let row = 0; row < rows; row += SPACING) {
    for (let column = 0; column < columns; column += SPACING) {
      if (isRemote(row, column)) {
        const offset = (row * columns + column) * depth;
        fill ??= guideReader(guide, shape, window);
        fill(row, column, data.subarray(offset, offset + depth));
        planted.push(offset);
      }
      // A visit costs about as much as copying this many entries.
      sincePause += depth + 64;
      if (sincePause >= CHUNK) {
        sincePause = 0;
        await breathe(signal);
      }
    }
  }
  return planted;
}
