/** The door to the models, which load on first use. */
import type { Precision } from '../core/session.js';
import type { Control, Settings, Summary, Tile } from './problem.js';

/** Rounding in single precision keeps the residuals from falling much below this. */
const SINGLE_REACHES = 1e-4;

export function defaultPrecision({ tolerance, schedule }: Partial<Settings>): Precision {
  const aim = tolerance ?? (schedule === 'paper' ? 0 : Infinity);
  return aim < SINGLE_REACHES ? 'double' : 'single';
}

/** Recovers a tile in place. Its native memory is free again when the promise settles. */
export async function solveModel(
  tile: Tile,
  settings: Settings,
  control: Control,
): Promise<Summary> {
  const { runModel } = await import('./run.js');
  return runModel(tile, settings, control);
}
