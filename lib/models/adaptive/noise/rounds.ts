/** The patches, groups and strengths of each round of the groups' filter, for each kind of data. */
import type { Settings } from '../../problem.js';
import { SPECTRUM, type View } from '../../view.js';

/** binding.d.ts has the meanings, under `groups`. */
export interface Geometry {
  patch: number[];
  search: number[];
  stride: number[];
  size: number;
  together: number;
  guides: number;
}

export interface Round {
  /** Of what the estimate has lost of the data, which it is given back first. */
  share: number;
  strength: number;
  geometry: Geometry;
}

/**
 * Larger groups and shorter strides gain a tenth of a decibel, at twice the time. `gain` is a factor
 * on the strength: the longer a patch is beside its group, the more of the noise lies near the edge.
 */
const GEOMETRIES = {
  grey: {
    patch: [8, 8, 1],
    search: [32, 32, 1],
    stride: [5, 5, 1],
    size: 48,
    together: 1,
    guides: 1,
    gain: 0.92,
  },
  colour: {
    patch: [8, 8, 1],
    search: [32, 32, 1],
    stride: [6, 6, 1],
    size: 32,
    together: 1,
    guides: 1,
    gain: 1.12,
  },
  cube: {
    patch: [4, 4, 1],
    search: [24, 32, 1],
    stride: [4, 4, 1],
    size: 48,
    together: 4,
    guides: 2,
    gain: 1,
  },
  cubes: {
    patch: [4, 4, 1],
    search: [8, 16, 8],
    stride: [4, 4, 1],
    size: 48,
    together: 4,
    guides: 2,
    gain: 1,
  },
  sequence: {
    patch: [8, 8, 2],
    search: [8, 16, 24],
    stride: [7, 7, 2],
    size: 48,
    together: 1,
    guides: 1,
    gain: 1.2,
  },
  volume: {
    patch: [6, 6, 4],
    search: [8, 16, 8],
    stride: [5, 5, 4],
    size: 48,
    together: 1,
    guides: 1,
    gain: 0.97,
  },
};

/** Shares and strengths. */
const ROUNDS = {
  normal: [
    [1, 0.38],
    [0.12, 0.08],
  ],
  best: [
    [1, 0.28],
    [0.15, 0.05],
    [0.15, 0.04],
    [0.15, 0.035],
    [0.15, 0.035],
    [0.15, 0.03],
  ],
};

function kindOf({ bands, frames }: View, { kind }: Settings): keyof typeof GEOMETRIES {
  if (bands >= SPECTRUM) return frames > 1 ? 'cubes' : 'cube';
  if (frames > 1) return kind === 'volume' ? 'volume' : 'sequence';
  return bands === 1 ? 'grey' : 'colour';
}

/** Shorter strides, and by turns large patches from afar and small ones from near by. */
function thorough(usual: Geometry, round: number): Geometry {
  const stride = usual.stride.map((step) => Math.ceil(0.6 * step));
  const search = (factor: number): number[] =>
    usual.search.map((side) => (side > 16 ? Math.max(16, factor * side) : side));
  if (round % 2 === 0) return { ...usual, stride, search: search(1.5) };
  const patch = usual.patch.map((side) => (side > 4 ? side - 2 : side));
  return { ...usual, stride, search: search(0.5), patch, size: 32 };
}

export function roundsOf(view: View, settings: Settings): Round[] {
  const { gain, ...usual } = GEOMETRIES[kindOf(view, settings)];
  const { effort = 'normal' } = settings;
  return ROUNDS[effort].map(([share, strength], round) => {
    const geometry = effort === 'best' ? thorough(usual, round) : usual;
    return { share, strength: strength * gain, geometry };
  });
}
