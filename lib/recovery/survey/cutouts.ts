/** Boxes round a few gaps in a large scene, each with the margin that its fill draws on. */
import { Pacer } from '../../core/async/pacing.js';
import { widened, type Window } from '../../core/window.js';
import type { GapMap } from './gap-map.js';

/** Windows of the plane. Every gap lies in exactly one `core`. */
export interface Cutout {
  core: Window;
  box: Window;
}

/** In cells: the margin round thin gaps, and what each cell of a hole's depth adds to it. */
const MARGIN = { least: 1.25, byDepth: 3 };

/** A cell is inside a hole if this share of its pixels has gaps. */
const DENSE = 0.9;

/** Parts must save this share of their whole's area, since each has rims of its own. */
const LEAST_SAVING = 0.1;

/** With more damaged cells than this the search would take long, and find little to save. */
const MOST = { cells: 1 << 16, share: 0.25 };

interface Cell {
  at: readonly [row: number, column: number];
  /** The distance to a cell that is not dense. */
  depth: number;
}

async function damagedCells(map: GapMap, pacer: Pacer): Promise<Cell[] | undefined> {
  const { damaged, side, grid } = map;
  const most = Math.min(MOST.cells, MOST.share * damaged.length);
  const indices: number[] = [];
  for (let i = 0; i < damaged.length && indices.length <= most; i++)
    if (damaged[i] > 0) indices.push(i);
  if (indices.length > most) return undefined;
  await pacer.rest();
  const depths = new Uint16Array(damaged.length);
  const dense = indices.filter((i) => damaged[i] >= DENSE * side * side);
  for (const i of dense) depths[i] = 1 + Math.min(depths[i - 1] ?? 0, depths[i - grid[1]] ?? 0);
  for (const i of dense.reverse())
    depths[i] = Math.min(depths[i], 1 + Math.min(depths[i + 1] ?? 0, depths[i + grid[1]] ?? 0));
  return indices.map((i) => ({ at: [Math.floor(i / grid[1]), i % grid[1]], depth: depths[i] }));
}

export function areaOf(cutouts: readonly Cutout[]): number {
  return cutouts.reduce((total, { box }) => total + box.shape[0] * box.shape[1], 0);
}

/** The box round some cells, and the greatest of their depths. */
function extentOf(cells: readonly Cell[]): { firsts: number[]; lengths: number[]; depth: number } {
  let [top, left, bottom, right, depth] = [Infinity, Infinity, 0, 0, 0];
  for (const cell of cells) {
    top = Math.min(top, cell.at[0]);
    left = Math.min(left, cell.at[1]);
    bottom = Math.max(bottom, cell.at[0]);
    right = Math.max(right, cell.at[1]);
    depth = Math.max(depth, cell.depth);
  }
  return { firsts: [top, left], lengths: [bottom + 1 - top, right + 1 - left], depth };
}

/** The line of cells that starts the second part: in the middle half, through the least damage. */
function bestCut(cells: readonly Cell[], axis: number, first: number, length: number): number {
  const weights = new Float64Array(length);
  for (const { at, depth } of cells) weights[at[axis] - first] += 1 + 4 * depth;
  const costOf = (line: number): number =>
    Math.min(weights[line - 1], weights[line]) + Math.abs(2 * line - length) / length;
  let best = Math.ceil(length / 4);
  for (let line = best; line <= 0.75 * length; line++) if (costOf(line) < costOf(best)) best = line;
  return first + best;
}

/** Undefined where there are too many. A long scratch is cut into short stretches, but a hole stays whole. */
export async function findCutouts(
  map: GapMap,
  plane: readonly number[],
  signal?: AbortSignal,
): Promise<Cutout[] | undefined> {
  const { side } = map;
  const pacer = new Pacer(signal);
  const cover = async (cells: readonly Cell[]): Promise<Cutout[]> => {
    if (pacer.due) await pacer.rest();
    const { firsts, lengths, depth } = extentOf(cells);
    const [start, shape] = [firsts, lengths].map((pair) => pair.map((count) => count * side));
    const core = widened({ start, shape }, [0, 0], plane);
    const margin = side * (MARGIN.least + MARGIN.byDepth * depth);
    const whole = [{ core, box: widened(core, [margin, margin], plane) }];
    const axis = lengths[0] >= lengths[1] ? 0 : 1;
    if (shape[axis] <= 2 * margin) return whole;
    const cut = bestCut(cells, axis, firsts[axis], lengths[axis]);
    const parts = [
      ...(await cover(cells.filter(({ at }) => at[axis] < cut))),
      ...(await cover(cells.filter(({ at }) => at[axis] >= cut))),
    ];
    return areaOf(parts) < (1 - LEAST_SAVING) * areaOf(whole) ? parts : whole;
  };
  const cells = await damagedCells(map, pacer);
  return cells && cover(cells);
}
