/** Where each point of a frame lies in the others: by its disparity in a light field, and by its velocity in a video. */
import type { Kernel, Tracks } from '../../../../binding.js';
import type { Session } from '../../../core/session.js';
import { entryCount, type FloatArray } from '../../../core/tensor.js';
import type { Settings } from '../../problem.js';
import { axesWith, hasViews } from '../profile.js';
import { PARALLAX, TRACK_REACH, VIDEO_MOTION } from '../tuning.js';
import type { Workspace } from '../workspace.js';
import {
  measureParallax,
  movesFar,
  placesOf,
  probesOf,
  rangeOf,
  type Parallax,
  type ViewAxes,
} from './parallax.js';

/** A stack without gaps, of `channels` runs of frames. */
export interface Film {
  shape: readonly number[];
  x: FloatArray;
  channels: number;
}

/** The side of the cells of `Tracks`. */
const CELL = 3;

export interface Tracker {
  tracks: Tracks;
  /** Where a pixel of a frame lies in the tracks. */
  cellOf: (frame: number, pixel: number) => number;
  /** Sets the tracks that start in some frames, from the film as it is then. */
  measure(frames: Iterable<number>): Kernel;
}

/** Plain JSON. A light field's has its axes. */
export interface Motion {
  axes?: ViewAxes;
}

function isVideo(shape: readonly number[], { kind }: Settings): boolean {
  const has = (role: 'frames' | 'spectrum'): boolean =>
    axesWith(role, kind, shape.length).length > 0;
  return has('frames') && !has('spectrum') && Math.min(shape[0], shape[1]) >= PARALLAX.shortest;
}

/** Whether it is a light field or a video. */
export function mayHaveTracks(shape: readonly number[], settings: Settings): boolean {
  return hasViews(shape, settings) || isVideo(shape, settings);
}

/** The numbers that a tracker holds for so many pixels, in all frames. */
export function trackNumbers(pixels: number): number {
  return (2 * pixels) / CELL ** 2;
}

/** Without a `parallax`, the film is a video. */
export function trackerOf(session: Session, film: Film, parallax?: Parallax): Tracker {
  const { shape, x, channels } = film;
  const count = entryCount(shape.slice(2)) / channels;
  const places = session.doubles(2 * count);
  places.set(parallax ? placesOf(parallax.axes, shape) : places.map((_, i) => i >> 1));
  const [rows, columns] = [0, 1].map((axis) => Math.ceil(shape[axis] / CELL));
  const down = session.floats(count * rows * columns);
  const across = parallax ? down : session.floats(down.length);
  return {
    tracks: { places, down, across, reach: TRACK_REACH },
    cellOf: (frame, pixel) =>
      (frame * rows + Math.floor(pixel / shape[1] / CELL)) * columns +
      Math.floor((pixel % shape[1]) / CELL),
    measure(frames) {
      const wanted = session.doubles(count);
      for (const frame of frames) wanted[frame] = 1;
      if (!parallax)
        return { kernel: 'velocity', ...film, down, across, wanted, apart: VIDEO_MOTION.apart };
      const [least, most] = rangeOf(parallax);
      const views = { shape, channels, data: x, source: x, known: session.doubles(count).fill(1) };
      return { kernel: 'sweep', ...views, places, wanted, maps: down, least, most };
    },
  };
}

/** Whether the tile is a video, a good part of which moves in one of a few frames. */
export function isMoving(tile: Workspace, film: Film): Promise<boolean> {
  const { session, shape, settings } = tile;
  const count = shape[shape.length - 1];
  if (!isVideo(shape, settings) || entryCount(film.shape.slice(2)) !== film.channels * count)
    return Promise.resolve(false);
  const frames = Array.from({ length: VIDEO_MOTION.frames }, (_, i) =>
    Math.floor(((i + 0.5) * count) / VIDEO_MOTION.frames),
  );
  return session.briefly(async () => {
    const tracker = trackerOf(session, film);
    const { down, across } = tracker.tracks;
    await session.run([tracker.measure(frames)]);
    const probes = probesOf(tile);
    return frames.some((frame) => {
      const cells = probes.map((pixel) => tracker.cellOf(frame, pixel));
      const moving = cells.filter((at) => Math.hypot(down[at], across[at]) > VIDEO_MOTION.speed);
      return moving.length > VIDEO_MOTION.share * cells.length;
    });
  });
}

/** Those of some frames of the tile, if they move far. `x` is one band of an estimate. */
export async function tracksOf(
  tile: Workspace,
  x: FloatArray,
  frames: readonly number[],
): Promise<Tracks | undefined> {
  const { session, settings, shape: whole, view } = tile;
  const trailing = axesWith('moves', settings.kind, whole.length).map((axis) => whole[axis]);
  if (entryCount(trailing) !== view.frames || view.frames === 1) return undefined;
  const film = { shape: [whole[0], whole[1], ...trailing], x, channels: 1 };
  const views = {
    channels: 1,
    known: new Array<boolean>(view.frames).fill(true),
    slicesOf: (frame: number) => [frame],
  };
  const parallax = await measureParallax({ ...tile, ...film, data: x, rate: 1 }, views);
  if (!(parallax ? movesFar(parallax) : await isMoving(tile, film))) return undefined;
  const tracker = trackerOf(session, film, parallax);
  await session.run([tracker.measure(frames)]);
  return tracker.tracks;
}
