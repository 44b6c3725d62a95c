/** Frames, views and slices from their neighbours, warped along the optical flow between those. */
import type { Kernel } from '../../../../binding.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import type { Flanks } from '../gaps/frames.js';
import { axesWith } from '../profile.js';
import { RIM_PRIORS } from '../tuning.js';
import type { Filling, Method } from './method.js';

function warp(
  { session, settings, shape, data, frames: { channels }, x, disagreements }: Filling,
  source: FloatArray,
  flanks: readonly Flanks[],
): Kernel[] {
  const round = flanks.filter(({ before, after }) => before[0] !== after[0]);
  if (round.length === 0) return [];
  // Views have the plane sweep for that, and a volume's slices have no true match.
  const searches = axesWith('frames', settings.kind, shape.length).length > 0;
  const triples = session.doubles(4 * round.length);
  round.forEach(({ frame, before: [from], after: [to], timeOf }, at) => {
    const share = (timeOf(frame) - timeOf(from)) / (timeOf(to) - timeOf(from));
    triples.set([frame, from, to, share], 4 * at);
  });
  return [
    {
      kernel: 'flow',
      shape,
      x,
      data,
      source,
      channels,
      count: round.length,
      triples,
      disagreements,
      searches,
    },
  ];
}

/** Where x has frames that were warped whole: spreads what they miss round their holes into those. */
export async function mendRims({
  session,
  shape,
  data,
  rate,
  x,
  spare: values,
  frames,
}: Filling): Promise<void> {
  if (!frames.known.some((isKnown, frame) => isKnown && frames.hasGaps(frame))) return;
  const stacks = { shape, x, data, values, weights: session.floats(x.length) };
  const decays = shape.slice(2).map(() => 0);
  await session.run(
    RIM_PRIORS.map((prior) => ({ kernel: 'spread', ...stacks, decays, prior, rate })),
  );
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
  memory: (shape, _, threads) => entryCount(shape) + threads * 16 * shape[0] * shape[1],
  async run(tile) {
    const { session, frames, x, before } = tile;
    await session.run([
      ...frames.rounds().flatMap((round) => warp(tile, x, round)),
      ...warp(tile, before, frames.partial()),
    ]);
    await mendRims(tile);
  },
};
