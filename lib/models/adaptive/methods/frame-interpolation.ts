/** A frame from those before and after it, at their times: on a line, by a cubic, or by their mean. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { mean, sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { GAP } from '../gaps/counts.js';
import type { Flanks } from '../gaps/frames.js';
import { MOST_MAGNIFIED } from '../tuning.js';
import type { Candidate, Filling, Method } from './method.js';

interface Setting {
  /** A line through one frame on each side, a cubic through two, or the least-squares line through those: midway, their mean. */
  curve: 'line' | 'cubic' | 'mean';
  /** Those that are lost whole, or those that have some observations. */
  lost: boolean;
}

/** Lagrange's polynomial, in the user's units: a lost band's own were only guessed. */
function interpolate(
  tile: Filling,
  source: FloatArray,
  flanks: Flanks,
  curve: Setting['curve'],
): Kernel[] {
  const {
    session,
    shape,
    frames,
    units: { offsets, scales },
    x,
  } = tile;
  const { frame, before, after, timeOf } = flanks;
  const plane = shape.slice(0, 2);
  const each = entrywise(plane);
  const length = Math.min(curve === 'line' ? 1 : 2, before.length, after.length);
  const nodes = [...new Set([before, after].flatMap((side) => side.slice(0, length)))];
  const middle = mean(nodes.map(timeOf));
  const spread = sum(nodes.map((node) => (timeOf(node) - middle) ** 2)) || Infinity;
  const weights = nodes.map((node) =>
    curve === 'mean'
      ? 1 / nodes.length + ((timeOf(frame) - middle) * (timeOf(node) - middle)) / spread
      : nodes.reduce(
          (weight, other) =>
            other === node
              ? weight
              : (weight * (timeOf(frame) - timeOf(other))) / (timeOf(node) - timeOf(other)),
          1,
        ),
  );
  if (curve === 'cubic' && sum(weights.map(Math.abs)) > MOST_MAGNIFIED)
    return interpolate(tile, source, flanks, 'line');
  const sliceOf = (stack: FloatArray, slice: number): FloatArray =>
    stack.subarray(slice * plane[0] * plane[1], (slice + 1) * plane[0] * plane[1]);
  return frames.slicesOf(frame).flatMap((slice) => {
    const target = sliceOf(x, slice);
    let shift = 0;
    const kernels = nodes.map((node, i): Kernel => {
      const other = slice + node - frame;
      shift += (weights[i] * (offsets[slice] - offsets[other])) / scales[slice];
      const weight = (weights[i] * scales[other]) / scales[slice];
      return each(i === 0 ? 'copy' : 'add', target, sliceOf(source, other), weight);
    });
    if (shift === 0) return kernels;
    const unit = { offsets: session.doubles(1).fill(shift), scales: session.doubles(1).fill(1) };
    return [...kernels, { kernel: 'rescale', shape: plane, x: target, ...unit }];
  });
}

export const frameInterpolation: Method<Setting> = {
  name: 'frame interpolation',
  applies({ gaps, frames }) {
    const name = 'linear interpolation';
    const candidates: Candidate<Setting>[] = [];
    if (gaps.wide && gaps.types[GAP.entry].share > 0 && frames.partial().length > 0)
      candidates.push({ name, setting: { curve: 'line', lost: false }, prior: 0, cost: 1 });
    if (gaps.types[GAP.slice].share === 0) return candidates;
    return [
      ...candidates,
      { name, setting: { curve: 'line', lost: true }, prior: 1, fixed: true, cost: 1 },
      {
        name: 'cubic interpolation',
        setting: { curve: 'cubic', lost: true },
        prior: 0,
        bounds: [0, 1.5],
        cost: 1,
      },
      { name: 'moving average', setting: { curve: 'mean', lost: true }, prior: 0, cost: 1 },
    ];
  },
  memory: () => 0,
  run(tile, { curve, lost }) {
    const { session, frames, x, before } = tile;
    const [wanted, source] = lost ? [frames.rounds().flat(), x] : [frames.partial(), before];
    return session.run(wanted.flatMap((flanks) => interpolate(tile, source, flanks, curve)));
  },
};
