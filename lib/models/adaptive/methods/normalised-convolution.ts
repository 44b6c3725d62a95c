/** Normalised convolution (Knutsson and Westin, 1993), coarse to fine: the start that every gap gets. */
import { interpolation } from '../../start.js';
import type { Method } from './method.js';

export const normalisedConvolution: Method<null> = {
  name: 'normalised convolution',
  applies: () => [
    { name: 'normalised convolution', setting: null, prior: 1, fixed: true, cost: 1 },
  ],
  memory: () => 0,
  run({ session, settings: { directions, effort }, shape, data, gaps, counts: { rate }, x, work }) {
    // Kriging and the frames' neighbours hardly depend on their start.
    const rough = effort === 'fast' && gaps.predictable;
    // With no estimate yet, its copy is free to work in too.
    return session.run(interpolation({ shape, directions, data, rate, x, work }, rough));
  },
};
