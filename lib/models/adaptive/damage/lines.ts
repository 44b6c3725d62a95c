/** The columns or rows of every slice: their statistics, and those among them that are dead. */
import type { Kernel } from '../../../../binding.js';
import { Pacer } from '../../../core/async/pacing.js';
import { largest } from '../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { DEAD, FEWEST_LINES, LONGEST_DEAD_RUN, SHORTEST_LINE, STEP_WIDTH } from '../tuning.js';

export const QUARTERS = 4;

/** What the kernel `profiles` gives: binding.d.ts has the meanings. */
export interface Profiles extends Record<
  'steps' | 'spreads' | 'slopes' | 'means' | 'repeats',
  FloatArray
> {
  along: 0 | 1;
  /** In one slice, and the entries of each. */
  lines: number;
  length: number;
  slices: number;
}

/** x ← gain · x + offset, for each line of each slice. */
export interface Calibration {
  along: 0 | 1;
  gains: FloatArray;
  offsets: FloatArray;
}

export function axesOfLines(shape: readonly number[]): (0 | 1)[] {
  return ([0, 1] as const).filter(
    (along) => shape[along] >= SHORTEST_LINE && shape[1 - along] >= FEWEST_LINES,
  );
}

export async function profilesOf(
  { session, shape, data }: LoadedTile,
  states: FloatArray,
  along: 0 | 1,
): Promise<Profiles> {
  const [lines, slices] = [shape[1 - along], sliceCount(shape)];
  const [spreads, slopes, means, repeats] = Array.from({ length: 4 }, () =>
    session.floats(slices * lines),
  );
  const arrays = {
    steps: session.floats(QUARTERS * slices * lines),
    spreads,
    slopes,
    means,
    repeats,
  };
  await session.run([
    { kernel: 'profiles', shape, data, states, along, width: STEP_WIDTH, ...arrays },
  ]);
  return { ...arrays, along, lines, slices, length: shape[along] };
}

export function recalibration(
  { session, shape }: LoadedTile,
  x: FloatArray,
  states: FloatArray,
  { along, ...lists }: Calibration,
): Kernel {
  const [gains, offsets] = [lists.gains, lists.offsets].map((list) => {
    const copy = session.floats(list.length);
    copy.set(list);
    return copy;
  });
  return { kernel: 'recalibrate', shape, x, states, along, gains, offsets };
}

function isDead(
  { repeats, means, spreads, lines, length }: Profiles,
  from: number,
  to: number,
): boolean {
  const flanks = [from - 1, to].filter((line, side) => (line + 1 - side) % lines !== 0);
  const least = Math.min(...repeats.subarray(from, to)) - DEAD.margin - 1 / Math.sqrt(length);
  if (flanks.length === 0 || flanks.some((line) => repeats[line] > least)) return false;
  // The side of something that runs along the lines has the scene higher on one flank than the other.
  const [first, last] = [flanks[0], flanks[flanks.length - 1]];
  const steps = [means[first] - means[from], means[last] - means[to - 1]];
  return steps[0] * steps[1] > 0 || Math.abs(steps[0] - steps[1]) < spreads[from];
}

function markDead(profiles: Profiles, first: number, gains: Float32Array): void {
  const { lines, repeats } = profiles;
  for (let from = first, to = from; from < first + lines; from = ++to) {
    while (to < first + lines && repeats[to] >= DEAD.repeats) to++;
    if (to > from && to - from <= LONGEST_DEAD_RUN && isDead(profiles, from, to))
      gains.fill(NaN, from, to);
  }
}

/** A calibration that makes gaps of the lines that hold one value where their neighbours vary. */
export async function findDeadLines(
  tile: LoadedTile,
  states: FloatArray,
  along: 0 | 1,
): Promise<Calibration | undefined> {
  const { session, shape, data } = tile;
  // Most tiles have no line that repeats itself, and counting that takes a twentieth of the time.
  const shares = session.doubles(sliceCount(shape));
  await session.run([{ kernel: 'repeats', shape, data, along, shares }]);
  if (largest(shares) < DEAD.repeats) return undefined;
  const profiles = await profilesOf(tile, states, along);
  const gains = new Float32Array(profiles.repeats.length).fill(1);
  await new Pacer().map(profiles.slices, (slice) =>
    markDead(profiles, slice * profiles.lines, gains),
  );
  return gains.includes(NaN)
    ? { along, gains, offsets: new Float32Array(gains.length) }
    : undefined;
}
