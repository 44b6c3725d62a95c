/** `tiled`: what keeps a tile of the paper's models near the global result. */
import { scaleFactor } from '../../algebra/transform.js';
import { allocate, floatOf } from '../../core/floats.js';
import { CHUNK, nextTurn } from '../../core/async/pacing.js';
import { discard } from '../../core/session.js';
import { stridesOf, type FloatArray } from '../../core/tensor.js';
import { forEachLine, offsetOf, slabs, wholeWindow, type Window } from '../../core/window.js';
import type { Settings, Tile } from '../../models/problem.js';
import { seedPixels, type CoarseFill } from '../survey/coarse-fill.js';

/** The most empty lines in a run that `tnn-tv` bridges. Its nuclear norm pulls more toward zero. */
const TV_BRIDGES = 4;

/** The data that the tiles are cut from. A plan serves. */
interface Whole {
  shape: readonly number[];
  settings: Settings;
}

/** The entries of a tile that were taken from the coarse fill. */
interface Unreached {
  /** Whether any is a gap to be filled, and not left. */
  isWanted: boolean;
  /** Zeroes them in a layer of the tile. */
  clear(layer: FloatArray): Promise<void>;
}

/** A user's weights are meant for the whole data. In a tile they keep their ratio to Theorem 6's λ. */
export function settingsOfTile({ shape, settings }: Whole, tile: readonly number[]): Settings {
  if (!settings.tiled) return settings;
  const { lambda, alpha, transform = 'dft' } = settings;
  const size = (of: readonly number[]): number =>
    Math.max(of[0], of[1]) * scaleFactor(transform, of);
  const ratio = Math.sqrt(size(shape) / size(tile));
  return {
    ...settings,
    ...(lambda !== undefined && { lambda: ratio * lambda }),
    ...(alpha !== undefined && { alpha: ratio * alpha }),
  };
}

/** The axes along which a model under `tiled` cannot interpolate across a wide gap. */
export function unlinkedAxes({ shape, settings: { tiled, model, directions } }: Whole): number[] {
  if (!tiled) return [];
  const isLinked = (axis: number): boolean => model === 'tctv' && directions.includes(axis);
  return [...shape.keys()].filter((axis) => shape[axis] > 1 && !isLinked(axis));
}

/** Clears the runs of flags that total variation bridges from an observed line. */
function clearShortRuns(flags: Uint8Array): void {
  if (!flags.includes(0)) return;
  for (let end = 0, begin = 0; end <= flags.length; end++) {
    if (end < flags.length && flags[end]) continue;
    if (end - begin <= TV_BRIDGES) flags.fill(0, begin, end);
    begin = end + 1;
  }
}

/** Visits stretches along the last axis, each with the position of its first entry. */
async function forEachStretch(
  shape: readonly number[],
  visit: (offset: number, length: number, position: readonly number[]) => void,
  signal?: AbortSignal,
): Promise<void> {
  const position = shape.map(() => 0);
  for (const { start, shape: box } of slabs(wholeWindow(shape), CHUNK)) {
    await nextTurn(signal);
    const first = offsetOf(start, stridesOf(shape));
    forEachLine(box, (offset, within) => {
      for (let axis = 0; axis < shape.length; axis++)
        position[axis] = start[axis] + (within.at(axis) ?? 0);
      visit(first + offset, box[box.length - 1], position);
    });
  }
}

/**
 * Along an unlinked axis, a row, column or slice with nothing observed in the tile is out of the
 * model's reach, though the whole data may show it elsewhere. Takes those from the coarse fill.
 */
export async function seedUnreached(
  fill: CoarseFill,
  whole: Whole,
  window: Window,
  { tensor: { data, shape }, left, bounds = [-Infinity, Infinity] }: Tile,
  signal?: AbortSignal,
): Promise<Unreached | undefined> {
  const axes = unlinkedAxes(whole);
  if (axes.length === 0) return undefined;
  const last = shape.length - 1;
  const empty = shape.map((length, axis) => new Uint8Array(length).fill(+axes.includes(axis)));
  const notice = (offset: number, length: number, position: readonly number[]): void => {
    let isObserved = false;
    for (let i = 0; i < length; i++) {
      if (Number.isNaN(data[offset + i])) continue;
      empty[last][position[last] + i] = 0;
      isObserved = true;
    }
    for (let axis = 0; isObserved && axis < last; axis++) empty[axis][position[axis]] = 0;
  };
  await forEachStretch(shape, notice, signal);
  const { model, directions } = whole.settings;
  if (model === 'tnn-tv') for (const axis of directions) clearShortRuns(empty[axis]);
  if (!empty.some((flags) => flags.includes(1))) return undefined;

  const forEachUnreached = (visit: (entry: number) => void): Promise<void> =>
    forEachStretch(
      shape,
      (offset, length, position) => {
        const isEmpty = position.some((at, axis) => axis < last && empty[axis][at]);
        for (let i = 0; i < length; i++)
          if (isEmpty || empty[last][position[last] + i]) visit(offset + i);
      },
      signal,
    );
  const seeds = allocate(floatOf(data), data.length);
  let isWanted = false;
  try {
    const pixels = Array.from({ length: shape[0] * shape[1] }, (_, pixel) => pixel);
    await seedPixels(fill, whole.shape, window, seeds, pixels, signal);
    await forEachUnreached((entry) => {
      data[entry] = Math.min(bounds[1], Math.max(bounds[0], seeds[entry]));
      isWanted ||= !left?.flags[entry];
    });
  } finally {
    discard(seeds);
  }
  return { isWanted, clear: (layer) => forEachUnreached((entry) => (layer[entry] = 0)) };
}
