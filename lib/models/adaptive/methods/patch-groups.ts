/** Texture for the gaps, from groups of similar patches: filter, put the observations back, and again. */
import type { Kernel } from '../../../../binding.js';
import { entryCount, sliceCount, type FloatArray } from '../../../core/tensor.js';
import { componentsOf, matrixOf } from '../damage/components.js';
import { GAP } from '../gaps/counts.js';
import { finer, patchesFor } from '../patches.js';
import { PATCHES, PATCH_MOMENTUM, PATCH_ROUNDS, SMALLEST_PICTURE, SPECTRUM } from '../tuning.js';
import { viewOf } from '../view.js';
import type { Filling, Method } from './method.js';

interface Setting {
  suits: keyof typeof PATCH_ROUNDS;
  /** The root mean square error of the estimate that it starts from. */
  error: number;
}

/** Many slices gain too little for their time, and so do scattered gaps, but for the best effort. */
function suitOf({ gaps, settings, shape }: Filling): Setting['suits'] | undefined {
  const isBest = settings.effort === 'best';
  if (!gaps.predictable) return gaps.scattered && isBest ? 'scattered' : undefined;
  const { [GAP.pixel]: pixels, [GAP.entry]: entries } = gaps.types;
  if (!pixels.clustered || pixels.share <= entries.share) return undefined;
  if (Math.min(shape[0], shape[1]) < SMALLEST_PICTURE) return undefined;
  if (sliceCount(shape) >= SPECTRUM && !isBest) return undefined;
  return gaps.deep ? 'holes' : 'scratches';
}

export const patchGroups: Method<Setting> = {
  name: 'patch groups',

  applies(tile, holdout) {
    const suits = suitOf(tile);
    const error = holdout.error((place) => tile.x[place]);
    if (!suits || !(error > 0)) return [];
    return [{ name: 'patch groups', setting: { suits, error }, prior: 0.5, cost: 160 }];
  },

  memory: (shape, { kind }) => entryCount(shape) * (1 + 1 / viewOf(shape, kind).bands),

  async run({ session, view, data, settings, x, spare: work, each }, { suits, error }) {
    const { shape, axis, bands: n } = view;
    const { rounds, levels, components } = PATCH_ROUNDS[suits];
    const { patch, search, stride, size } = {
      holes: PATCHES.holes,
      scratches: PATCHES.colour,
      scattered: finer(patchesFor(view, settings.kind)),
    }[suits];
    const bands = Math.min(n, components);
    const [last, cover] = [x.length, x.length / n].map((length) => session.floats(length));
    const { vectors } = await componentsOf(session, view, x, new Float64Array(n).fill(1));
    const matrix = await matrixOf(session, n, (k, band) => vectors[k * n + band]);
    const rotate = (stack: FloatArray, transposed: boolean): Kernel[] =>
      n > 1 ? [{ kernel: 'rotate', shape, axis, x: stack, matrix, transposed }] : [];
    const groups = { shape, axis, patch, search, stride, size, bands, together: bands, guides: 1 };
    const gaps = suits === 'scattered' ? undefined : data;
    await session.run([each('copy', last, x)]);
    for (let round = 0; round < rounds; round++) {
      const level = error * levels[0] * (levels[1] / levels[0]) ** (round / (rounds - 1));
      await session.run([
        each('copy', work, x, 1 + PATCH_MOMENTUM),
        each('add', work, last, -PATCH_MOMENTUM),
        each('copy', last, x),
        ...rotate(work, false),
        each('copy', x, work),
        { kernel: 'groups', ...groups, x: work, gaps, result: x, cover, strength: level ** 2 },
        ...rotate(x, true),
        each('impose', x, data),
      ]);
    }
  },
};
