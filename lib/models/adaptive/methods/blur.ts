/** A slight blur of the fill, which a negative weight turns into sharpening. */
import { FILL_BLUR } from '../tuning.js';
import type { Method } from './method.js';

export const blur: Method<null> = {
  name: 'blur',
  applies: ({ gaps }) =>
    gaps.wide ? [{ name: 'blur', setting: null, prior: 0, bounds: [-1, 1], cost: 1 }] : [],
  memory: () => 0,
  run: ({ session, shape, x }) =>
    session.run([{ kernel: 'whiten', shape, x, amount: FILL_BLUR, inverse: true }]),
};
