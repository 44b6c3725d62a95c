/**
 * How a light field's points move from view to view. One disparity serves both axes of views, but
 * which way each moves a point, and how far, differs between archives. The optical flow tells.
 */
import type { Kernel } from '../../../../binding.js';
import { median, probePlace } from '../../../core/statistics.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import type { Frames } from '../gaps/frames.js';
import { axesWith } from '../profile.js';
import { PARALLAX } from '../tuning.js';
import type { Workspace } from '../workspace.js';

/** Plain JSON. For each axis of views: how far down and across one step moves a point of disparity 1. */
export type ViewAxes = number[][];

export interface Parallax {
  axes: ViewAxes;
  /** The disparities that most of the tile has, and the steps between the views that showed them. */
  least: number;
  most: number;
  baseline: number;
}

type Views = Pick<Frames, 'channels' | 'known' | 'slicesOf'>;

const OUT_OF_REACH = `Some points move more than ${PARALLAX.reach} pixels from one view to the next, which is too far to follow well. Expect blur and ghosts there.`;

/** Pixels that are spread over the plane, away from a sample's seams. */
export function probesOf({ shape, given }: Workspace): number[] {
  return Array.from({ length: PARALLAX.probes }, (_, probe) =>
    probePlace(probe, shape[0] * shape[1]),
  ).filter((pixel) => !given.seams?.[pixel]);
}

/** A known view near the middle, then the nearest known one along each axis, or itself. */
function viewsToCompare([down, across]: readonly number[], { known }: Views): number[] {
  const offCentre = (view: number): number =>
    Math.hypot(Math.floor(view / across) - (down - 1) / 2, (view % across) - (across - 1) / 2);
  const views = [...known.keys()].filter((view) => known[view]);
  const first = views.reduce((best, view) => (offCentre(view) < offCentre(best) ? view : best));
  const byDistance = views.toSorted((a, b) => Math.abs(a - first) - Math.abs(b - first)).slice(1);
  return [
    first,
    byDistance.find((view) => view % across === first % across) ?? first,
    byDistance.find((view) => Math.floor(view / across) === Math.floor(first / across)) ?? first,
  ];
}

/** From the first view to each: down, then across. Each view is filled on its own, so that no other shows in it. */
async function flowsOf(
  tile: Workspace,
  frames: Views,
  views: readonly number[],
): Promise<FloatArray> {
  const { session, data, rate } = tile;
  const { channels } = frames;
  const shape = [...tile.shape.slice(0, 2), channels, views.length];
  const plane = shape[0] * shape[1];
  const [own, x, values, weights] = [0, 1, 2, 3].map(() => session.floats(entryCount(shape)));
  views.forEach((view, k) => {
    for (const [channel, slice] of frames.slicesOf(view).entries())
      own.set(
        data.subarray(slice * plane, (slice + 1) * plane),
        (channel * views.length + k) * plane,
      );
  });
  const flows = session.floats(2 * views.length * plane);
  const spreads = PARALLAX.spreads.map(([prior, colours]): Kernel => {
    return {
      kernel: 'spread',
      shape,
      x,
      data: own,
      values,
      weights,
      decays: [colours, 0],
      prior,
      rate,
    };
  });
  await session.run([...spreads, { kernel: 'motion', shape, x, channels, flows }]);
  return flows;
}

/** Of two pairs of samples, each down and across. A ratio near 1 is 1. */
function axesOf(moves: readonly number[][][]): ViewAxes {
  const sizeOf = (samples: readonly number[]): number => median(samples.map(Math.abs));
  const isSwapped =
    sizeOf(moves[0][1]) + sizeOf(moves[1][0]) > sizeOf(moves[0][0]) + sizeOf(moves[1][1]);
  const [first, second] = isSwapped ? [moves[0][1], moves[1][0]] : [moves[0][0], moves[1][1]];
  const sizes = first.map((move, i) => Math.hypot(move, second[i]));
  const usual = median(sizes);
  const angles = first.flatMap((move, i) =>
    sizes[i] >= usual ? [Math.abs(Math.atan(second[i] / move))] : [],
  );
  const agreement = first.reduce(
    (total, move, i) => total + sizes[i] * Math.sign(move * second[i]),
    0,
  );
  const measured = Math.tan(median(angles.filter(Number.isFinite))) || 0;
  const ratio = Math.abs(Math.log(measured)) < PARALLAX.square ? 1 : measured;
  const [down, across] = [1, agreement < 0 ? -ratio : ratio].map(
    (step) => step / Math.max(1, ratio),
  );
  return isSwapped
    ? [
        [0, down],
        [across, 0],
      ]
    : [
        [down, 0],
        [0, across],
      ];
}

/** Undefined unless it is a light field. The scene's `axes` are measured if they are not given. */
export function measureParallax(
  tile: Workspace,
  frames: Views,
  axes?: ViewAxes,
): Promise<Parallax | undefined> {
  const { session, settings, shape, log } = tile;
  const grid = axesWith('views', settings.kind, shape.length).map((axis) => shape[axis]);
  const isGrid = grid.length === 2 && entryCount(grid) === frames.known.length;
  if (!isGrid || Math.min(shape[0], shape[1]) < PARALLAX.shortest || !frames.known.includes(true))
    return Promise.resolve(undefined);
  return session.briefly(async () => {
    const views = viewsToCompare(grid, frames);
    const steps = [(views[1] - views[0]) / grid[1], views[2] - views[0]];
    if (!steps.some(Boolean)) return undefined;
    const flows = await flowsOf(tile, frames, views);
    const plane = shape[0] * shape[1];
    const pixels = probesOf(tile);
    const moves = steps.map((step, axis) =>
      [0, 1].map((way) =>
        pixels.map((pixel) => step && flows[(2 * axis + 2 + way) * plane + pixel] / step),
      ),
    );
    const own = axes ?? axesOf(moves);
    const norm = own.reduce((total, axis, k) => total + (steps[k] && Math.hypot(...axis) ** 2), 0);
    const disparities = Float64Array.from(pixels, (_, i) =>
      own.reduce(
        (total, [down, across], k) =>
          total + (down * moves[k][0][i] + across * moves[k][1][i]) / norm,
        0,
      ),
    ).sort();
    const [least, most] = [PARALLAX.tail, 1 - PARALLAX.tail].map(
      (share) => disparities[Math.floor(share * pixels.length)],
    );
    if (!(most >= least)) return undefined;
    if (Math.max(-least, most) > PARALLAX.reach + 1) log.warnings.add(OUT_OF_REACH);
    return { axes: own, least, most, baseline: Math.max(...steps.map(Math.abs)) };
  });
}

/** How far points move between the views that were compared, in pixels. */
export function shiftOf({ least, most, baseline }: Parallax): number {
  return Math.max(-least, most) * baseline;
}

/** Whether that is too far for methods that do not follow them. */
export function movesFar(parallax: Parallax): boolean {
  return shiftOf(parallax) > PARALLAX.far;
}

/** The disparities to search: those seen, and a margin for small objects that the flow missed. */
export function rangeOf({ least, most }: Parallax): [least: number, most: number] {
  const margin = PARALLAX.margin.least + PARALLAX.margin.share * Math.max(-least, most);
  return [least - margin, most + margin];
}

/** For each view, how far down and across from the middle of the grid it shows a point of disparity 1. */
export function placesOf([byRow, byColumn]: ViewAxes, shape: readonly number[]): number[] {
  const [down, across] = shape.slice(-2);
  return Array.from({ length: 2 * down * across }, (_, i) => {
    const [row, column] = [
      Math.floor(i / 2 / across) - ((down - 1) >> 1),
      ((i >> 1) % across) - ((across - 1) >> 1),
    ];
    return row * byRow[i % 2] + column * byColumn[i % 2];
  });
}
