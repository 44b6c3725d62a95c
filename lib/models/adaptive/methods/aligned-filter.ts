/**
 * Fine detail for the narrow gaps of a light field or a moving video. Along its track a patch hardly
 * changes, so the DCT of those patches is sparse: shrink it, put the observations back, and again with a lower threshold.
 */
import { entryCount } from '../../../core/tensor.js';
import { mayHaveTracks, trackerOf, trackNumbers, type Motion } from '../motion/tracks.js';
import { ALIGNED_FILTER, ALIGNED_RUNS } from '../tuning.js';
import type { Filling, Method } from './method.js';

interface Setting extends Motion {
  /** Of the estimate so far, on the held-out entries. */
  error: number;
  /** Their share of the observations. */
  held: number;
}

/** How one round cuts the grid of frames into runs: binding.d.ts has the meanings. */
interface Turn {
  width: number;
  span: number[];
  runs: Float64Array;
  count: number;
}

/** Of runs that overlap by at least one. */
function startsOf(length: number, span: number): number[] {
  const count = Math.max(1, Math.ceil((length - 1) / Math.max(1, span - 1)));
  return Array.from({ length: count }, (_, i) =>
    Math.round((i * (length - span)) / Math.max(1, count - 1)),
  );
}

function turnsOf({ session, shape, frames }: Filling, { axes }: Motion): Turn[] {
  const grid = axes ? shape.slice(-2) : [1, frames.known.length];
  const width = grid[1];
  return ALIGNED_RUNS[axes ? 'views' : 'frames'].map(({ side, followed }) => {
    const span = grid.map((length) => Math.min(length, side));
    const [down, across] = span.map((length, axis) => Math.floor(followed[axis] * (length - 1)));
    const firsts = startsOf(grid[0], span[0]).flatMap((row) =>
      startsOf(width, span[1]).map((column) => row * width + column),
    );
    const runs = session.doubles(2 * firsts.length);
    runs.set(firsts.flatMap((first) => [first, first + down * width + across]));
    return { width, span, runs, count: firsts.length };
  });
}

export const alignedFilter: Method<Setting> = {
  name: 'aligned filter',

  async applies(tile, holdout) {
    const motion = await tile.motion();
    const error = motion ? holdout.error((place) => tile.x[place]) : 0;
    if (!(error > 0)) return [];
    const held = holdout.entries.length / (tile.rate * tile.x.length);
    return [{ name: 'aligned filter', setting: { ...motion, error, held }, prior: 1, cost: 5 }];
  },

  // The last estimate, the cover and the tracks.
  memory(shape, settings) {
    return mayHaveTracks(shape, settings)
      ? 2 * entryCount(shape) + trackNumbers(entryCount(shape))
      : 0;
  },

  async run(tile, setting) {
    const { session, settings, shape, data, x, spare, frames, pass, each } = tile;
    const { axes, error, held } = setting;
    const parallax = axes && (await tile.parallax(axes));
    if (axes && !parallax) return;
    const { levels, momentum, overshoot, stride, again } = ALIGNED_FILTER;
    const rounds = ALIGNED_FILTER.rounds[settings.effort ?? 'normal'];
    const first =
      pass === 'resumed' ? Math.floor(rounds * Math.max(0, 1 - ALIGNED_FILTER.resumed * held)) : 0;
    const [{ channels }, turns] = [frames, turnsOf(tile, setting)];
    const tracker = trackerOf(session, { shape, x, channels }, parallax);
    const measure = tracker.measure(
      turns.flatMap(({ runs }) => [...runs].filter((_, i) => i % 2 === 1)),
    );
    const [last, cover] = [x.length, x.length / channels].map((length) => session.floats(length));
    const stacks = { shape, channels, x: spare, result: x, cover, ...tracker.tracks };
    await session.run([each('copy', last, x), each('impose', last, data)]);
    for (let round = first; round < rounds; round++) {
      const threshold = error * levels[0] * (levels[1] / levels[0]) ** (round / (rounds - 1));
      const phase = [round, 3 * round + (round >> 2)].map((step) => 2 + (step % stride));
      await session.run([
        // A better estimate shows the tracks better.
        ...((round - first) % again === 0 ? [measure] : []),
        // The gaps go on the way that they went, and the observations beyond what the filter missed.
        each('copy', spare, x, 1 - overshoot),
        each('impose', x, data),
        each('add', spare, x, overshoot + momentum),
        each('add', spare, last, -momentum),
        each('copy', last, x),
        { kernel: 'aligned', ...stacks, ...turns[round % turns.length], stride, phase, threshold },
      ]);
    }
    await session.run([each('impose', x, data)]);
  },
};
