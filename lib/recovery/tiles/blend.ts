/**
 * Joins solved tiles by a running weighted mean, in the order of their numbers. An entry on which
 * the tiles agree keeps its bits, so observed entries stay exact and absent outliers stay zero.
 */
import { allocate, type Float } from '../../core/floats.js';
import { CHUNK, nextTurn, Pacer } from '../../core/async/pacing.js';
import { borrowRoom } from '../../core/room.js';
import { entryCount, stridesOf, type FloatArray, type Tensor } from '../../core/tensor.js';
import { forEachLine, intersect, offsetOf, positionOf, slabs } from '../../core/window.js';
import type { Source, Window } from '../../core/window.js';
import { READ_ENTRIES } from '../request/marking.js';
import { gridOf, tileWindow, type Span, type Tiling } from './cut.js';

/** The entries of a window of the whole tensor. */
export interface Part {
  window: Window;
  data: FloatArray;
}

/** Along one axis, the weight of a tile and that of the tile before it. */
interface Ramp {
  own: Float64Array;
  earlier: Float64Array;
}

/** Rises smoothly from 0 to 1 across the overlap of two spans. */
function rise(at: number, [, end]: Span, [start]: Span): number {
  const t = Math.min(1, Math.max(0, (at - start + 0.5) / (end - start)));
  return t * t * (3 - 2 * t);
}

function rampOf(spans: readonly Span[], index: number, start: number, length: number): Ramp {
  const ramp = { own: new Float64Array(length), earlier: new Float64Array(length) };
  for (let i = 0; i < length; i++) {
    const risen = index > 0 ? rise(start + i, spans[index - 1], spans[index]) : 1;
    const fallen = index + 1 < spans.length ? rise(start + i, spans[index], spans[index + 1]) : 0;
    ramp.own[i] = risen - fallen;
    ramp.earlier[i] = 1 - risen;
  }
  return ramp;
}

function blendPiece(ramps: Ramp[], { window, data }: Part, target: Part): void {
  const strides = stridesOf(target.window.shape);
  const first = offsetOf(window.start, strides) - offsetOf(target.window.start, strides);
  // The last axes, where this tile is alone and all is wanted, make runs of one weight.
  const isPlain = ({ own }: Ramp, axis: number): boolean =>
    own.length === target.window.shape[axis] && own.every((weight) => weight === 1);
  const last = Math.max(
    0,
    ramps.findLastIndex((ramp, axis) => !isPlain(ramp, axis)),
  );
  const [{ own, earlier }, run, means] = [ramps[last], strides[last], target.data];
  const shared = earlier.findLastIndex((weight) => weight > 0) + 1;
  forEachLine(window.shape.slice(0, last + 1), (offset, position) => {
    // Weights are products over the axes, which gives the sum over earlier tiles a closed form.
    let lineWeight = 1;
    let lineBefore = 0;
    for (let axis = 0; axis < position.length; axis++) {
      lineBefore += lineWeight * ramps[axis].earlier[position[axis]];
      lineWeight *= ramps[axis].own[position[axis]];
    }
    const [from, to] = [offset * run, first + offsetOf(position, strides)];
    const blended = lineBefore > 0 ? own.length : shared;
    for (let i = 0; i < blended; i++) {
      const before = lineBefore + lineWeight * earlier[i];
      const kept = before / (before + lineWeight * own[i]);
      for (let k = i * run; k < (i + 1) * run; k++) {
        const value = data[from + k];
        if (means[to + k] !== value) means[to + k] = kept * means[to + k] + (1 - kept) * value;
      }
    }
    if (blended < own.length)
      means.set(data.subarray(from + blended * run, from + own.length * run), to + blended * run);
  });
}

/** Adds part of a solved tile to a target that covers it and already holds all earlier tiles. */
export async function blendInto(
  tiling: Tiling,
  index: number,
  part: Part,
  target: Part,
  signal?: AbortSignal,
): Promise<void> {
  const place = positionOf(index, gridOf(tiling));
  let done = 0;
  for (const window of slabs(part.window, CHUNK)) {
    if (done > 0) await nextTurn(signal);
    const ramps = place.map((at, axis) =>
      rampOf(tiling.spans[axis], at, window.start[axis], window.shape[axis]),
    );
    const data = part.data.subarray(done, (done += entryCount(window.shape)));
    blendPiece(ramps, { window, data }, target);
  }
}

/** The numbers of the tiles that reach into a window, in order. */
function* tilesWithin(tiling: Tiling, { start, shape }: Window): Generator<number> {
  const strides = stridesOf(gridOf(tiling));
  const firsts = tiling.spans.map((spans, axis) => spans.findIndex(([, end]) => end > start[axis]));
  const counts = tiling.spans.map(
    (spans, axis) =>
      spans.findLastIndex(([begin]) => begin < start[axis] + shape[axis]) + 1 - firsts[axis],
  );
  for (let n = 0; n < entryCount(counts); n++) {
    yield offsetOf(firsts, strides) + offsetOf(positionOf(n, counts), strides);
  }
}

/**
 * The whole result, blended on demand from windows of the solved tiles, which `read` takes in their own
 * coordinates. An entry's value does not depend on the window that it is read in.
 */
export function blendedSource(
  plan: Tiling & { shape: readonly number[]; float: Float },
  read: (index: number, window: Window, room: Uint8Array) => Promise<Tensor<FloatArray>>,
  signal?: AbortSignal,
): Source<FloatArray> {
  return {
    shape: plan.shape,
    async read(wanted, room) {
      const target = { window: wanted, data: allocate(plan.float, entryCount(wanted.shape), room) };
      const pacer = new Pacer(signal);
      using passage = borrowRoom();
      for (const index of tilesWithin(plan, wanted)) {
        const tile = tileWindow(plan, index);
        for (const window of slabs(intersect(tile, wanted), READ_ENTRIES)) {
          const start = window.start.map((at, axis) => at - tile.start[axis]);
          const { data } = await read(index, { start, shape: window.shape }, passage.bytes);
          await blendInto(plan, index, { window, data }, target, signal);
          if (pacer.due) await pacer.rest();
        }
      }
      return { data: target.data, shape: wanted.shape };
    },
  };
}
