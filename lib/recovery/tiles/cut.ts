/** Where the data is cut into overlapping tiles. It depends on the shape and the settings alone. */
import { entryCount, sliceCount } from '../../core/tensor.js';
import { positionOf, type Window } from '../../core/window.js';
import { paperNumbers } from '../../models/paper/memory.js';
import type { Settings } from '../../models/problem.js';
import { sequenceAxes, trailingAxes } from '../request/kinds.js';

/** A stretch of one axis. It overlaps its two neighbours and no others. */
export type Span = readonly [start: number, end: number];

/** A tile is one span of every axis. Tiles are numbered in row-major order. */
export interface Tiling {
  spans: readonly (readonly Span[])[];
}

/** Larger tiles waste less on overlap; this many keep a whole process under 400 MB. */
export const TILE_ENTRIES = 5_000_000;

/** The solver visits a tile's slices in JavaScript: more would hold the event loop. */
export const TILE_SLICES = 2 ** 18;

/** Data up to this many times a tile stays whole: two halves would save little. */
const UNCUT_MARGIN = 1.6;

/** What a tile of the paper's models may hold on two threads: a worker then stays under 400 MB. */
const PAPER_TILE_BYTES = 230e6;

/** Their cost per entry rises with a slice's shorter side, and smaller slices show less low rank. */
const PAPER_TILE_PIXELS = 264 ** 2;

/** Shared rows and columns: wider hides a seam better, and is solved twice. */
const PLANE_OVERLAP = 8;

/** For parallax it grows up to this share of a side, which solves the data nearly twice. */
const MOST_OVERLAP = 1 / 4;

/** Below this side, overlap costs over a fifth of the work, so frames and views are cut first. */
const GOOD_SIDE = 80;

/** The shortest spans of rows or columns, of frames, views or slices, and of bands. */
const LEAST_SIDE = 3 * PLANE_OVERLAP;
const LEAST_SEQUENCE = 8;
const LEAST_BANDS = 16;

/** A trailing axis at least this long can afford two shared entries instead of one. */
const LONG_AXIS = 64;

function overlapOf(axis: number, length: number): number {
  if (axis < 2) return Math.min(PLANE_OVERLAP, length);
  return length < LONG_AXIS ? 1 : 2;
}

function evenSpans(length: number, count: number, overlap: number): Span[] {
  const edge = (index: number): number => Math.floor((index * (length - overlap)) / count);
  return Array.from({ length: count }, (_, index) => [edge(index), edge(index + 1) + overlap]);
}

/** The axes to cut and how far, from the least harmful to the most. */
function cuttingOrder(order: number, settings: Settings): [axes: number[], least: number][] {
  if (settings.model !== 'adaptive' && !settings.tiled) return [];
  // A user's matrices are as long as the trailing axes.
  if (typeof settings.transform === 'object') return [[[0, 1], LEAST_SIDE]];
  return [
    [[0, 1], GOOD_SIDE],
    [sequenceAxes(settings.kind, order), LEAST_SEQUENCE],
    [[0, 1], LEAST_SIDE],
    [trailingAxes(order), LEAST_BANDS],
  ];
}

/** Reckoned in double precision and with a second layer, so that neither moves the cut. */
function exceedsPaperTile(tile: readonly number[], axis: number, settings: Settings): boolean {
  if (axis < 2 && tile[0] * tile[1] > PAPER_TILE_PIXELS) return true;
  const numbers =
    paperNumbers(tile, { ...settings, precision: 'double' }, 2) + 2 * entryCount(tile);
  return Float64Array.BYTES_PER_ELEMENT * numbers > PAPER_TILE_BYTES;
}

/** The spans of each axis, of near-equal length, for tiles of at most `largest` entries. */
export function cutShape(
  shape: readonly number[],
  settings: Settings,
  largest = TILE_ENTRIES,
): Span[][] {
  const counts = shape.map(() => 1);
  const overlaps = shape.map((length, axis) => overlapOf(axis, length));
  const side = (axis: number, count = counts[axis]): number =>
    Math.ceil((shape[axis] - overlaps[axis]) / count) + overlaps[axis];

  const most = entryCount(shape) > UNCUT_MARGIN * largest ? largest : Infinity;
  const needsCutting = (axis: number): boolean => {
    const tile = shape.map((_, other) => side(other));
    if (settings.tiled && exceedsPaperTile(tile, axis, settings)) return true;
    return entryCount(tile) > most || (axis >= 2 && sliceCount(tile) > TILE_SLICES);
  };

  for (const [axes, least] of cuttingOrder(shape.length, settings)) {
    const canCut = (axis: number): boolean =>
      needsCutting(axis) && side(axis, counts[axis] + 1) >= least;
    for (let open = axes.filter(canCut); open.length > 0; open = axes.filter(canCut)) {
      counts[open.reduce((best, axis) => (side(axis) > side(best) ? axis : best))]++;
    }
  }
  return shape.map((length, axis) => evenSpans(length, counts[axis], overlaps[axis]));
}

/**
 * The same tiles in more places, where their points move by `shift` from view to view: each then lies in some
 * tile with the points that it is drawn from. No tile grows, so neither does the memory.
 */
export function withRoomFor(shift: number, { spans }: Tiling): Tiling['spans'] {
  return spans.map((own, axis) => {
    const [length, side] = [own[own.length - 1][1], largestTile({ spans })[axis]];
    const overlap = Math.floor(Math.min(2 * shift, MOST_OVERLAP * side));
    if (axis >= 2 || own.length === 1 || overlap <= PLANE_OVERLAP) return own;
    return evenSpans(length, Math.ceil((length - overlap) / (side - overlap)), overlap);
  });
}

/** The number of spans along each axis. */
export function gridOf({ spans }: Tiling): number[] {
  return spans.map((ofAxis) => ofAxis.length);
}

export function tileCount(tiling: Tiling): number {
  return entryCount(gridOf(tiling));
}

export function tileWindow(tiling: Tiling, index: number): Window {
  const own = positionOf(index, gridOf(tiling)).map((at, axis) => tiling.spans[axis][at]);
  return { start: own.map(([start]) => start), shape: own.map(([start, end]) => end - start) };
}

export function largestTile({ spans }: Tiling): number[] {
  return spans.map((ofAxis) =>
    ofAxis.reduce((most, [start, end]) => Math.max(most, end - start), 0),
  );
}
