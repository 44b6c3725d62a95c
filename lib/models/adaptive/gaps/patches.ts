/** Texture for the gaps, from groups of similar patches: filter, put the observations back, and again. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import type { FloatArray } from '../../../core/tensor.js';
import { componentsOf, matrixOf } from '../../damage/components.js';
import type { Scene } from '../../scene.js';
import { SPECTRUM, viewOf } from '../../view.js';

/** Large patches bridge a hole, and small ones suit scattered gaps. `levels` are shares of the error. */
const PLANS = {
  holes: {
    patch: [16, 16, 1],
    search: [48, 48, 1],
    stride: [9, 9, 1],
    size: 32,
    together: 3,
    rounds: 22,
    levels: [0.55, 0.11],
  },
  scratches: {
    patch: [8, 8, 1],
    search: [32, 32, 1],
    stride: [6, 6, 1],
    size: 32,
    together: 3,
    rounds: 8,
    levels: [0.55, 0.11],
  },
  picture: {
    patch: [6, 6, 1],
    search: [24, 32, 1],
    stride: [4, 4, 1],
    size: 48,
    together: 4,
    rounds: 16,
    levels: [0.16, 0.075],
  },
  cube: {
    patch: [4, 4, 1],
    search: [24, 32, 1],
    stride: [3, 3, 1],
    size: 48,
    together: 8,
    rounds: 16,
    levels: [0.16, 0.075],
  },
  sequence: {
    patch: [6, 6, 2],
    search: [8, 16, 8],
    stride: [6, 6, 2],
    size: 48,
    together: 4,
    rounds: 16,
    levels: [0.16, 0.075],
  },
  volume: {
    patch: [4, 4, 4],
    search: [8, 16, 8],
    stride: [4, 4, 4],
    size: 48,
    together: 4,
    rounds: 16,
    levels: [0.16, 0.075],
  },
};

/** Each round starts this far beyond the last, the way that it went. */
const MOMENTUM = 0.85;

/** The principal components that are filtered. */
const MOST_COMPONENTS = { holes: 3, scattered: 8 };

/** Improves x, whose root mean square `error` on the gaps is known. `work` is overwritten. */
export async function refineByPatches(
  { session, shape: own, data, settings }: Scene,
  x: FloatArray,
  work: FloatArray,
  error: number,
  holes?: 'holes' | 'scratches',
): Promise<void> {
  const view = viewOf(own, settings.kind);
  const { shape, axis, bands: n, frames } = view;
  const kind =
    holes ??
    (n >= SPECTRUM
      ? 'cube'
      : frames === 1
        ? 'picture'
        : settings.kind === 'volume'
          ? 'volume'
          : 'sequence');
  const {
    rounds,
    levels: [first, final],
    ...geometry
  } = PLANS[kind];
  const bands = Math.min(n, holes ? MOST_COMPONENTS.holes : MOST_COMPONENTS.scattered);
  const last = session.floats(x.length);
  const cover = session.floats((Math.ceil(bands / geometry.together) * x.length) / n);
  const { vectors } = await componentsOf(session, view, x, new Float64Array(n).fill(1));
  const matrix = await matrixOf(session, n, (k, band) => vectors[k * n + band]);
  const rotate = (stack: FloatArray, transposed: boolean): Kernel[] =>
    n > 1 ? [{ kernel: 'rotate', shape, axis, x: stack, matrix, transposed }] : [];
  const apply = entrywise(shape);
  await session.run([apply('copy', last, x)]);
  for (let round = 0; round < rounds; round++) {
    const level = error * first * (final / first) ** (round / (rounds - 1));
    await session.run([
      apply('copy', work, x, 1 + MOMENTUM),
      apply('add', work, last, -MOMENTUM),
      apply('copy', last, x),
      ...rotate(work, false),
      apply('copy', x, work),
      {
        kernel: 'groups',
        shape,
        axis,
        x: work,
        gaps: holes ? data : undefined,
        result: x,
        cover,
        bands,
        guides: 1,
        ...geometry,
        strength: level ** 2,
      },
      ...rotate(x, true),
      apply('impose', x, data),
    ]);
  }
}
