/**
 * A tile cannot fill a hole whose rim it does not see. So the whole is first completed at a coarse
 * level, and a tile takes seeds from that coarse fill wherever real ones are far away.
 */
import { CHUNK, inChunks, nextTurn } from '../../core/async/pacing.js';
import { entryCount, sliceCount, stridesOf, type FloatArray } from '../../core/tensor.js';
import { forEachLine, offsetOf, slabs, type Window } from '../../core/window.js';
import type { Control, Settings } from '../../models/problem.js';
import { reducedShape, type CoarseMeans } from './coarse-means.js';

/** A completed, reduced copy of the data. Plain JSON. */
export interface CoarseFill {
  /** The entries of the data that one of the fill's covers, along each axis. */
  cell: readonly number[];
  /** Row-major float64, in base64. */
  values: string;
}

/** The least side of a square. A hole three squares wide gets seeds; the model does better below. */
const LEAST_SQUARE = 16;

/** Rows and columns between seeds: closer pins a hole down, sparser leaves the model freer. */
const SPACING = 4;

/** Pixels seeded between two turns of the event loop: one costs far more than a copy. */
const BATCH = CHUNK / 32;

export async function makeCoarseFill(
  coarse: CoarseMeans,
  { model, kind, directions, precision, schedule }: Settings,
  { threads, signal }: Control,
): Promise<CoarseFill> {
  const tensor = await coarse.means(signal);
  if (tensor.data.includes(NaN)) {
    const settings: Settings = { task: 'complete', model, kind, directions, precision, schedule };
    const { runModel } = await import('../../models/run.js');
    await runModel({ tensor }, settings, { threads, signal });
  }
  return { cell: coarse.cell, values: Buffer.from(tensor.data.buffer).toString('base64') };
}

/** Gives a test of whether a pixel's square and the eight around it have nothing observed. */
async function findRemote(
  data: FloatArray,
  shape: readonly number[],
  cell: readonly number[],
  signal?: AbortSignal,
): Promise<(row: number, column: number) => boolean> {
  const [height, width] = cell.map((side) => Math.max(side, LEAST_SQUARE));
  // A border of empty squares spares the test any special case.
  const across = Math.ceil(shape[1] / width) + 2;
  const occupied = new Uint8Array((Math.ceil(shape[0] / height) + 2) * across);
  const squareOf = (row: number, column: number): number =>
    (Math.floor(row / height) + 1) * across + Math.floor(column / width) + 1;
  const pixels = [shape[0], shape[1], sliceCount(shape)];
  const strides = stridesOf(pixels);
  for (const { start, shape: box } of slabs({ start: [0, 0, 0], shape: pixels }, CHUNK)) {
    await nextTurn(signal);
    const first = offsetOf(start, strides);
    forEachLine(box, (offset, position) => {
      const square = squareOf(start[0] + position[0], start[1] + position[1]);
      for (let i = 0; i < box[2] && !occupied[square]; i++) {
        if (!Number.isNaN(data[first + offset + i])) occupied[square] = 1;
      }
    });
  }
  const around = [-across, 0, across].flatMap((step) => [step - 1, step, step + 1]);
  return (row, column) => around.every((step) => !occupied[squareOf(row, column) + step]);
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

/** The offset, within a pixel of the coarse fill, of each slice in a window of the trailing axes. */
function sliceOffsets(slices: Window, cell: readonly number[], strides: number[]): number[] {
  let offsets = [0];
  for (const [axis, start] of slices.start.entries()) {
    const steps = Array.from(
      { length: slices.shape[axis] },
      (_, i) => Math.floor((start + i) / cell[axis + 2]) * strides[axis + 2],
    );
    offsets = offsets.flatMap((offset) => steps.map((step) => offset + step));
  }
  return offsets;
}

/** Every SPACING-th pixel both ways that is far from any observation, by its row-major number. */
async function remotePixels(
  data: FloatArray,
  shape: readonly number[],
  cell: readonly number[],
  signal?: AbortSignal,
): Promise<number[]> {
  const isRemote = await findRemote(data, shape, cell, signal);
  const across = Math.ceil(shape[1] / SPACING);
  const pixels: number[] = [];
  const visit = (begin: number, end: number): void => {
    for (let node = begin; node < end; node++) {
      const row = SPACING * Math.floor(node / across);
      const column = SPACING * (node % across);
      if (isRemote(row, column)) pixels.push(row * shape[1] + column);
    }
  };
  await inChunks(Math.ceil(shape[0] / SPACING) * across, visit, signal);
  return pixels;
}

/**
 * Sets seeds, bilinear in the plane, in the tile that fills `window` of a tensor of `shape`.
 * `pixels` are row-major numbers, and each is set in every slice.
 */
export async function seedPixels(
  { cell, values }: CoarseFill,
  shape: readonly number[],
  { start, shape: tile }: Window,
  data: FloatArray,
  pixels: readonly number[],
  signal?: AbortSignal,
): Promise<void> {
  const grid = reducedShape(shape, cell);
  const strides = stridesOf(grid);
  const means = new Float64Array(entryCount(grid));
  Buffer.from(means.buffer).write(values, 'base64');
  const depth = sliceCount(tile);
  let done = 0;
  for (const slices of slabs({ start: start.slice(2), shape: tile.slice(2) }, BATCH)) {
    const offsets = sliceOffsets(slices, cell, strides);
    for (const [index, pixel] of pixels.entries()) {
      if (index % Math.ceil(BATCH / offsets.length) === 0) await nextTurn(signal);
      const rows = neighbours(start[0] + Math.floor(pixel / tile[1]), cell[0], grid[0]);
      const columns = neighbours(start[1] + (pixel % tile[1]), cell[1], grid[1]);
      const seeds = data.subarray(pixel * depth + done).fill(0, 0, offsets.length);
      for (const [row, rowWeight] of rows) {
        for (const [column, columnWeight] of columns) {
          const first = row * strides[0] + column * strides[1];
          for (let i = 0; i < offsets.length; i++) {
            seeds[i] += rowWeight * columnWeight * means[first + offsets[i]];
          }
        }
      }
    }
    done += offsets.length;
  }
}

/** Seeds the pixels that are far from any observation, and returns their numbers. */
export async function seedRemotePixels(
  fill: CoarseFill,
  shape: readonly number[],
  window: Window,
  data: FloatArray,
  signal?: AbortSignal,
): Promise<number[]> {
  const pixels = await remotePixels(data, window.shape, fill.cell, signal);
  if (pixels.length > 0) await seedPixels(fill, shape, window, data, pixels, signal);
  return pixels;
}
