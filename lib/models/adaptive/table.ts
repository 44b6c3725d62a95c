/** A table's columns are quantities of their own, so they are made its slices: rows × 1 × columns. */
import { probePlace } from '../../core/statistics.js';
import type { FloatArray, Tensor } from '../../core/tensor.js';
import type { Settings, Tile } from '../problem.js';
import { PROFILES } from './profile.js';
import { LEAST_PICTURE_SIDE, UNRELATED } from './tuning.js';

function hasUnrelatedColumns({ data, shape: [, columns] }: Tensor<FloatArray>): boolean {
  let votes = 0;
  for (let probe = 0; probe < UNRELATED.probes; probe++) {
    const at = probePlace(probe, data.length - columns);
    const [across, down] = [1, columns].map((step) => Math.abs(data[at + step] - data[at]));
    if (across + down > 0) votes += across > UNRELATED.ratio * down ? 1 : -1;
  }
  return votes > 0;
}

/** In a picture, unrelated columns are stripes. */
export function mayBeTable(shape: readonly number[], { kind, directions }: Settings): boolean {
  if (shape.length > 2 || shape[1] < 2 || !directions.includes(0)) return false;
  return !directions.includes(1) || PROFILES[kind].abstract || shape[1] < LEAST_PICTURE_SIDE;
}

export function looksLikeTable(tensor: Tensor<FloatArray>, settings: Settings): boolean {
  if (!mayBeTable(tensor.shape, settings)) return false;
  return !settings.directions.includes(1) || hasUnrelatedColumns(tensor);
}

/** The same entries, and the settings to go with them. */
export function asTable(tile: Tile, settings: Settings): [Tile, Settings] {
  const { data, shape } = tile.tensor;
  return [
    {
      ...tile,
      tensor: { data, shape: shape.toSpliced(1, 0, 1) },
      origin: tile.origin?.toSpliced(1, 0, 0),
      seams: tile.seams?.filter((_, pixel) => pixel % shape[1] === shape[1] >> 1),
      seeded: undefined,
    },
    { ...settings, kind: 'generic', directions: [0] },
  ];
}

export function isTable(tile: { shape: readonly number[]; settings: Settings }): boolean {
  const { shape, settings } = tile;
  return PROFILES[settings.kind].abstract === true && shape.length === 3 && shape[1] === 1;
}
