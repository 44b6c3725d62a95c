/** The samples on which the scene model is fitted. Each is a grid of crops: some runs of rows by some runs of columns. */
import { allocate, type Float } from '../../core/floats.js';
import { entryCount, sliceCount, type FloatArray } from '../../core/tensor.js';
import { forEachRun, positionOf, type Source, type Window } from '../../core/window.js';
import type { Sample, Samples } from '../../models/adaptive/fit.js';
import { mayBeTable } from '../../models/adaptive/table.js';
import { LEAST_SAMPLE, SAMPLE_BLOCKS, SPECKS, STRIPS } from '../../models/adaptive/tuning.js';
import type { Bounds, Settings } from '../../models/problem.js';
import { largestTile, tileCount, tileWindow, type Span, type Tiling } from '../tiles/cut.js';
import { liftMarks } from '../tiles/left.js';
import { SEAM, seamsOf, type Mosaic } from '../tiles/mosaic.js';
import type { GapMap } from './gap-map.js';

/** What a plan says of the samples. */
export interface Sampled extends Tiling {
  shape: readonly number[];
  settings: Settings;
  float: Float;
  bounds?: Bounds;
  mosaic?: Mosaic;
}

/** Runs of one side about some centres, moved apart until none overlaps. Runs that meet are joined. */
function runsAbout(centres: readonly number[], side: number, length: number): Span[] {
  if (centres.length * side >= length) return [[0, length]];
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

class Sampler {
  /** A table's columns are its slices, which no sample leaves out. */
  readonly #isMatrix: boolean;
  /** The memory of a job is that of its tiles. */
  readonly #mostEntries: number;

  constructor(
    private readonly plan: Sampled,
    private readonly marked: Source<FloatArray>,
    private readonly signal?: AbortSignal,
  ) {
    this.#isMatrix = mayBeTable(plan.shape, plan.settings);
    this.#mostEntries = Math.max(LEAST_SAMPLE, entryCount(largestTile(plan)));
  }

  specks(): Sample {
    const { shape } = this.plan;
    const whole = { start: shape.map(() => 0), shape };
    const pixels = Math.min(
      (SPECKS.side * SPECKS.across) ** 2 * (this.#isMatrix ? shape[1] : 1),
      this.#mostEntries / sliceCount(shape),
    );
    if (pixels < (this.#isMatrix ? shape[1] : 1) * SPECKS.side ** 2)
      return () => Promise.resolve(undefined);
    const runs = this.#sides(pixels, whole).map((side, axis) => {
      const count = Math.min(SPECKS.across, Math.ceil(side / SPECKS.side));
      const centres = evenCentres(count, shape[axis]);
      return side === shape[axis]
        ? [[0, side] as const]
        : runsAbout(centres, Math.floor(side / count), shape[axis]);
    });
    return this.#sample(runs, whole, [1, 0]);
  }

  /** Where the map shows work to do. */
  blocks(map?: GapMap): Sample {
    const { shape, settings } = this.plan;
    const { pixels, entries, across, side: least } = SAMPLE_BLOCKS[settings.task];
    const middle = tileWindow(this.plan, tileCount(this.plan) >> 1);
    const most = Math.min(entries, this.#mostEntries) / sliceCount(middle.shape);
    const sides = this.#sides(Math.min(pixels, most), middle);
    const count = Math.max(1, Math.min(across, Math.round(Math.max(...sides) / least)));
    const anchors = map?.anchors(count, settings.task === 'complete');
    const runs = sides.map((side, axis): Span[] => {
      if (axis === 1 && this.#isMatrix) return [[middle.start[1], middle.start[1] + side]];
      if (side === shape[axis]) return [[0, side]];
      const centres = anchors?.map((anchor) => anchor[axis]) ?? evenCentres(count, shape[axis]);
      return runsAbout(centres, Math.ceil(side / count), shape[axis]);
    });
    return this.#sample(runs, middle, [SEAM, SEAM]);
  }

  /** One for each set of tiles that lie one behind another along the lines. */
  strips(along: 0 | 1): Sample[] {
    const { shape, spans } = this.plan;
    const length = Math.min(STRIPS.length, largestTile(this.plan)[along]);
    const count = Math.ceil(length / STRIPS.run);
    const runs: Span[] =
      length === shape[along]
        ? [[0, length]]
        : runsAbout(evenCentres(count, shape[along]), Math.floor(length / count), shape[along]);
    const lanes = { spans: spans.with(along, [[0, shape[along]]]) };
    return Array.from({ length: tileCount(lanes) }, (_, lane) => {
      const window = tileWindow(lanes, lane);
      const across: Span = [
        window.start[1 - along],
        window.start[1 - along] + window.shape[1 - along],
      ];
      return this.#sample(along === 0 ? [runs, [across]] : [[across], runs], window, [0, 0]);
    });
  }

  #sides(pixels: number, { shape: [, columns] }: Window): number[] {
    const { shape } = this.plan;
    if (!this.#isMatrix) return sidesFor(pixels, shape);
    return [Math.max(1, Math.min(shape[0], Math.floor(pixels / columns))), columns];
  }

  /** With the slices of a window. */
  #sample(runs: readonly Span[][], slices: Window, [after, before]: readonly number[]): Sample {
    const { float, bounds, mosaic } = this.plan;
    return async () => {
      const lines = [linesOf(runs[0]), linesOf(runs[1])] as const;
      const shape = [lines[0].length, lines[1].length, ...slices.shape.slice(2)];
      const data = allocate(float, entryCount(shape));
      const [inRows, inColumns] = runs.map((own) => nearSeams(own, after, before));
      const seams = new Uint8Array(shape[0] * shape[1]);
      for (let pixel = 0; pixel < seams.length; pixel++)
        seams[pixel] = Number(inRows[Math.floor(pixel / shape[1])] || inColumns[pixel % shape[1]]);
      const grid = runs.map(({ length }) => length);
      for (let index = 0; index < entryCount(grid); index++) {
        const spans = positionOf(index, grid).map((at, axis) => runs[axis][at]);
        const crop = {
          start: [...spans.map(([start]) => start), ...slices.start.slice(2)],
          shape: [...spans.map(([start, end]) => end - start), ...shape.slice(2)],
        };
        const start = shape.map((_, axis) => (axis < 2 ? lines[axis].indexOf(spans[axis][0]) : 0));
        await this.#paste(
          (await this.marked.read(crop)).data,
          { start, shape: crop.shape },
          data,
          shape,
        );
        const flags = mosaic && seamsOf(mosaic, crop);
        flags?.forEach((flag, i) => {
          const [row, column] = [Math.floor(i / crop.shape[1]), i % crop.shape[1]];
          seams[(start[0] + row) * shape[1] + start[1] + column] |= flag;
        });
      }
      const left = await liftMarks(data, this.signal);
      if (data.every(Number.isNaN)) return undefined;
      const origin = [lines[0][0], lines[1][0], ...slices.start.slice(2)];
      return { tensor: { data, shape }, bounds, origin, lines, left, seams };
    };
  }

  #paste(
    part: FloatArray,
    place: Window,
    data: FloatArray,
    shape: readonly number[],
  ): Promise<void> {
    const copy = (outer: number, inner: number, length: number): void =>
      data.set(part.subarray(inner, inner + length), outer);
    return forEachRun(shape, place, copy, this.signal);
  }
}

/** `marked` is what the tiles are cut from, and `map` its gaps. */
export function samplesOf(
  plan: Sampled,
  marked: Source<FloatArray>,
  map?: GapMap,
  signal?: AbortSignal,
): Samples {
  const sampler = new Sampler(plan, marked, signal);
  const firstSliced = mayBeTable(plan.shape, plan.settings) ? 1 : 2;
  return {
    specks: sampler.specks(),
    blocks: sampler.blocks(map),
    strips: (along) => sampler.strips(along),
    shareSlices: plan.spans.slice(firstSliced).every(({ length }) => length === 1),
  };
}
