/**
 * Fine detail for a light field's scattered gaps. Once the views are aligned to a fraction of a pixel,
 * their cosine transform is sparse: filter it, put the observations back, and again with a lower level.
 */
import type { Kernel } from '../../../../binding.js';
import { cosineMatrix } from '../../../algebra/transform.js';
import { entrywise } from '../../../core/entrywise.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { alignmentNumbers, alongParallax, type Aligned } from '../motion/alignment.js';
import { hasViews, measureParallax, movesFar, type ViewAxes } from '../motion/parallax.js';
import { SHEARED_FILTER, SHEARS, WIENER } from '../tuning.js';
import type { Filling, Method } from './method.js';

interface Setting {
  axes: ViewAxes;
  /** Of the estimate so far, on the held-out entries. */
  error: number;
}

async function filter(
  { session, frames }: Filling,
  aligned: Aligned,
  error: number,
): Promise<void> {
  const { shape, data, x, work, fractions } = aligned;
  const { rounds, levels, momentum, overshoot } = SHEARED_FILTER;
  const [[spectrum, last], change, each] = [work, session.floats(x.length), entrywise(shape)];
  const moved = { shape, channels: frames.channels, fractions };
  const slices = { shape: [shape[0], shape[1], 1, entryCount(shape.slice(2))], axis: 2 } as const;
  const matrices = shape.slice(2).map((length) => {
    const matrix = session.floats(length * length);
    matrix.set(cosineMatrix(length));
    return matrix;
  });
  const cosines = (stack: FloatArray, transposed: boolean): Kernel[] =>
    matrices.map((matrix, k) => ({
      kernel: 'rotate',
      shape,
      axis: k + 2,
      x: stack,
      matrix,
      transposed,
    }));
  const wiener = (level: number): Kernel => {
    const strengths = { threshold: WIENER.threshold * level, strength: level ** 2 };
    return {
      kernel: 'wiener',
      ...slices,
      x: spectrum,
      result: change,
      bands: 1,
      together: 1,
      frames: 1,
      ...strengths,
    };
  };
  await session.run([each('copy', last, x)]);
  for (let round = 0; round < rounds; round++) {
    await session.run([
      each('copy', spectrum, x, 1 + momentum),
      each('add', spectrum, last, -momentum),
      each('copy', last, x),
      each('copy', x, spectrum),
      each('impose', x, data),
      each('copy', x, x, overshoot),
      each('add', x, spectrum, 1 - overshoot),
      each('copy', spectrum, x),
      { kernel: 'nudge', ...moved, x: spectrum, back: false },
      ...cosines(spectrum, false),
      wiener(error * levels[0] * (levels[1] / levels[0]) ** (round / (rounds - 1))),
      // Only the change is moved back, so the two moves blur nothing.
      each('add', change, spectrum, -1),
      ...cosines(change, true),
      { kernel: 'nudge', ...moved, x: change, back: true },
      each('add', x, change),
    ]);
  }
}

export const shearedFilter: Method<Setting> = {
  name: 'sheared filter',

  async applies(tile, holdout) {
    const { gaps, settings, x } = tile;
    const parallax = !gaps.predictable && settings.effort !== 'fast' && (await tile.parallax());
    const error = parallax && movesFar(parallax) ? holdout.error((place) => x[place]) : 0;
    if (!parallax || !(error > 0)) return [];
    return [
      {
        name: 'sheared filter',
        setting: { axes: parallax.axes, error },
        prior: 1,
        fixed: true,
        cost: 20,
      },
    ];
  },

  memory: (shape, settings) => (hasViews(shape, settings) ? alignmentNumbers(shape, 1) : 0),

  async run(tile, { axes, error }) {
    // A trial would double its time, and judge it on an estimate that is not yet final.
    const parallax = tile.pass !== 'trial' && (await measureParallax(tile, tile.frames, axes));
    if (parallax)
      await alongParallax(tile, parallax, SHEARS.fine, (own, aligned) =>
        filter(own, aligned, error),
      );
  },
};
