/** Frames, views and slices from their neighbours, warped along the optical flow between those. */
import type { Kernel } from '../../../../binding.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Flanks } from '../gaps/frames.js';
import { axesWith } from '../profile.js';
import type { Filling, Method } from './method.js';

function warp(
  { session, shape, frames: { channels }, x }: Filling,
  source: FloatArray,
  round: readonly Flanks[],
): Kernel[] {
  if (round.length === 0) return [];
  const triples = session.doubles(4 * round.length);
  round.forEach(({ frame, before: [from], after: [to], timeOf }, at) => {
    const share = (timeOf(frame) - timeOf(from)) / (timeOf(to) - timeOf(from));
    triples.set([frame, from, to, share], 4 * at);
  });
  return [{ kernel: 'flow', shape, x, source, channels, count: round.length, triples }];
}

export const opticalFlow: Method<null> = {
  name: 'optical flow',
  applies({ gaps, settings, shape }) {
    // A stack's frames have only one meaning if no spectrum lies among them.
    const isSpectral = axesWith('spectrum', settings.kind, shape.length).length > 0;
    const moves = axesWith('moves', settings.kind, shape.length).length > 0 && !isSpectral;
    return gaps.wide && moves ? [{ name: 'optical flow', setting: null, prior: 0.5, cost: 5 }] : [];
  },
  // A pyramid of each frame in hand, and of its flow.
  memory: ([rows, columns], _, threads) => threads * 16 * rows * columns,
  run(tile) {
    const { session, frames, x, before } = tile;
    return session.run([
      ...frames.rounds().flatMap((round) => warp(tile, x, round)),
      ...warp(tile, before, frames.partial()),
    ]);
  },
};
