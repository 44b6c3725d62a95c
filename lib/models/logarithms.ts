/** `scale: 'log'`: a tile is loaded from the logarithms of its values, and stored as their powers. */
import { inChunks } from '../core/async/pacing.js';
import { allocate, floatOf } from '../core/floats.js';
import { discard } from '../core/session.js';
import type { FloatArray } from '../core/tensor.js';
import type { LoadedTile } from './loaded.js';
import type { Settings, Tile } from './problem.js';

/** The survey has refused other values that are not positive, but a coarse fill's seeds may be. */
function takeLogarithms(to: FloatArray, from: FloatArray, least: number): void {
  for (let i = 0; i < from.length; i++) to[i] = Math.log(Math.max(from[i], least));
}

/**
 * Calls `load` on the tile in the settings' scale. The logarithms are freed before the model makes
 * its stacks, so they add nothing to the most memory held.
 */
export async function loadInScale<Loaded extends { tile: LoadedTile }>(
  given: Tile,
  { scale }: Settings,
  load: (tile: Tile) => Promise<Loaded>,
): Promise<Loaded> {
  if (scale !== 'log') return load(given);
  const { data, shape } = given.tensor;
  const logarithms = allocate(floatOf(data), data.length);
  try {
    await inChunks(data.length, (begin, end) =>
      takeLogarithms(logarithms.subarray(begin, end), data.subarray(begin, end), given.floor ?? 0),
    );
    const loaded = await load({ ...given, tensor: { data: logarithms, shape } });
    const own = loaded.tile.given;
    return {
      ...loaded,
      tile: { ...loaded.tile, given: { ...own, tensor: { ...own.tensor, data } } },
    };
  } finally {
    discard(logarithms);
  }
}
