/** The native memory that a model holds for one tile. */
import { adaptiveNumbers } from './adaptive/apply.js';
import { paperNumbers } from './paper/memory.js';
import type { Settings } from './problem.js';

/** Chunk buffers, plans, and the unused ends of huge pages. */
const FIXED_BYTES = 12e6;

/** The most bytes that `runModel` holds, besides the tile's own arrays. */
export function tileMemory(shape: readonly number[], settings: Settings, threads: number): number {
  const numbers = settings.model === 'adaptive' ? adaptiveNumbers : paperNumbers;
  return (
    FIXED_BYTES + (settings.precision === 'single' ? 4 : 8) * numbers(shape, settings, threads)
  );
}
