/** Chooses the entries to hold out, in the shapes of the real gaps. */
import { inChunks, Pacer } from '../../../core/async/pacing.js';
import { largest, mean, median, sum } from '../../../core/statistics.js';
import type { LoadedTile } from '../../loaded.js';
import { GAP, GAP_TYPES, type GapCounts, type GapType } from '../gaps/counts.js';
import { Frames, type Flanks } from '../gaps/frames.js';
import { gapTest, scatter } from '../gaps/shapes.js';
import type { GapPattern, Gaps } from '../model.js';
import { axesWith } from '../profile.js';
import {
  HOLDOUT_SQUARE,
  MOST_HELD_FRAMES,
  SCATTERED_HOLDOUT,
  SHAPED_HOLDOUT,
  SMALL_HOLDOUT,
} from '../tuning.js';
import { stackStrides } from '../view.js';
import { Holdout } from './holdout.js';

/** Each copy's shift, as shares of the rows and the columns, or of the frames. */
const SHIFTS = [0.381966, 0.754878];

async function scattered(
  { shape, data, rate }: LoadedTile,
  { tied, share: gaps }: GapPattern,
  part: number,
  dense: boolean,
): Promise<Int32Array> {
  const steps = stackStrides(shape);
  let offsets = [0];
  for (const axis of tied)
    offsets = offsets.flatMap((offset) =>
      Array.from({ length: shape[axis] }, (_, i) => offset + i * steps[axis]),
    );
  const wanted = Math.min(
    dense ? SCATTERED_HOLDOUT.dense : SCATTERED_HOLDOUT.most,
    Math.max(SMALL_HOLDOUT.least, (SMALL_HOLDOUT.ofGaps * gaps) / part),
  );
  const share =
    part *
    Math.min(
      wanted,
      (SCATTERED_HOLDOUT.entries * Math.min(offsets.length, 8)) / (rate * data.length),
    );
  const cells = Math.floor((share * data.length) / offsets.length);
  const places = new Int32Array(cells * offsets.length);
  const finestFirst = tied.toSorted((a, b) => steps[a] - steps[b]);
  await inChunks(cells, (begin, end) => {
    for (let cell = begin; cell < end; cell++) {
      let first = Math.floor((cell + scatter(cell)) / share);
      // The cells are counted without the tied axes, each of which is put in at position 0.
      for (let k = 0; k < finestFirst.length; k++) {
        const step = steps[finestFirst[k]];
        first += Math.floor(first / step) * step * (shape[finestFirst[k]] - 1);
      }
      for (let k = 0; k < offsets.length; k++)
        places[cell * offsets.length + k] = first + offsets[k];
    }
  });
  return places;
}

/** The frame a share of the way round. One at an end has a neighbour less, so it stands only for the other end. */
function otherFrame(frame: number, frames: number, share: number): number {
  const ends = frames > 3 ? 1 : 0;
  if (frame < ends || frame >= frames - ends) return frames - 1 - frame;
  const count = frames - 2 * ends;
  return ends + ((frame - ends + 1 + Math.floor(share * (count - 1))) % count);
}

/** The gaps of one type, moved in the plane or, where they change from frame to frame, to other frames. */
async function shifted(
  tile: LoadedTile,
  counts: GapCounts,
  type: GapType,
  gaps: GapPattern,
  limit: number,
  acrossSlices = false,
): Promise<Int32Array> {
  const { share, tied, along } = gaps;
  const { shape, data, rate, settings } = tile;
  const [[rows, columns], last] = [shape, shape.length - 1];
  const changes =
    !tied.includes(last) && axesWith('gapsChange', settings.kind, shape.length).includes(last);
  const inTime = changes || acrossSlices;
  const frames = inTime ? shape[last] : 1;
  const fullest = largest(counts.inSlices);
  // Moved in the plane, they land on the slices that have gaps already, which must keep most of theirs.
  const targets = counts.inSlices.filter((count) => inTime || count < fullest);
  const exposed = targets.length > 0 && type === GAP.entry ? targets : counts.inSlices;
  const most = Math.min(
    limit * rate * data.length,
    SHAPED_HOLDOUT.ofSlice * sum(exposed),
    SHAPED_HOLDOUT.entries,
  );
  const side = Math.min(HOLDOUT_SQUARE, Math.ceil(Math.max(rows, columns) / 4));
  const places = new Int32Array(Math.ceil(2 * most));
  const [isGap, pacer] = [gapTest(tile), new Pacer()];
  const kept = Math.min(1, most / ((share * data.length * mean(exposed)) / counts.plane));
  const lotOf = (row: number, column: number, frame: number): number => {
    if (along !== undefined) return scatter((along === 0 ? column : row) * frames + frame);
    if (changes) return frame * SHIFTS[0];
    return Math.floor(row / side) * SHIFTS[1] + Math.floor(column / side) * SHIFTS[0];
  };
  let count = 0;
  for (
    let copy = 1;
    copy <= SHAPED_HOLDOUT.copies && count < SHAPED_HOLDOUT.enough * most;
    copy++
  ) {
    const [down, across] = SHIFTS.map((shift, axis) =>
      inTime && copy === 1 ? 0 : Math.floor(((copy * shift) % 1) * shape[axis]),
    );
    for (let line = 0; line < data.length / columns; line++) {
      const [slice, row] = [Math.floor(line / rows), line % rows];
      const frame = slice % frames;
      const source =
        ((slice - frame + otherFrame(frame, frames, (copy * SHIFTS[0]) % 1)) * rows +
          ((row + down) % rows)) *
        columns;
      for (let column = 0; column < columns && count < places.length; column++) {
        const from = source + ((column + across) % columns);
        if (
          !isGap(from) ||
          Number.isNaN(data[line * columns + column]) ||
          counts.typeAt(from) !== type
        )
          continue;
        if ((lotOf(row, column, frame) + copy * SHIFTS[1]) % 1 < kept)
          places[count++] = line * columns + column;
      }
      if (line % 64 === 0 && pacer.due) await pacer.rest();
    }
  }
  // Gaps that span the tile land on themselves in the plane.
  if (count === 0 && !inTime && last >= 2) return shifted(tile, counts, type, gaps, limit, true);
  return places.subarray(0, count);
}

/** The length of the run of lost dates that a lost date typically lies in. Other frames are held out one by one. */
function lostRun({ shape, settings }: LoadedTile, { known }: Frames): number {
  if (axesWith('dates', settings.kind, shape.length).length === 0) return 1;
  const lengths: number[] = [];
  let run = 0;
  for (const isKnown of [...known, true]) {
    if (isKnown) for (let i = 0; i < run; i++) lengths.push(run);
    run = isKnown ? 0 : run + 1;
  }
  return median(lengths) || 1;
}

/** Runs of whole frames that lie between others, the best observed and most closely flanked first. */
function wholeFrames(tile: LoadedTile, counts: GapCounts): Int32Array {
  const { plane, inSlices } = counts;
  const frames = new Frames(tile, counts);
  const count = inSlices.length / frames.channels;
  const known = frames.known.filter(Boolean).length;
  const spare = Math.ceil(known / 8);
  const run = Math.min(spare, lostRun(tile, frames));
  const wanted = Math.min(
    MOST_HELD_FRAMES,
    Math.ceil(spare / run),
    Math.ceil(SHAPED_HOLDOUT.entries / plane / frames.channels / run),
  );
  const chosen: number[] = [];
  const meritOf = ({ frame, span }: Flanks): number =>
    inSlices[frame] / plane - span / 4 + 0.1 * ((frame * SHIFTS[0]) % 1);
  const needed = new Set<number>();
  const flanked = frames.known.map((known, frame) => (known ? frames.flanksOf(frame) : undefined));
  const candidates = flanked.filter((flanks) => flanks !== undefined);
  let runs = 0;
  for (const { frame, before } of candidates.sort((a, b) => meritOf(b) - meritOf(a))) {
    if (runs === wanted) break;
    const own = flanked.slice(frame, frame + run).filter((flanks) => flanks !== undefined);
    const taken = own.map((flanks) => flanks.frame);
    if (taken.some((other) => needed.has(other))) continue;
    chosen.push(...taken);
    runs++;
    for (const other of [before[0], ...taken, own[own.length - 1].after[0]]) needed.add(other);
  }
  const places = new Int32Array(frames.channels * chosen.length * plane);
  for (let slice = 0, at = 0; at < places.length; slice++) {
    const first =
      (Math.floor(slice / chosen.length) * count + chosen[slice % chosen.length]) * plane;
    for (let i = 0; i < plane; i++) places[at++] = first + i;
  }
  return places;
}

/** Holds entries out for each type of gap that has a share. */
export async function holdOut(
  given: LoadedTile,
  counts: GapCounts,
  { types, wide, dense, rate }: Gaps,
): Promise<Holdout> {
  const tile = { ...given, rate };
  const all = types.reduce((total, { share }) => total + share, 0);
  const pacer = new Pacer();
  const chosen: [GapType, Int32Array][] = [];
  for (const type of GAP_TYPES) {
    const gaps = types[type];
    if (gaps.share === 0) continue;
    if (pacer.due) await pacer.rest();
    if (type === GAP.slice) chosen.push([type, wholeFrames(tile, counts)]);
    else
      chosen.push([
        type,
        gaps.clustered
          ? await shifted(
              tile,
              counts,
              type,
              gaps,
              wide ? SHAPED_HOLDOUT.wide : SHAPED_HOLDOUT.narrow,
            )
          : await scattered(tile, gaps, gaps.share / all, dense),
      ]);
  }
  const holdout = new Holdout(tile);
  for (const [type, places] of chosen) {
    if (pacer.due) await pacer.rest();
    await holdout.withhold(type, places);
  }
  return holdout;
}
