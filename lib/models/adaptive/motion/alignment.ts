/**
 * Runs a method on a light field's views once they are aligned by whole pixels, so that they are of
 * low rank again. Each shear suits one depth. A few are run, and blended by how well each aligns a place.
 */
import type { Kernel, Shearing } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { median, sum } from '../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { withProgress } from '../../loaded.js';
import type { Filling } from '../methods/method.js';
import { SHEARS } from '../tuning.js';
import { placesOf, rangeOf, type Parallax } from './parallax.js';

/** The stacks of one shear. `wanted` is a plane, and not 0 where its result counts. */
export interface Aligned {
  shape: readonly number[];
  data: FloatArray;
  x: FloatArray;
  work: readonly [FloatArray, FloatArray];
  wanted: Uint8Array;
  /** For each view, what is left of its shift down and across. */
  fractions: Float64Array;
}

interface Shear {
  shearing: Shearing;
  fractions: Float64Array;
  /** The variance across the views at each place of the aligned plane. */
  costs: FloatArray;
}

/** The step between disparities, the most shears, and the share of the misalignment that each must remove. */
type Choice = Record<'step' | 'most' | 'gain', number>;

/** The numbers that `alongParallax` holds, with so many more aligned stacks. */
export function alignmentNumbers(shape: readonly number[], more: number): number {
  return ((4 + more) * (1 + 2 * SHEARS.margin) ** 2 + 1) * entryCount(shape);
}

async function shearsOf(tile: Filling, parallax: Parallax, choice: Choice): Promise<Shear[]> {
  const { session, shape, data, frames } = tile;
  const places = placesOf(parallax.axes, shape);
  const [least, most] = rangeOf(parallax);
  const step = Math.max(choice.step, (most - least) / SHEARS.tried);
  const [height, width] = [0, 1].map((axis) => {
    const farthest = Math.max(...places.filter((_, i) => i % 2 === axis).map(Math.abs));
    const margin = Math.min(
      farthest * Math.max(-parallax.least, parallax.most),
      SHEARS.margin * shape[axis],
    );
    return shape[axis] + 2 * Math.floor(margin);
  });
  const first = Math.ceil(least / step);
  const shears = Array.from({ length: Math.floor(most / step) + 1 - first }, (_, k): Shear => {
    const [shifts, fractions] = [0, 1].map(() => session.doubles(places.length));
    places.forEach((place, i) => {
      shifts[i] = Math.round(place * (first + k) * step);
      fractions[i] = place * (first + k) * step - shifts[i];
    });
    const shearing = { shape, channels: frames.channels, height, width, shifts };
    return { shearing, fractions, costs: session.floats(height * width) };
  });
  await session.run(
    shears.map(({ shearing, costs }) => ({ kernel: 'misalignment', ...shearing, data, costs })),
  );
  return shears;
}

/** Greedily, the few that lower the sum of each place's least cost most. */
function chosenOf(shears: readonly Shear[], floor: number, choice: Choice): Shear[] {
  const { length } = shears[0].costs;
  const sampled = shears.map(({ costs }) =>
    Array.from({ length: SHEARS.probes }, (_, probe) =>
      Math.sqrt(floor + costs[Math.floor(((probe * Math.SQRT2) % 1) * length)]),
    ),
  );
  const chosen: Shear[] = [];
  let best = sampled[0].map(() => Infinity);
  while (chosen.length < choice.most) {
    const options = sampled.map((costs) => costs.map((cost, i) => Math.min(cost, best[i])));
    const totals = options.map(sum);
    const index = totals.indexOf(Math.min(...totals));
    if (!(totals[index] < (1 - choice.gain) * sum(best))) break;
    chosen.push(shears[index]);
    best = options[index];
  }
  return chosen;
}

function weigh(
  weights: FloatArray,
  wanted: Uint8Array,
  own: Shear,
  all: readonly Shear[],
  floor: number,
): void {
  for (let i = 0; i < weights.length; i++) {
    let least = own.costs[i];
    for (const { costs } of all) least = Math.min(least, costs[i]);
    weights[i] = (floor / (floor + own.costs[i])) ** SHEARS.power;
    wanted[i] = Number(floor + own.costs[i] < SHEARS.wanted * (floor + least));
  }
}

/** Sets x. Each shear's x starts as the tile's, with zeros in its margins. */
export async function alongParallax(
  tile: Filling,
  parallax: Parallax,
  choice: Choice,
  solve: (own: Filling, aligned: Aligned) => Promise<void>,
): Promise<void> {
  const { session, data, x, before, frames, each } = tile;
  const shears = await shearsOf(tile, parallax, choice);
  const { height, width } = shears[0].shearing;
  const usual = shears.map(({ costs }) =>
    median(Array.from({ length: 99 }, (_, i) => costs[Math.floor((i / 99) * costs.length)])),
  );
  const floor = SHEARS.floor * Math.min(...usual) + 1e-12;
  const chosen = chosenOf(shears, floor, choice);
  const shape = [height, width, ...tile.shape.slice(2)];
  const [own, estimate, ...work] = [0, 1, 2, 3].map(() => session.floats(entryCount(shape)));
  const [weights, cover] = [
    session.floats(height * width),
    session.floats(x.length / frames.channels),
  ];
  const wanted = new Uint8Array(height * width);
  for (const [index, shear] of chosen.entries()) {
    const { shearing, fractions } = shear;
    const align = (source: FloatArray, target: FloatArray): Kernel => ({
      kernel: 'shear',
      ...shearing,
      x: source,
      target,
    });
    weigh(weights, wanted, shear, chosen, floor);
    const inPlane = entrywise(shape);
    await session.run([
      align(data, own),
      align(before, work[0]),
      inPlane('clear', estimate),
      inPlane('impose', estimate, work[0]),
    ]);
    const part = withProgress(
      { ...tile, shape },
      index / chosen.length,
      (index + 1) / chosen.length,
    );
    await session.briefly(() =>
      solve(part, { shape, data: own, x: estimate, work: [work[0], work[1]], wanted, fractions }),
    );
    await session.run([{ kernel: 'unshear', ...shearing, x, source: estimate, weights, cover }]);
  }
  await session.run([each('impose', x, data)]);
}
