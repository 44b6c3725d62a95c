/** Lost views and holes of a light field, rendered from the nearest views along their disparities. */
import { smoothstep } from '../../../core/statistics.js';
import { entryCount } from '../../../core/tensor.js';
import { GAP } from '../gaps/counts.js';
import { movesFar, placesOf, rangeOf, shiftOf, type ViewAxes } from '../motion/parallax.js';
import { hasViews } from '../profile.js';
import { SWEEP_PRIOR } from '../tuning.js';
import type { Method } from './method.js';
import { mendRims } from './optical-flow.js';

export const planeSweep: Method<ViewAxes> = {
  name: 'plane sweep',

  async applies(tile) {
    const { wide, extrapolated, types } = tile.gaps;
    const parallax =
      wide && types[GAP.slice].share + types[GAP.entry].share > 0 && (await tile.parallax());
    if (!parallax || !(extrapolated || movesFar(parallax))) return [];
    const prior = SWEEP_PRIOR.most * smoothstep(shiftOf(parallax), SWEEP_PRIOR.shifts);
    const candidate = { name: 'plane sweep', setting: parallax.axes, prior, cost: 5 };
    return [extrapolated ? { ...candidate, extrapolates: true } : candidate];
  },

  // A disparity and its cost for each pixel of each view, and sixteen planes of costs in hand.
  memory: (shape, settings, threads) =>
    hasViews(shape, settings) ? 2 * entryCount(shape) + 20 * threads * shape[0] * shape[1] : 0,

  async run(tile, axes) {
    const { session, shape, data, x, before: source, frames, disagreements } = tile;
    const parallax = await tile.parallax(axes);
    if (!parallax) return;
    const { channels, known: isKnown } = frames;
    const [places, known, wanted] = [2, 1, 1].map((count) =>
      session.doubles(count * isKnown.length),
    );
    places.set(placesOf(axes, shape));
    known.set(frames.sources().map(Number));
    wanted.set(isKnown.map((_, view) => Number(frames.hasGaps(view))));
    const [maps, costs] = [0, 1].map(() => session.floats(x.length / channels));
    const [least, most] = rangeOf(parallax);
    const views = { shape, data, source, channels, places, known };
    await session.run([
      { kernel: 'render', ...views, x, wanted, maps, costs, disagreements, least, most },
    ]);
    await mendRims(tile);
  },
};
