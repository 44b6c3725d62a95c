/** Reads the entries that the page holds. */
import { CHUNK, nextTurn } from '../core/async/pacing.js';
import { entryCount, stridesOf } from '../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../core/window.js';
import { indexInData, type Axis } from './page/payload.js';

/** Entries read at once. More means fewer reads, but a longer hold on the event loop. */
const SLAB_ENTRIES = 4 * CHUNK;

/** A position held, as offsets along one axis: into a slab, and into the sample. */
interface Step {
  from: number;
  to: number;
}

function stepsInside(slab: Window, axes: readonly Axis[]): Step[][] {
  const slabStrides = stridesOf(slab.shape);
  const sampleStrides = stridesOf(axes.map(({ count }) => count));
  return axes.map((axis, index) =>
    Array.from({ length: axis.count }, (_, held) => held).flatMap((held) => {
      const inside = indexInData(axis, held) - slab.start[index];
      if (inside < 0 || inside >= slab.shape[index]) return [];
      return { from: inside * slabStrides[index], to: held * sampleStrides[index] };
    }),
  );
}

/** The entries at the positions held. They are picked, not averaged, so that damage stays visible. */
export async function sample(
  source: Source,
  axes: readonly Axis[],
  signal?: AbortSignal,
): Promise<Float64Array> {
  const values = new Float64Array(entryCount(axes.map(({ count }) => count)));
  for (const slab of slabs(wholeWindow(source.shape), SLAB_ENTRIES)) {
    await nextTurn(signal);
    const steps = stepsInside(slab, axes);
    if (steps.some(({ length }) => length === 0)) continue;
    const { data } = await source.read(slab);
    const copy = (axis: number, from: number, to: number): void => {
      if (axis === steps.length) values[to] = Number(data[from]);
      else for (const step of steps[axis]) copy(axis + 1, from + step.from, to + step.to);
    };
    copy(0, 0, 0);
  }
  return values;
}
