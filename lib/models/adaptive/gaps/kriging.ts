/** The best linear prediction of the gaps, from how the slices vary together over the whole scene. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Scene, Variables } from '../../scene.js';
import { MOST_TOGETHER } from '../../view.js';
import { Census } from './census.js';

/** The weights of native/kernels/gaps/krige.cc. */
export type Field = Record<'slope' | 'curvature' | 'level', number>;

/** More slices than can be learned together are learned in runs of so many. */
const RUN = 128;

/** A slice with fewer observations teaches nothing. */
export const FEWEST_OBSERVED = 3;

type Stack = Pick<Scene, 'session' | 'shape' | 'data'>;

export async function learnVariables(
  { session, shape, data }: Stack,
  { inSlices }: Census,
): Promise<Variables[]> {
  const seen = [...inSlices.keys()].filter((slice) => inSlices[slice] >= FEWEST_OBSERVED);
  const count = Math.ceil(seen.length / (seen.length > MOST_TOGETHER ? RUN : MOST_TOGETHER));
  const runs = Array.from({ length: count }, (_, run) => {
    const slices = seen.slice(
      Math.floor((run * seen.length) / count),
      Math.floor(((run + 1) * seen.length) / count),
    );
    return { slices, moments: session.doubles(slices.length * (1 + 2 * slices.length)) };
  });
  for (const run of runs) await session.run([{ kernel: 'moments', shape, data, ...run }]);
  return runs;
}

export function krige(
  { shape, data }: Stack,
  runs: readonly Variables[],
  field: Field,
  x: FloatArray,
): Kernel[] {
  return runs.map((run) => ({ kernel: 'krige', shape, data, x, ...run, ...field }));
}

/** The same with the rows or the columns as the variables. `work` is overwritten. */
export async function krigeAlong(
  { session, shape, data }: Stack,
  axis: 0 | 1,
  field: Field,
  x: FloatArray,
  work: FloatArray,
): Promise<void> {
  const axes = [1 - axis, 2, axis, ...[...shape.keys()].slice(3)];
  const windowShape = axes.map((other) => shape[other]);
  const turned = { session, shape: windowShape, data: session.floats(data.length) };
  const turn = {
    kernel: 'window',
    shape,
    windowShape,
    axes,
    origin: session.doubles(shape.length),
  } as const;
  await session.run([
    { ...turn, x: data, window: turned.data },
    { ...turn, x, window: work },
  ]);
  const runs = await learnVariables(turned, await Census.take(turned));
  const ramps = session.floats(shape.reduce((total, length) => total + length)).fill(1);
  await session.run([
    ...krige(turned, runs, field, work),
    entrywise(shape)('clear', x),
    { ...turn, x, window: work, ramps },
  ]);
}

/** A kind of ground needs this many pixels for each slice to have moments of its own. */
const PIXELS_PER_SLICE = 4;

/** The same with moments for each of `count` kinds of ground, which are learned from x as it stands. */
export async function krigeByCover(
  { session, shape, data }: Stack,
  runs: readonly Variables[],
  count: number,
  field: Field,
  x: FloatArray,
): Promise<void> {
  const [labels, sizes] = [session.floats(shape[0] * shape[1]), session.doubles(count)];
  await session.run([{ kernel: 'cluster', shape, x, count, labels, sizes }]);
  for (const {
    slices,
    moments: { length },
  } of runs) {
    const moments = session.doubles(length);
    const large = [...sizes.keys()].filter(
      (label) => sizes[label] >= PIXELS_PER_SLICE * slices.length,
    );
    await session.run(
      large.flatMap((label): Kernel[] => {
        const own = { shape, slices, moments, labels, label };
        return [
          { kernel: 'moments', ...own, data: x },
          { kernel: 'krige', ...own, data, x, ...field },
        ];
      }),
    );
  }
}
