/** Crops from all over a scene, on which what its tiles must agree about is measured. */
import type { Window } from '../../core/window.js';

/** The steps of the R₅ sequence, which spreads points evenly along all axes at once. */
const STEPS = [0.8812714616, 0.7766393891, 0.6844301296, 0.6031687407, 0.5315553977];

export function cropAt(index: number, shape: readonly number[], crop: readonly number[]): Window {
  const start = shape.map((length, axis) =>
    Math.floor(((0.5 + index * STEPS[axis % STEPS.length]) % 1) * (length - crop[axis] + 1)),
  );
  return { start, shape: crop };
}
