/** Boxes inside a tensor, and the ways to walk through one. */
import { CHUNK, nextTurn } from './async/pacing.js';
import { entryCount, stridesOf, type NumericArray, type Tensor } from './tensor.js';

/** A box inside a tensor: where it starts and how long it is, on every axis. */
export interface Window {
  start: readonly number[];
  shape: readonly number[];
}

/** A tensor that is read a window at a time: in memory, in a file, or derived from another. */
export interface Source<Data = NumericArray> {
  shape: readonly number[];
  /** It may put the entries at the start of `room`, if that is long enough, to spare an allocation. */
  read(window: Window, room?: Uint8Array): Promise<Tensor<Data>>;
}

export function wholeWindow(shape: readonly number[]): Window {
  return { start: shape.map(() => 0), shape };
}

/**
 * Visits a window of a row-major tensor as contiguous runs of at most CHUNK entries, in order,
 * pausing for the event loop. `outer` counts entries of the tensor and `inner` those of the window.
 */
export async function forEachRun(
  shape: readonly number[],
  window: Window,
  visit: (outer: number, inner: number, length: number) => void | Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  let split = shape.length - 1;
  while (split > 0 && window.shape[split] === shape[split]) split--;
  const strides = stridesOf(shape);
  const run = entryCount(window.shape.slice(split));
  const runs = entryCount(window.shape.slice(0, split));
  let sincePause = 0;
  for (let index = 0; index < runs; index++) {
    let outer = window.start[split] * strides[split];
    for (let axis = split - 1, rest = index; axis >= 0; axis--) {
      outer += (window.start[axis] + (rest % window.shape[axis])) * strides[axis];
      rest = Math.floor(rest / window.shape[axis]);
    }
    for (let done = 0; done < run; done += CHUNK) {
      const length = Math.min(CHUNK, run - done);
      const pending = visit(outer + done, index * run + done, length);
      if (pending) await pending;
      // A call costs about as much as copying this many entries.
      sincePause += length + 32;
      if (sincePause >= CHUNK) {
        sincePause = 0;
        await nextTurn(signal);
      }
    }
  }
}

/**
 * Cuts a window into disjoint pieces of at most `maxEntries`. Laid end to end, the pieces' entries
 * are the window's own in row-major order.
 */
export function* slabs(window: Window, maxEntries: number, axis = 0): Generator<Window> {
  if (entryCount(window.shape) <= maxEntries) {
    yield window;
    return;
  }
  const step = Math.max(1, Math.floor(maxEntries / entryCount(window.shape.slice(axis + 1))));
  for (let done = 0; done < window.shape[axis]; done += step) {
    const start = window.start.with(axis, window.start[axis] + done);
    const shape = window.shape.with(axis, Math.min(step, window.shape[axis] - done));
    yield* slabs({ start, shape }, maxEntries, axis + 1);
  }
}

/**
 * Visits the lines along the last axis of a small row-major box, without pausing. `position` has
 * one coordinate for each of the other axes, and is reused between visits.
 */
export function forEachLine(
  shape: readonly number[],
  visit: (offset: number, position: readonly number[]) => void,
): void {
  const last = shape.length - 1;
  const count = entryCount(shape);
  const position = new Array<number>(last).fill(0);
  for (let offset = 0; offset < count; offset += shape[last]) {
    visit(offset, position);
    for (let axis = last - 1; axis >= 0 && ++position[axis] === shape[axis]; axis--) {
      position[axis] = 0;
    }
  }
}

/** Where a position lies in an array with the given strides. Absent coordinates count as 0. */
export function offsetOf(position: readonly number[], strides: readonly number[]): number {
  let offset = 0;
  for (let axis = 0; axis < position.length; axis++) offset += position[axis] * strides[axis];
  return offset;
}

/** The position of an entry in a row-major box. */
export function positionOf(offset: number, shape: readonly number[]): number[] {
  return shape.map(
    (length, axis) => Math.floor(offset / entryCount(shape.slice(axis + 1))) % length,
  );
}

/** What two windows share along the axes of the first. A length of zero or less means nothing. */
export function intersect(a: Window, b: Window): Window {
  const start = a.start.map((at, axis) => Math.max(at, b.start[axis]));
  const end = (window: Window, axis: number): number => window.start[axis] + window.shape[axis];
  return { start, shape: start.map((at, axis) => Math.min(end(a, axis), end(b, axis)) - at) };
}

/** The smallest window that holds all of some. */
export function boundsOf(windows: readonly Window[]): Window {
  const most = (of: (window: Window) => number): number =>
    windows.reduce((largest, window) => Math.max(largest, of(window)), -Infinity);
  const start = windows[0].start.map((_, axis) => 0 - most((window) => -window.start[axis]));
  const shape = start.map((at, axis) => most((it) => it.start[axis] + it.shape[axis]) - at);
  return { start, shape };
}

/** A window with a margin on both sides along each of its axes, as far as a tensor of shape `whole` reaches. */
export function widened(
  { start, shape }: Window,
  margins: readonly number[],
  whole: readonly number[],
): Window {
  const from = start.map((at, axis) => Math.max(0, at - margins[axis]));
  const end = (axis: number): number =>
    Math.min(whole[axis], start[axis] + shape[axis] + margins[axis]);
  return { start: from, shape: from.map((at, axis) => end(axis) - at) };
}
