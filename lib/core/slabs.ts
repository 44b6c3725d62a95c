import { entryCount } from './tensor.js';
import type { Window } from './window.js';

/**
 * Cuts a window into disjoint pieces of at most `maxEntries`. Laid end to end, the pieces' entries
 * are the window's own in row-major order.
 */
export function* slabs(window: Window, maxEntries: number, axis = 0): Generator<Window> {
  if (entryCount(window.shape) <= maxEntries) {
    yield window;
    return;
  }
  const step = Math.max(1, Math.floor(maxEntries / entryCount(window.shape.slice(axis + 1))));
  for (let done = 0; done < window.shape[axis]; done += step) {
    const start = window.start.with(axis, window.start[axis] + done);
    const shape = window.shape.with(axis, Math.min(step, window.shape[axis] - done));
    yield* slabs({ start, shape }, maxEntries, axis + 1);
  }
}
