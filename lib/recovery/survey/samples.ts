/** The samples on which the scene model is fitted. Each is a grid of crops: some runs of rows by some runs of columns. */
import type { Float } from '../../core/floats.js';
import { inChunks, Pacer } from '../../core/async/pacing.js';
import { entryCount, sliceCount, type FloatArray } from '../../core/tensor.js';
import { wholeWindow, type Source, type Window } from '../../core/window.js';
import type { Sample, Samples } from '../../models/adaptive/fit.js';
import { hasViews } from '../../models/adaptive/profile.js';
import { mayBeTable } from '../../models/adaptive/table.js';
import {
  LEAST_SAMPLE,
  MIDDLE_SIDE,
  QUICK_STRETCHES,
  SAMPLE_BLOCKS,
  SPECKS,
  STRIPS,
} from '../../models/adaptive/tuning.js';
import type { Bounds, Settings, Tile } from '../../models/problem.js';
import { largestTile, tileCount, tileWindow, type Span, type Tiling } from '../tiles/cut.js';
import { collage, type Inset } from '../tiles/insets.js';
import { liftMarks } from '../tiles/left.js';
import { SEAM, seamsOf, type Mosaic } from '../tiles/mosaic.js';
import type { GapMap } from './gap-map.js';

/** What a plan says of the samples. */
interface Sampled extends Tiling {
  shape: readonly number[];
  settings: Settings;
  float: Float;
  bounds?: Bounds;
  floor?: number;
  mosaic?: Mosaic;
  leaves?: true;
}

interface Scene {
  plan: Sampled;
  /** What the tiles are cut from, and where its gaps lie. */
  marked: Source<FloatArray>;
  map?: GapMap;
  signal?: AbortSignal;
}

function spanOf({ start, shape }: Window, axis: number): Span {
  return [start[axis], start[axis] + shape[axis]];
}

/** Runs about some centres, of at most a total length, moved apart until none overlaps. Runs that meet are joined. */
function runsAbout(centres: readonly number[], total: number, length: number): Span[] {
  if (total >= length) return [[0, length]];
  const side = Math.max(1, Math.floor(total / centres.length));
  const runs: Span[] = [];
  for (const [index, centre] of centres.toSorted((a, b) => a - b).entries()) {
    const latest = length - (centres.length - index) * side;
    const end = runs.at(-1)?.[1] ?? 0;
    const start = Math.max(end, Math.min(latest, Math.round(centre - side / 2)));
    runs.push([start === end ? (runs.pop()?.[0] ?? start) : start, start + side]);
  }
  return runs;
}

/** One in each of so many equal stretches, at places that fall in step with no pattern. */
function evenCentres(count: number, length: number): number[] {
  return Array.from(
    { length: count },
    (_, i) => ((i + ((0.5 + i * Math.SQRT2) % 1)) * length) / count,
  );
}

/** The rows and columns of a grid of about so many pixels, as square as the plane allows. */
function sidesFor(pixels: number, [rows, columns]: readonly number[]): number[] {
  const across = Math.min(columns, Math.max(Math.sqrt(pixels), pixels / rows));
  return [Math.min(rows, pixels / across), across].map((side) => Math.max(1, Math.floor(side)));
}

function linesOf(runs: readonly Span[]): number[] {
  return runs.flatMap(([start, end]) => Array.from({ length: end - start }, (_, i) => start + i));
}

/** Whether each line is within so many of a seam after it, or before it. */
function nearSeams(runs: readonly Span[], after: number, before: number): boolean[] {
  return runs.flatMap(([start, end], index) =>
    Array.from(
      { length: end - start },
      (_, i) => (index > 0 && i < before) || (index < runs.length - 1 && end - start - i <= after),
    ),
  );
}

/** Flags the mosaic's own seams in a run of a sample's rows. */
function addSeams(
  seams: Uint8Array,
  mosaic: Mosaic,
  [rows, columns]: readonly (readonly number[])[],
  [first, end]: Span,
): void {
  const width = mosaic.shape[1];
  const flags = seamsOf(mosaic, { start: [first, 0], shape: [end - first, width] });
  for (let row = 0, at = rows.indexOf(first) * columns.length; row < end - first; row++)
    for (const column of columns) seams[at++] |= flags[row * width + column];
}

async function hasObservation(data: FloatArray, signal?: AbortSignal): Promise<boolean> {
  let found = false;
  const look = (begin: number, end: number): void =>
    void (found ||= data.subarray(begin, end).some(Number.isFinite));
  await inChunks(data.length, look, signal);
  return found;
}

/** Reads the crops, with the slices of a window. Pixels within so many of a seam after or before them are flagged. */
async function readGrid(
  { plan: { float, bounds, floor, mosaic, leaves, shape: sceneShape }, marked, signal }: Scene,
  runs: readonly Span[][],
  slices: Window,
  [after, before]: readonly number[],
): Promise<Tile | undefined> {
  const lines = [linesOf(runs[0]), linesOf(runs[1])] as const;
  const shape = [lines[0].length, lines[1].length, ...slices.shape.slice(2)];
  const [inRows, inColumns] = runs.map((own) => nearSeams(own, after, before));
  const seams = new Uint8Array(shape[0] * shape[1]);
  const ofRow = Uint8Array.from(inColumns, Number);
  inRows.forEach((isNear, row) => {
    if (isNear) seams.fill(1, row * shape[1], (row + 1) * shape[1]);
    else seams.set(ofRow, row * shape[1]);
  });
  const insets = runs[0].flatMap((rows) =>
    runs[1].map((columns): Inset => {
      const from = [rows[0], columns[0]];
      const start = from.map((line, axis) => lines[axis].indexOf(line));
      return { start, shape: [rows[1] - rows[0], columns[1] - columns[0]], from };
    }),
  );
  const sample = { start: [0, 0, ...slices.start.slice(2)], shape };
  const { data } = await collage(marked, insets, float, signal).read(sample);
  if (mosaic)
    await new Pacer(signal).map(runs[0].length, (i) => addSeams(seams, mosaic, lines, runs[0][i]));
  if (!(await hasObservation(data, signal))) return undefined;
  const left = leaves && (await liftMarks(data, signal));
  const origin = [lines[0][0], lines[1][0], ...slices.start.slice(2)];
  return { tensor: { data, shape }, bounds, floor, origin, sceneShape, lines, left, seams };
}

/** The memory of a job is that of its tiles. */
function mostEntries(plan: Sampled): number {
  return Math.max(LEAST_SAMPLE, entryCount(largestTile(plan)));
}

function specksOf(scene: Scene): Promise<Tile | undefined> {
  const { shape, settings } = scene.plan;
  // The columns of a table are its slices, so each of its rows counts as a pixel.
  const width = mayBeTable(shape, settings) ? shape[1] : 1;
  const most = mostEntries(scene.plan) / sliceCount(shape) / width;
  const pixels = Math.min((SPECKS.side * SPECKS.across) ** 2, most);
  if (pixels < SPECKS.side ** 2) return Promise.resolve(undefined);
  const sides =
    width > 1 ? [Math.min(shape[0], Math.floor(pixels)), width] : sidesFor(pixels, shape);
  const runs = sides.map((side, axis) => {
    const count = Math.min(SPECKS.across, Math.ceil(side / SPECKS.side));
    return runsAbout(evenCentres(count, shape[axis]), side, shape[axis]);
  });
  return readGrid(scene, runs, wholeWindow(shape), [1, 0]);
}

function middleOf(scene: Scene): Promise<Tile | undefined> {
  const { shape } = scene.plan;
  const pixels = Math.min(MIDDLE_SIDE ** 2, mostEntries(scene.plan) / sliceCount(shape));
  const runs = sidesFor(pixels, shape).map((side, axis) =>
    runsAbout([shape[axis] / 2], side, shape[axis]),
  );
  return readGrid(scene, runs, wholeWindow(shape), [0, 0]);
}

function sharesSlices({ spans }: Sampled, isTable: boolean): boolean {
  return spans.slice(isTable ? 1 : 2).every(({ length }) => length === 1);
}

/** With the slices of a window, where the map shows work to do. */
function blocksOf(
  scene: Scene,
  isTable: boolean,
  window: Window,
  { pixels, entries, across, side: least } = SAMPLE_BLOCKS[scene.plan.settings.task],
): Promise<Tile | undefined> {
  const { plan, map } = scene;
  const { shape, settings } = plan;
  const depth = isTable ? window.shape[1] : sliceCount(window.shape);
  const wanted = Math.min(pixels, Math.min(entries, mostEntries(plan)) / depth);
  const sides = sidesFor(wanted, isTable ? [shape[0], 1] : shape);
  const count = Math.max(1, Math.min(across, Math.round(Math.max(...sides) / least)));
  // One crop of a light field shows too few of its depths, so each tile must fit its own fill.
  if (count === 1 && hasViews(shape, settings)) return Promise.resolve(undefined);
  const anchors = map?.anchors(count, settings.task === 'complete');
  const runs = sides.map((side, axis) => {
    if (axis === 1 && isTable) return [spanOf(window, axis)];
    const centres = anchors?.map((anchor) => anchor[axis]) ?? evenCentres(count, shape[axis]);
    return runsAbout(centres, side, shape[axis]);
  });
  return readGrid(scene, runs, window, [SEAM, SEAM]);
}

/** None where the slices are cut and the plane is not: each stretch is then one tile, and its own sample. */
function stretchesOf(scene: Scene, isTable: boolean): Sample[] {
  const { shape, spans } = scene.plan;
  const whole = (own: readonly Span[], axis: number): readonly Span[] =>
    axis < (isTable ? 1 : 2) ? [[0, shape[axis]]] : own;
  const stretches = { spans: spans.map(whole) };
  const count = tileCount(stretches);
  if (count > 1 && count === tileCount(scene.plan)) return [];
  return Array.from(
    { length: count },
    (_, stretch) => () => blocksOf(scene, isTable, tileWindow(stretches, stretch)),
  );
}

/** One for each set of tiles that lie one behind another along the lines. */
function stripsOf(scene: Scene, along: 0 | 1): Sample[] | undefined {
  const { shape, spans, settings } = scene.plan;
  if (spans[along].length === 1 || shape[1 - along] * sliceCount(shape) > STRIPS.lines)
    return undefined;
  const most = settings.effort === 'fast' ? STRIPS.fast : STRIPS.length;
  const length = Math.min(most, largestTile(scene.plan)[along]);
  const runs = runsAbout(
    evenCentres(Math.ceil(length / STRIPS.run), shape[along]),
    length,
    shape[along],
  );
  const strips = { spans: spans.with(along, [[0, shape[along]]]) };
  return Array.from({ length: tileCount(strips) }, (_, strip) => () => {
    const window = tileWindow(strips, strip);
    const across = [spanOf(window, 1 - along)];
    return readGrid(scene, along === 0 ? [runs, across] : [across, runs], window, [0, 0]);
  });
}

/** Small samples where the gaps are, for some stretches of the last axis. Kriging costs the cube of its slices. */
export function quickSamples(scene: Scene): Sample[] {
  const { plan } = scene;
  const [isTable, tile] = [mayBeTable(plan.shape, plan.settings), tileWindow(plan, 0)];
  const last = tile.shape.length - 1;
  const length = last < 2 ? tile.shape[last] : Math.min(tile.shape[last], QUICK_STRETCHES.length);
  const count = Math.min(QUICK_STRETCHES.count, Math.ceil(tile.shape[last] / length));
  return Array.from({ length: count }, (_, i) => () => {
    const first = Math.floor((i * (tile.shape[last] - length)) / Math.max(1, count - 1));
    const window = { start: tile.start.with(last, first), shape: tile.shape.with(last, length) };
    return blocksOf(scene, isTable, window, SAMPLE_BLOCKS.quick);
  });
}

export function samplesOf(scene: Scene): Samples {
  return {
    middle: hasViews(scene.plan.shape, scene.plan.settings) ? () => middleOf(scene) : undefined,
    specks: () => specksOf(scene),
    blocks: (isTable) => stretchesOf(scene, isTable),
    strips: (along) => stripsOf(scene, along),
    shareSlices: (isTable) => sharesSlices(scene.plan, isTable),
  };
}
