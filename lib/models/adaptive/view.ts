/** A stack seen as a volume of rows, columns and frames for each of its bands. */
import type { Banded } from '../../../binding.js';
import { entryCount, sliceCount, stridesOf, type Kind } from '../../core/tensor.js';
import { axesWith } from './profile.js';
import { LONGEST_SPECTRUM_KEPT, MOST_BANDS, SMALLEST_PLANE } from './tuning.js';

/** Where each row and each column lies in the scene. */
export type Lines = readonly (readonly number[])[];

/** Bands show one place in different ways. Frames show different places, times or angles. */
export interface View extends Banded {
  bands: number;
  frames: number;
  /** Of a sample that is put together from crops. */
  lines?: Lines;
}

/** The axis that holds channels, bands, dates or repeats of a volume, if any does. */
export function bandAxisOf(order: number, kind: Kind): 2 | 3 | undefined {
  return axesWith('banded', kind, order).at(0) as 2 | 3 | undefined;
}

export function viewOf(shape: readonly number[], kind: Kind): View {
  const [rows, columns] = shape;
  const slices = sliceCount(shape);
  if (rows * columns < SMALLEST_PLANE)
    return { shape: [slices, rows * columns, 1, 1], axis: 2, bands: 1, frames: 1 };
  const axis = bandAxisOf(shape.length, kind);
  const most = Math.min(MOST_BANDS, Math.sqrt(entryCount(shape) / 2));
  if (axis === undefined || shape[axis] > most)
    return { shape: [rows, columns, 1, slices], axis: 2, bands: 1, frames: slices };
  const [bands, frames] = [shape[axis], slices / shape[axis]];
  const trailing = axis === 2 ? [bands, frames] : [frames, bands];
  return { shape: [rows, columns, ...trailing], axis, bands, frames };
}

/** A spectrum that is too long for a covariance is filtered as frames. This sees it as bands even so. */
export function spectralView(view: View, shape: readonly number[], kind: Kind): View {
  const isLong =
    view.bands === 1 && view.frames === shape[2] && view.frames <= LONGEST_SPECTRUM_KEPT;
  if (!isLong || axesWith('spectrum', kind, shape.length).length === 0) return view;
  return { ...view, axis: 3, bands: view.frames, frames: 1 };
}

export function linesOf({ shape, lines }: View, origin: readonly number[] = [0, 0]): Lines {
  return (
    lines ?? [0, 1].map((axis) => Array.from({ length: shape[axis] }, (_, i) => origin[axis] + i))
  );
}

export function bandOf({ axis, bands, frames }: View, slice: number): number {
  return axis === 2 ? Math.floor(slice / frames) : slice % bands;
}

export function frameOf({ axis, bands, frames }: View, slice: number): number {
  return axis === 2 ? slice % frames : Math.floor(slice / bands);
}

export function firstSliceOf({ axis, frames }: View, band: number): number {
  return axis === 2 ? band * frames : band;
}

/** The distance between neighbours along each axis of a stack. */
export function stackStrides(shape: readonly number[]): number[] {
  return [shape[1], 1, ...stridesOf(shape.slice(2)).map((stride) => stride * shape[0] * shape[1])];
}
