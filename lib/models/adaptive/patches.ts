/** Which patches suit the data, for filling it and for filtering it. */
import type { Kind } from '../../core/tensor.js';
import { PROFILES } from './profile.js';
import { PATCHES, SPECTRUM } from './tuning.js';
import { type View } from './view.js';

/** binding.d.ts has the meanings, under `groups`. */
export interface Geometry {
  patch: number[];
  search: number[];
  stride: number[];
  size: number;
}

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
