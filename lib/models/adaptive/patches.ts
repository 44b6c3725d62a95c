/** Which patches suit the data, for filling it and for filtering it. */
import type { Kind } from '../../core/tensor.js';
import { PROFILES } from './profile.js';
import { SPECTRUM, type View } from './view.js';

/** binding.d.ts has the meanings, under `groups`. */
export interface Geometry {
  patch: number[];
  search: number[];
  stride: number[];
  size: number;
}

/**
 * Larger groups and shorter strides gain a tenth of a decibel, at twice the time. `gain` is a factor
 * on the filter's strength: the longer a patch is beside its group, the more of the noise lies near the edge.
 */
export const PATCHES = {
  grey: { patch: [8, 8, 1], search: [32, 32, 1], stride: [5, 5, 1], size: 48, gain: 0.92 },
  colour: { patch: [8, 8, 1], search: [32, 32, 1], stride: [6, 6, 1], size: 32, gain: 1.12 },
  cube: { patch: [4, 4, 1], search: [24, 32, 1], stride: [4, 4, 1], size: 48, gain: 1 },
  cubes: { patch: [4, 4, 1], search: [8, 16, 8], stride: [4, 4, 1], size: 48, gain: 1 },
  sequence: { patch: [8, 8, 2], search: [8, 16, 24], stride: [7, 7, 2], size: 48, gain: 1.2 },
  volume: { patch: [6, 6, 4], search: [8, 16, 8], stride: [5, 5, 4], size: 48, gain: 0.97 },
  holes: { patch: [16, 16, 1], search: [48, 48, 1], stride: [9, 9, 1], size: 32, gain: 1 },
};

export function patchesFor({ bands, frames }: View, kind: Kind): Geometry & { gain: number } {
  if (bands >= SPECTRUM) return PATCHES[frames > 1 ? 'cubes' : 'cube'];
  if (frames > 1) return PATCHES[PROFILES[kind].patches];
  return PATCHES[bands === 1 ? 'grey' : 'colour'];
}

/** Smaller patches, for fine detail. */
export function finer(usual: Geometry): Geometry {
  const patch = usual.patch.map((side) => (side > 4 ? side - 2 : side));
  return { ...usual, patch, stride: usual.stride.map((step, k) => (k < 2 ? step - 1 : step)) };
}
