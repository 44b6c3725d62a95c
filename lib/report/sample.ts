/** Reads the entries that the page holds. */
import { CHUNK, inChunks, nextTurn } from '../core/async/pacing.js';
import { stridesOf } from '../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../core/window.js';
import { decodeValues, Encoder, type Coding } from '../formats/common/values.js';
import { NUMBER_TYPES, toNumbers } from '../formats/storage/numbers.js';
import { LEFT } from '../recovery/tiles/left.js';
import { FLAG, heldOn, type Axis } from './page/payload.js';

/** Entries read at once. More means fewer reads, but a longer hold on the event loop. */
const SLAB_ENTRIES = 4 * CHUNK;

export interface Sources {
  /** The input, with NaN where it was missing and LEFT where it was left. */
  before: Source;
  after: Source;
  outliers?: Source;
  uncertainty?: Source;
  /** The number that stands for a gap in `after`. */
  nodata?: number;
  /** How the output stores `after`. */
  coding?: Coding;
  signal?: AbortSignal;
}

/** The entries held, with NaN where there is no value. */
export interface Sample {
  before: Float64Array;
  after: Float64Array;
  /** Only filled entries have one. */
  errors?: Float64Array;
  flags: Uint8Array;
  slices: number;
}

/** A position held, as offsets along one axis: into a slab, and into the sample. */
interface Step {
  from: number;
  to: number;
}

function stepsInside(slab: Window, axes: readonly Axis[]): Step[][] {
  const slabStrides = stridesOf(slab.shape);
  const sampleStrides = stridesOf(axes.map(({ indices }) => indices.length));
  return axes.map(({ indices }, axis) =>
    indices.flatMap((index, held) => {
      const inside = index - slab.start[axis];
      if (inside < 0 || inside >= slab.shape[axis]) return [];
      return { from: inside * slabStrides[axis], to: held * sampleStrides[axis] };
    }),
  );
}

/** The entries at the positions held. They are picked, not averaged, so that damage stays visible. */
export async function pick(
  source: Source,
  axes: readonly Axis[],
  signal?: AbortSignal,
): Promise<Float64Array> {
  const values = new Float64Array(heldOn(axes));
  for (const slab of slabs(wholeWindow(source.shape), SLAB_ENTRIES)) {
    await nextTurn(signal);
    const steps = stepsInside(slab, axes);
    if (steps.some(({ length }) => length === 0)) continue;
    const { data } = await source.read(slab);
    const copy = (axis: number, from: number, to: number): void => {
      if (axis === steps.length) values[to] = Number(data[from]);
      else for (const step of steps[axis]) copy(axis + 1, from + step.from, to + step.to);
    };
    copy(0, 0, 0);
  }
  return values;
}

/** Rounds and clamps the values as the output does, so that the page agrees with that file. */
async function roundAsStored(
  values: Float64Array,
  coding: Coding,
  signal?: AbortSignal,
): Promise<void> {
  const bytes = new Uint8Array(values.length * NUMBER_TYPES[coding.dtype].bytes);
  await new Encoder(coding).encode(values, bytes, signal);
  const numbers = await toNumbers(bytes, coding.dtype, signal);
  const decoded = await decodeValues(numbers, coding, signal);
  const copy = (begin: number, end: number): void => {
    for (let at = begin; at < end; at++)
      if (!Number.isNaN(values[at])) values[at] = Number(decoded[at]);
  };
  await inChunks(values.length, copy, signal);
}

export async function readSample(sources: Sources, axes: readonly Axis[]): Promise<Sample> {
  const { nodata = NaN, coding, signal } = sources;
  const before = await pick(sources.before, axes, signal);
  const after = await pick(sources.after, axes, signal);
  const outliers = sources.outliers && (await pick(sources.outliers, axes, signal));
  const errors = sources.uncertainty && (await pick(sources.uncertainty, axes, signal));
  const flags = new Uint8Array(after.length);
  const isGap = (value: number): boolean =>
    !Number.isFinite(value) || value === nodata || value === Math.fround(nodata);
  const mark = (begin: number, end: number): void => {
    for (let at = begin; at < end; at++) {
      if (isGap(after[at]) && !Number.isFinite(before[at])) after[at] = NaN;
      const isFilled = Number.isNaN(before[at]) && !Number.isNaN(after[at]);
      if (errors && !(isFilled && Number.isFinite(errors[at]))) errors[at] = NaN;
      if (before[at] === LEFT) [before[at], flags[at]] = [after[at], FLAG.left];
      else if (outliers?.[at] && !Number.isNaN(before[at])) flags[at] = FLAG.outlier;
    }
  };
  await inChunks(after.length, mark, signal);
  if (coding) await roundAsStored(after, coding, signal);
  return { before, after, errors, flags, slices: heldOn(axes.slice(2)) };
}
