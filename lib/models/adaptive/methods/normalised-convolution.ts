/** Normalised convolution (Knutsson and Westin, 1993), coarse to fine: the start that every gap gets. */
import { interpolation } from '../../start.js';
import { GAP } from '../gaps/counts.js';
import type { Method } from './method.js';

export const normalisedConvolution: Method<null> = {
  name: 'normalised convolution',
  applies: () => [
    { name: 'normalised convolution', setting: null, prior: 1, fixed: true, cost: 1 },
  ],
  memory: () => 0,
  run({ session, settings: { directions, effort }, shape, data, gaps, counts: { rate }, x, work }) {
    // Narrow gaps, and frames between known ones, hardly depend on their start.
    const isDeep = gaps.wide && gaps.types[GAP.slice].share === 0;
    const rough = effort === 'fast' && gaps.predictable && !isDeep && !gaps.extrapolated;
    // With no estimate yet, its copy is free to work in too.
    return session.run(interpolation({ shape, directions, data, rate, x, work }, rough));
  },
};
