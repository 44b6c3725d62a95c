/** The columns or rows of every slice: their statistics, and those among them that are dead. */
import type { Kernel } from '../../../../../binding.js';
import { Pacer } from '../../../../core/async/pacing.js';
import type { Session } from '../../../../core/session.js';
import { largest } from '../../../../core/statistics.js';
import { sliceCount, type FloatArray } from '../../../../core/tensor.js';
import type { LoadedTile } from '../../../loaded.js';
import { DEAD, FEWEST_LINES, LONGEST_DEAD_RUN, SHORTEST_LINE, STEP_WIDTH } from '../../tuning.js';

export const QUARTERS = 4;

/** Columns, rows, or lines at a slant to them: binding.d.ts has the meanings. */
export interface Course {
  along: 0 | 1;
  slant?: { shifts: readonly number[]; lines: number };
  /** Most components of a spectrum show the lines, as they do no road. */
  isDetector?: boolean;
}

/** What the kernel `profiles` gives: binding.d.ts has the meanings. */
export interface Profiles extends Record<
  'steps' | 'spreads' | 'slopes' | 'means' | 'repeats',
  FloatArray
> {
  course: Course;
  /** In one slice, and the entries of each. */
  lines: number;
  length: number;
  slices: number;
}

/** x ← gain · x + offset, for each line of each slice. */
export interface Calibration {
  course: Course;
  gains: FloatArray;
  offsets: FloatArray;
}

export function axesOfLines(shape: readonly number[]): (0 | 1)[] {
  return ([0, 1] as const).filter(
    (along) => shape[along] >= SHORTEST_LINE && shape[1 - along] >= FEWEST_LINES,
  );
}

function argumentsOf(
  session: Session,
  { along, slant }: Course,
): { along: 0 | 1; shifts?: Float64Array; lines?: number } {
  if (!slant) return { along };
  const shifts = session.doubles(slant.shifts.length);
  shifts.set(slant.shifts);
  return { along, shifts, lines: slant.lines };
}

export async function profilesOf(
  { session, shape, data }: LoadedTile,
  states: FloatArray,
  course: Course,
  gains = false,
): Promise<Profiles> {
  const { along, slant } = course;
  const [lines, slices] = [slant?.lines ?? shape[1 - along], sliceCount(shape)];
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
    {
      kernel: 'profiles',
      shape,
      data,
      states,
      ...argumentsOf(session, course),
      width: STEP_WIDTH,
      gains,
      ...arrays,
    },
  ]);
  return { ...arrays, course, lines, slices, length: shape[along] };
}

export function recalibration(
  { session, shape }: LoadedTile,
  x: FloatArray,
  states: FloatArray,
  { course, ...lists }: Calibration,
): Kernel {
  const [gains, offsets] = [lists.gains, lists.offsets].map((list) => {
    const copy = session.floats(list.length);
    copy.set(list);
    return copy;
  });
  return {
    kernel: 'recalibrate',
    shape,
    x,
    states,
    ...argumentsOf(session, course),
    gains,
    offsets,
  };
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

/** Lines at the scene's border that are constant in every slice are a frame round it. */
function spareFrame(
  { given }: LoadedTile,
  { course, lines, slices }: Profiles,
  gains: Float32Array,
): void {
  const across = 1 - course.along;
  const inScene = (line: number): number =>
    given.lines?.[across][line] ?? (given.origin?.[across] ?? 0) + line;
  const placesOf = (line: number): number[] =>
    Array.from({ length: slices }, (_, slice) => slice * lines + line);
  const spare = (line: number, inward: number): void => {
    for (; placesOf(line).every((place) => Number.isNaN(gains[place])); line += inward)
      for (const place of placesOf(line)) gains[place] = 1;
  };
  if (inScene(0) === 0) spare(0, 1);
  if (inScene(lines - 1) === (given.sceneShape?.[across] ?? lines) - 1) spare(lines - 1, -1);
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
  const profiles = await profilesOf(tile, states, { along });
  const gains = new Float32Array(profiles.repeats.length).fill(1);
  await new Pacer().map(profiles.slices, (slice) =>
    markDead(profiles, slice * profiles.lines, gains),
  );
  if (!tile.settings.remove?.includes('stripes')) spareFrame(tile, profiles, gains);
  return gains.includes(NaN)
    ? { course: { along }, gains, offsets: new Float32Array(gains.length) }
    : undefined;
}
