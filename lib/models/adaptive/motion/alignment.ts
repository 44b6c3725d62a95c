/**
 * Aligns the frames by whole pixels, so that most of the scene stands still in them and the tensor is
 * of low rank again. In a light field that is a shear, and in a video it follows the camera.
 */
import type { Kernel, Shearing } from '../../../../binding.js';
import { largest, median, sum } from '../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import { SHEARS } from '../tuning.js';
import type { Workspace } from '../workspace.js';
import { placesOf, probesOf, rangeOf, type Parallax } from './parallax.js';
import { trackerOf } from './tracks.js';

/** The stacks of the aligned frames. */
export interface Aligned {
  shape: readonly number[];
  data: FloatArray;
  x: FloatArray;
  work: readonly [FloatArray, FloatArray];
}

/** The numbers that `whileAligned` holds. */
export function alignmentNumbers(shape: readonly number[]): number {
  return 4 * (1 + 2 * SHEARS.margin) ** 2 * Math.min(SHEARS.padded, entryCount(shape));
}

function shearingOf(
  { session, shape }: Workspace,
  channels: number,
  moves: readonly number[],
): Shearing {
  const shifts = session.doubles(moves.length);
  shifts.set(moves.map(Math.round));
  const margin = entryCount(shape) <= SHEARS.padded ? SHEARS.margin : 0;
  const [height, width] = [0, 1].map((axis) => {
    const farthest = largest(shifts.filter((_, i) => i % 2 === axis).map(Math.abs));
    return shape[axis] + 2 * Math.floor(Math.min(farthest, margin * shape[axis]));
  });
  return { shape, channels, height, width, shifts };
}

/** For each disparity that is tried: how much the observations of some places differ between the views, once it aligns them. */
function misalignments(
  tile: Workspace,
  channels: number,
  parallax: Parallax,
): Promise<{ moves: number[]; costs: number[] }[]> {
  const { session, shape, data } = tile;
  const [[least, most], places] = [rangeOf(parallax), placesOf(parallax.axes, shape)];
  const step = Math.max(SHEARS.step, (most - least) / SHEARS.tried);
  const first = Math.floor(least / step);
  return session.briefly(async () => {
    const shears = Array.from({ length: Math.ceil(most / step) + 1 - first }, (_, k) => {
      const moves = places.map((place) => place * (first + k) * step);
      const shearing = { ...shearingOf(tile, channels, moves), height: shape[0], width: shape[1] };
      return { moves, shearing, costs: session.floats(shape[0] * shape[1]) };
    });
    await session.run(
      shears.map(({ shearing, costs }) => ({ kernel: 'misalignment', ...shearing, data, costs })),
    );
    const probes = probesOf(tile);
    return shears.map(({ moves, costs }) => ({
      moves,
      costs: probes.map((pixel) => Math.sqrt(costs[pixel])),
    }));
  });
}

/** The flow between sparse views can misjudge the ratio of their axes. It stands only if it aligns them better than a ratio of 1. */
export async function withCheckedRatio(
  tile: Workspace,
  channels: number,
  measured: Parallax,
): Promise<Parallax> {
  const square = { ...measured, axes: measured.axes.map((axis) => axis.map(Math.sign)) };
  if (measured.axes.flat().every(Number.isInteger)) return measured;
  const misfitOf = async (parallax: Parallax): Promise<number> => {
    const shears = await misalignments(tile, channels, parallax);
    return sum(shears[0].costs.map((_, i) => Math.min(...shears.map(({ costs }) => costs[i]))));
  };
  return (await misfitOf(measured)) < (await misfitOf(square)) ? measured : square;
}

/** The moves of the disparity that aligns the most. */
async function bestShear(tile: Workspace, channels: number, parallax: Parallax): Promise<number[]> {
  const shears = await misalignments(tile, channels, parallax);
  const totals = shears.map(({ costs }) => sum(costs));
  return shears[totals.indexOf(Math.min(...totals))].moves;
}

/** The sum of each frame's median velocity, from the middle frame on. x holds an estimate. */
function cameraPath(tile: Workspace, channels: number): Promise<number[]> {
  const { session, shape, x } = tile;
  const count = shape[shape.length - 1];
  return session.briefly(async () => {
    const tracker = trackerOf(session, { shape, x, channels });
    await session.run([tracker.measure(new Array(count).keys())]);
    const probes = probesOf(tile);
    const [down, across] = [tracker.tracks.down, tracker.tracks.across].map((velocities) => {
      const speeds = Array.from({ length: count }, (_, frame) =>
        median(probes.map((pixel) => velocities[tracker.cellOf(frame, pixel)])),
      );
      let place = 0;
      const path = speeds.map((speed, frame) => (place += (speed + (speeds[frame - 1] ?? 0)) / 2));
      return path.map((at) => at - path[count >> 1]);
    });
    return down.flatMap((at, frame) => [at, across[frame]]);
  });
}

/** For a video, give no `parallax`. Undefined where aligning would move no frame. */
export async function findShearing(
  tile: Workspace,
  channels: number,
  parallax?: Parallax,
): Promise<Shearing | undefined> {
  const moves = await (parallax ? bestShear(tile, channels, parallax) : cameraPath(tile, channels));
  return largest(moves.map(Math.abs)) >= SHEARS.least
    ? shearingOf(tile, channels, moves)
    : undefined;
}

/** Sets x from the estimate that `solve` makes of the aligned data. The tile's stacks to work in may be overwritten. */
export async function whileAligned<Result>(
  tile: Workspace,
  shearing: Shearing,
  solve: (aligned: Aligned) => Promise<Result>,
): Promise<Result> {
  const shape = [shearing.height, shearing.width, ...shearing.shape.slice(2)];
  const isInPlace = entryCount(shape) === tile.x.length;
  const [data, x, ...work] = [tile.data, tile.x, ...tile.work].map((own) =>
    isInPlace ? own : tile.session.floats(entryCount(shape)),
  );
  const move = (own: FloatArray, aligned: FloatArray, back: boolean): Kernel => {
    return { kernel: 'shear', ...shearing, x: own, aligned, back };
  };
  await tile.session.run([move(tile.data, data, false)]);
  const result = await solve({ shape, data, x, work: [work[0], work[1]] });
  await tile.session.run([
    move(tile.data, data, true),
    move(tile.x, x, true),
    tile.each('impose', tile.x, tile.data),
  ]);
  return result;
}
