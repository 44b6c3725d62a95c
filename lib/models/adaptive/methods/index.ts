/** The methods that fill gaps, from cheap to dear. Each starts from the blend of those before it. */
import { alignedFilter } from './aligned-filter.js';
import { blur } from './blur.js';
import { frameInterpolation } from './frame-interpolation.js';
import { globalTctv } from './global-tctv.js';
import { kriging } from './kriging.js';
import type { Method } from './method.js';
import { normalisedConvolution } from './normalised-convolution.js';
import { opticalFlow } from './optical-flow.js';
import { patchGroups } from './patch-groups.js';
import { planeSweep } from './plane-sweep.js';
import { seasonalMeans } from './seasonal-means.js';
import { tctv } from './tctv.js';

export const METHODS: readonly Method[] = [
  normalisedConvolution,
  kriging,
  frameInterpolation,
  opticalFlow,
  planeSweep,
  tctv,
  // Cheap, but on narrow gaps t-CTV would overwrite it.
  seasonalMeans,
  alignedFilter,
  globalTctv,
  patchGroups,
  blur,
];
