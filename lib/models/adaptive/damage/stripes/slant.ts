/**
 * The slant of the stripes in a cube that was turned onto a map. The scene's own straight lines show in
 * its few strong components. A detector's show in most, so the components vote on the Radon transform.
 */
import { entrywise } from '../../../../core/entrywise.js';
import { largest } from '../../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../../core/tensor.js';
import { cropData } from '../../../loaded.js';
import { SHORTEST_LINE, SLANT, SPECTRUM } from '../../tuning.js';
import type { View } from '../../view.js';
import type { Workspace } from '../../workspace.js';
import { componentsOf, matrixOf } from '../components.js';
import type { Course } from './lines.js';

interface Votes {
  shape: readonly number[];
  x: FloatArray;
  corner: readonly number[];
}

interface Slant {
  along: 0 | 1;
  slope: number;
  phase: number;
  score: number;
}

/** Some components of the first frame, from strong to faint, in a crop of the middle. Gaps count as 0. */
async function componentsIn(tile: Workspace, side: number): Promise<Votes> {
  const { session, view } = tile;
  const { bands: n } = view;
  const plane = view.shape.slice(0, 2).map((length) => Math.min(length, side));
  const corner = plane.map((length, axis) => (view.shape[axis] - length) >> 1);
  const shape = [...plane, ...(view.axis === 2 ? [n, 1] : [1, n])];
  const crop: View = { shape, axis: view.axis, bands: n, frames: 1 };
  const x = session.floats(entryCount(shape));
  const data = await cropData({ ...tile, shape: view.shape }, corner, shape);
  await session.run([entrywise(shape)('impose', x, data)]);
  const { vectors } = await componentsOf(session, crop, x, new Float64Array(n).fill(1));
  const rank = Math.min(n, SLANT.components);
  const chosen = (k: number): number => Math.round(k * (n / rank) ** (k / rank));
  const matrix = await matrixOf(session, n, (k, band) => vectors[chosen(k) * n + band], rank);
  await session.run([
    { kernel: 'rotate', shape, axis: view.axis, x, matrix, rank, transposed: false },
  ]);
  return { shape: [...plane, rank], x: x.subarray(0, entryCount(plane) * rank), corner };
}

/** Of the slopes within `reach` of one, in steps that move a line's end by 1 / `fineness` of an entry, and as many phases.
 * Gives a function that picks the best by the vote of a quorum of the components. */
async function ballot(
  { session }: Workspace,
  { shape, x, corner }: Votes,
  { along, slope }: Pick<Slant, 'along' | 'slope'>,
  { reach, fineness }: { reach: number; fineness: number },
): Promise<(quorum: number) => Slant> {
  const [step, voters] = [1 / fineness / shape[along], shape[2]];
  const steps = Math.ceil(reach / step);
  const count = (2 * steps + 1) * fineness;
  const [slants, scores] = [session.doubles(2 * count), session.doubles(count * voters)];
  for (let k = 0; k < count; k++) {
    slants[2 * k] = Math.max(-1, Math.min(1, slope + (Math.floor(k / fineness) - steps) * step));
    slants[2 * k + 1] = ((k % fineness) + 0.5) / fineness;
  }
  await session.run([{ kernel: 'radon', shape, x, along, count, slants, scores }]);
  const sorted = Array.from({ length: count }, (_, k) =>
    scores.slice(k * voters, (k + 1) * voters).sort(),
  );
  return (quorum) => {
    const votes = sorted.map((own) => own[Math.max(0, voters - quorum)]);
    const score = largest(votes);
    const [best, phase] = slants.subarray(2 * votes.indexOf(score));
    return { along, slope: best, phase: phase - best * corner[along], score };
  };
}

/** A line crosses the grid of entries in several phases, each of which meets it in another way. */
function coursesOf({ along, slope, phase: first }: Slant, shape: readonly number[]): Course[] {
  const { phases } = SLANT;
  const places = Array.from({ length: shape[along] }, (_, position) => slope * position + first);
  const [least, most] = [places[0], places[places.length - 1]]
    .map(Math.floor)
    .sort((a, b) => a - b);
  return Array.from({ length: phases }, (_, phase) => {
    const shifts = places.map((place) =>
      Math.floor((place - Math.floor(place)) * phases) === phase ? Math.floor(place) - least : -1,
    );
    return { along, slant: { shifts, lines: shape[1 - along] + most - least } };
  });
}

/** None if there are no such lines. A picture has too few components to tell such stripes from the scene, unless they are named. */
export async function findSlant(tile: Workspace): Promise<Course[]> {
  const { session, settings, view, given } = tile;
  const isSought = view.bands >= SPECTRUM || settings.remove?.includes('stripes');
  const hasRoom = Math.min(...tile.shape.slice(0, 2)) >= SLANT.phases * SHORTEST_LINE;
  if (!isSought || !hasRoom || given.lines) return [];
  return session.briefly(async () => {
    const crop = await componentsIn(tile, SLANT.side);
    const anywhere = { reach: 1, fineness: 1 };
    const down = await ballot(tile, crop, { along: 0, slope: 0 }, anywhere);
    const across = await ballot(tile, crop, { along: 1, slope: 0 }, anywhere);
    const most = Math.ceil(crop.shape[2] / 2);
    const isHasty = settings.effort === 'fast' && !settings.remove;
    for (const quorum of most <= SLANT.fewest || isHasty ? [most] : [most, SLANT.fewest]) {
      const [rough] = [down(quorum), across(quorum)].sort((a, b) => b.score - a.score);
      const step = 1 / crop.shape[rough.along];
      // Columns and rows have had their turn.
      if (rough.score < SLANT.score || Math.abs(rough.slope) < step / 2) continue;
      const wider = await componentsIn(tile, 3 * SLANT.side);
      const slant = (await ballot(tile, wider, rough, { reach: step, fineness: 6 }))(quorum);
      return coursesOf(slant, tile.shape).map((course) => ({
        ...course,
        isDetector: quorum === most,
      }));
    }
    return [];
  });
}
