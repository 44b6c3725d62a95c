/** How much memory a recovery needs, known before anything is allocated. */
import { TctvError } from '../../core/errors.js';
import { FLOAT_BYTES, type Float } from '../../core/floats.js';
import type { Resources } from '../../core/machine.js';
import { entryCount, formatShape, sliceCount } from '../../core/tensor.js';
import { tileMemory } from '../../models/footprint.js';
import { secondLayerOf, type Settings } from '../../models/problem.js';
import { READ_ENTRIES } from '../request/marking.js';
import { cutShape, largestTile, TILE_SLICES, tileCount, type Tiling } from './cut.js';
import { distanceMemory } from './distance.js';

/** What decides the memory needed. A plan serves; without `spans`, the usual cut is assumed. */
export interface Footprint extends Partial<Tiling> {
  shape: readonly number[];
  settings: Settings;
  float: Float;
}

const MEBIBYTE = 2 ** 20;

/** Node itself, a small heap and the addon's code. */
export const RUNTIME_BYTES = 80 * MEBIBYTE;

/** A worker thread's heap and code. */
const LANE_BYTES = 40 * MEBIBYTE;

/** Fewer entries are solved in about the time that worker threads take to start. */
const LANES_FROM = 1e6;

/** Reads of values and flags at 8 bytes an entry, with room for two that await the collector. */
const READ_BYTES = 48;

/** LAPACK and FFTW count in 32 bits. */
const MAX_TILE_ENTRIES = 2 ** 31 - 1;

function tileOf({ shape, settings, spans = cutShape(shape, settings) }: Footprint): number[] {
  return largestTile({ spans });
}

/** The bytes of the result, with its second layer, for data of a given shape. */
export function resultBytes({ shape, settings, float }: Footprint): number {
  return entryCount(shape) * FLOAT_BYTES[float] * (secondLayerOf(settings) ? 2 : 1);
}

/** The threads that compute, and the tiles that are in flight at once. */
export interface Crew {
  threads: number;
  lanes: number;
}

/** Twice a lane's share, so that it can take over the cores of one that waits or has finished. */
export function threadsOfLane({ threads, lanes }: Crew): number {
  return Math.min(threads, 2 * Math.ceil(threads / lanes));
}

/** The bytes to survey the data, and to solve and blend a tile in each lane. */
export function memoryNeeded(footprint: Footprint, threads: number, lanes = 1): number {
  const shape = tileOf(footprint);
  const reading = READ_BYTES * Math.min(READ_ENTRIES, entryCount(footprint.shape));
  const { settings } = footprint;
  const solving = tileMemory(shape, settings, threadsOfLane({ threads, lanes }));
  const distances = distanceMemory(shape, settings);
  const layers = resultBytes({ ...footprint, shape });
  // A lone lane frees the distances before the model starts.
  if (lanes === 1) return reading + layers + Math.max(solving, distances);
  return reading + distances + lanes * (LANE_BYTES + layers + solving);
}

/** The most lanes that fit beside the `held` bytes, and that have a thread and a tile each. */
export function fitLanes(
  footprint: Footprint,
  { threads, memory }: Resources,
  held: number,
): number {
  const { shape, settings, spans = cutShape(shape, settings) } = footprint;
  if (entryCount(shape) < LANES_FROM) return 1;
  let lanes = Math.min(threads, tileCount({ spans }));
  while (lanes > 1 && held + memoryNeeded(footprint, threads, lanes) > memory) lanes--;
  return lanes;
}

function mebibytes(bytes: number): number {
  return Math.ceil(bytes / MEBIBYTE);
}

function waysToCut({ model, tiled, transform }: Settings): string[] {
  if (model === 'adaptive') return [];
  if (!tiled)
    return [
      'cut it into tiles with tiled (--tiled)',
      'use the model "adaptive", which works in tiles',
    ];
  return typeof transform === 'object'
    ? ['use the transform "dft" or "dct", which lets the trailing axes be cut']
    : [];
}

function waysOut(settings: Settings): string[] {
  const lighter = settings.precision === 'double' ? ['use precision "single"'] : [];
  return [...lighter, ...waysToCut(settings)];
}

function checkLimits(tile: readonly number[], settings: Settings, subject: string): void {
  const tooDeep = sliceCount(tile) > TILE_SLICES;
  if (!tooDeep && entryCount(tile) <= MAX_TILE_ENTRIES) return;
  const limit = tooDeep ? `${TILE_SLICES} slices` : `${MAX_TILE_ENTRIES} entries`;
  const ways = ['Recover the data in parts', ...waysToCut(settings)];
  throw new TctvError(
    'TOO_LARGE',
    `${subject} exceeds the limit of ${limit} solved at once. ${ways.join(', or ')}.`,
  );
}

/**
 * The most threads with which the work fits beside the `held` bytes that the process needs anyway.
 * If one thread is too many, the error offers the caller's `advice` among the ways out.
 */
export function fitThreads(
  footprint: Footprint,
  { threads, memory }: Resources,
  held: number,
  advice: readonly string[] = [],
): number {
  const { shape, settings } = footprint;
  const subject = `The model "${settings.model}" on ${formatShape(shape)}`;
  for (let fewer = threads; fewer >= 1; fewer--) {
    if (held + memoryNeeded(footprint, fewer) > memory) continue;
    checkLimits(tileOf(footprint), settings, subject);
    return fewer;
  }
  const needed = mebibytes(held + memoryNeeded(footprint, 1));
  const cap = memory < MEBIBYTE ? `${memory} bytes` : `${Math.floor(memory / MEBIBYTE)} MiB`;
  const ways = [`Raise memory (--memory ${needed}M)`, ...waysOut(settings), ...advice];
  throw new TctvError(
    'OUT_OF_MEMORY',
    `${subject} needs ${needed} MiB of memory, but the cap is ${cap}. ${ways.join(', or ')}.`,
  );
}
