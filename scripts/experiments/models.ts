/** The three models that the paper compares. */
import { sliceCount } from '../../lib/core/tensor.js';
import type { DenoiseOptions, Task } from '../../lib/recovery/index.js';

export const MODELS = ['tnn', 'tnn-tv', 'tctv'] as const;
export type Rival = (typeof MODELS)[number];

export const LABELS: Record<Rival, string> = { tnn: 'TNN', 'tnn-tv': 'TNN+TV', tctv: 't-CTV' };

/** TNN+TV is given the best of these α for each trial, as shares of Theorem 6's λ. */
const TV_SHARES: Record<Task, readonly number[]> = {
  complete: [0.05, 0.3, 1.5],
  denoise: [0.015, 0.06],
};

/** The settings to try for a model under the DFT, of which the best counts. */
export function candidates(model: Rival, task: Task, shape: readonly number[]): DenoiseOptions[] {
  if (model !== 'tnn-tv') return [{ model }];
  const lambda = 1 / Math.sqrt(Math.max(shape[0], shape[1]) * sliceCount(shape));
  return TV_SHARES[task].map((share) => ({ model, alpha: share * lambda }));
}
