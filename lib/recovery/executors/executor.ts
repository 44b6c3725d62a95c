/** Where a tile is solved: on the calling thread, or on one of its own. */
import type { FloatArray } from '../../core/tensor.js';
import type { Control, Summary } from '../../models/problem.js';
import type { Plan } from '../tiles/plan.js';
import { solveTile } from '../tiles/solve.js';

export interface Solved {
  layers: FloatArray[];
  summary: Summary;
}

/** Solves one tile at a time. */
export interface Executor {
  /** As `solveTile`, but the layers' buffers may travel, so only those that come back can be used. */
  solve(plan: Plan, tile: number, layers: FloatArray[], control: Control): Promise<Solved>;
  close?(): Promise<unknown>;
}

export const inline: Executor = {
  async solve(plan, tile, layers, control) {
    return { layers, summary: await solveTile(plan, tile, layers, control) };
  },
};
