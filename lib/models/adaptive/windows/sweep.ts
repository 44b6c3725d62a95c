/** Passes over all the windows of a tile, several windows at a time. */
import { entrywise } from '../../../core/entrywise.js';
import type { Program } from '../../../core/session.js';
import { sum } from '../../../core/statistics.js';
import type { Convergence, LoadedTile } from '../../loaded.js';
import { WARM_UP_TOLERANCE, WINDOW_TOLERANCE } from '../tuning.js';
import { windowGrids, type WindowGrid } from './grid.js';
import { History } from './history.js';
import { WindowSolver, type Stage, type TileBuffers } from './window-solver.js';

const MAX_ITERATIONS = 500;

/** The last stage's usual length, for the progress shown. */
const LAST_STAGE = 10;

/** A stage as a task plans it: one without a length runs until it converges. */
export type StagePlan = Omit<Stage, 'tolerance' | 'maxIterations'> & { iterations?: number };

function lengthOf(plans: readonly StagePlan[]): number {
  return sum(plans.map(({ iterations = LAST_STAGE }) => iterations));
}

/** The first iteration differs from the rest. A warm-up stage then runs to its end unwatched. */
function warmUpStride(iteration: number): number {
  return iteration === 1 ? 1 : Infinity;
}

/** Hardly any window converges before its seventh iteration, or its fourth under a loose tolerance. */
function lastStride(tolerance: number): (iteration: number) => number {
  const second = tolerance < WINDOW_TOLERANCE.fast ? 6 : 3;
  return (iteration) => (iteration === 1 ? 1 : iteration === 2 ? second : 2);
}

export class Sweeper {
  readonly #tile: LoadedTile;
  readonly #grids: { grid: WindowGrid; lanes: WindowSolver[] }[];
  readonly #programs: Record<'clear' | 'adopt', Program>;
  readonly #tolerance: number;
  readonly #expected: number;
  readonly #history: History;

  /** `plans` are the stages of all the sweeps, and `earlier` the residuals of any that are done. */
  constructor(
    tile: LoadedTile,
    buffers: TileBuffers,
    plans: readonly StagePlan[],
    earlier: readonly number[] = [],
  ) {
    const { session, shape, settings } = tile;
    this.#tile = tile;
    this.#expected = lengthOf(plans);
    this.#history = new History(earlier, tile.onProgress);
    this.#tolerance =
      settings.tolerance ?? WINDOW_TOLERANCE[settings.effort === 'fast' ? 'fast' : 'normal'];
    this.#grids = windowGrids(shape, settings).map((grid) => ({
      grid,
      lanes: Array.from(
        { length: Math.min(grid.count, session.threads) },
        () => new WindowSolver(session, buffers, grid),
      ),
    }));
    const apply = entrywise(shape);
    this.#programs = {
      clear: session.bind([apply('clear', buffers.next)]),
      adopt: session.bind([apply('copy', buffers.x, buffers.next)]),
    };
  }

  /** Replaces the estimate by the blend of its solved windows, in at most so many orientations. */
  async sweep(plans: readonly StagePlan[], orientations = Infinity): Promise<void> {
    const stages = this.#stagesOf(plans);
    if (stages.length === 0) return;
    const history = this.#history;
    // The first window reports as it goes, so that data of one window shows progress too.
    let followed: Stage[] | undefined = stages.map((stage) => ({
      ...stage,
      onIteration: history.follower(),
    }));
    const work = lengthOf(plans) / this.#expected;
    const grids = this.#grids.slice(0, orientations);
    const share = 1 / grids.length;
    await this.#programs.clear();
    for (const { grid, lanes } of grids) {
      await this.#eachWindow(grid, lanes, async (lane, index) => {
        const solving = lane.solve(index, share, followed ?? stages);
        followed = undefined;
        history.addWindow(await solving, (work * share) / grid.count);
      });
    }
    await this.#programs.adopt();
    history.endSweep();
  }

  outcome(): Convergence {
    const { status, residuals } = this.#history;
    return { status, residuals, tolerance: this.#tolerance };
  }

  /** Under a low cap on iterations every stage is cut short, and the last keeps at least one. */
  #stagesOf(plans: readonly StagePlan[]): Stage[] {
    const cap = this.#tile.settings.maxIterations ?? MAX_ITERATIONS;
    const squeeze = Math.min(1, cap / this.#expected);
    let left = cap - this.#history.residuals.length;
    const stages = plans.map(({ iterations, ...plan }) => {
      const last = iterations === undefined;
      const maxIterations = last ? left : Math.floor(squeeze * iterations);
      left -= maxIterations;
      const [stride, tolerance] = last
        ? [lastStride(this.#tolerance), this.#tolerance]
        : [warmUpStride, WARM_UP_TOLERANCE];
      return { ...plan, stride, tolerance, maxIterations };
    });
    return stages.filter(({ maxIterations }) => maxIterations > 0);
  }

  /** Windows are blended in order, whichever is solved first, so that sums repeat bit for bit. */
  async #eachWindow(
    grid: WindowGrid,
    lanes: WindowSolver[],
    solve: (lane: WindowSolver, index: number) => Promise<void>,
  ): Promise<void> {
    let next = 0;
    let blended = Promise.resolve();
    const work = async (lane: WindowSolver): Promise<void> => {
      while (next < grid.count) {
        blended = Promise.all([solve(lane, next++), blended]).then(() => lane.blend());
        await blended;
      }
    };
    await Promise.all(lanes.map(work));
  }
}
