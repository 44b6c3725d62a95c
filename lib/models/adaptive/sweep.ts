/** Passes over all the tiles of a block, several tiles at a time. */
import { entrywise } from '../../core/entrywise.js';
import type { Program } from '../../core/session.js';
import { sum } from '../../core/statistics.js';
import type { Scene, Solution } from '../scene.js';
import { History } from './history.js';
import { TileSolver, type Canvas, type Stage } from './window-solver.js';
import { tilingsOf, type Tiling } from './windows.js';

/** The tolerance of the last stage. The ones before it only teach, and have a fixed length. */
const TOLERANCE = 0.1;
const MAX_ITERATIONS = 500;

/** A teaching stage ends at once if its first residual is this small, as on a flat tile. */
const TAUGHT = 0.02;

/** The last stage's usual length, for the progress shown. */
export const LAST_STAGE = 10;

/** A stage as a task plans it: one without a length runs until it converges. */
export type Plan = Omit<Stage, 'tolerance' | 'maxIterations'> & { iterations?: number };

/** The first iteration differs from the rest. A teaching stage then runs to its end unwatched. */
function teachingStride(iteration: number): number {
  return iteration === 1 ? 1 : Infinity;
}

/** Hardly any tile converges before its seventh iteration. */
function lastStride(iteration: number): number {
  return iteration === 1 ? 1 : iteration === 2 ? 6 : 2;
}

export class Sweeper {
  readonly #scene: Scene;
  readonly #tilings: { tiling: Tiling; lanes: TileSolver[] }[];
  readonly #programs: Record<'clear' | 'adopt', Program>;
  readonly #tolerance: number;
  readonly #expected: number;
  readonly #history: History;

  /** `expected` is the number of iterations that all the passes will take. */
  constructor(scene: Scene, canvas: Canvas, expected: number) {
    const { session, shape, settings } = scene;
    this.#scene = scene;
    this.#expected = expected;
    this.#history = new History(scene.onProgress);
    this.#tolerance = settings.tolerance ?? TOLERANCE;
    this.#tilings = tilingsOf(shape, settings.kind).map((tiling) => ({
      tiling,
      lanes: Array.from(
        { length: Math.min(tiling.count, session.threads) },
        () => new TileSolver(session, canvas, tiling),
      ),
    }));
    const apply = entrywise(shape);
    this.#programs = {
      clear: session.bind([apply('clear', canvas.next)]),
      adopt: session.bind([apply('copy', canvas.x, canvas.next)]),
    };
  }

  /** Replaces the canvas's estimate by the blend of its solved tiles. */
  async sweep(plans: readonly Plan[]): Promise<void> {
    const stages = this.#stagesOf(plans);
    if (stages.length === 0) return;
    const history = this.#history;
    // The first tile reports as it goes, so that data of one tile shows progress too.
    let followed: Stage[] | undefined = stages.map((stage) => ({
      ...stage,
      onIteration: history.follower(),
    }));
    const work = sum(plans.map(({ iterations = LAST_STAGE }) => iterations)) / this.#expected;
    const share = 1 / this.#tilings.length;
    await this.#programs.clear();
    for (const { tiling, lanes } of this.#tilings) {
      await this.#eachTile(tiling, lanes, async (lane, index) => {
        const solving = lane.solve(index, share, followed ?? stages);
        followed = undefined;
        history.addTile(await solving, (work * share) / tiling.count);
      });
    }
    await this.#programs.adopt();
    history.endSweep();
  }

  outcome(): Pick<Solution, 'status' | 'residuals' | 'tolerance'> {
    const { status, residuals } = this.#history;
    return { status, residuals, tolerance: this.#tolerance };
  }

  /** Under a low cap on iterations every stage is cut short, and the last keeps at least one. */
  #stagesOf(plans: readonly Plan[]): Stage[] {
    const cap = this.#scene.settings.maxIterations ?? MAX_ITERATIONS;
    const squeeze = Math.min(1, cap / this.#expected);
    let left = cap - this.#history.residuals.length;
    const stages = plans.map(({ iterations, ...plan }) => {
      const last = iterations === undefined;
      const maxIterations = last ? left : Math.floor(squeeze * iterations);
      left -= maxIterations;
      const [stride, tolerance] = last ? [lastStride, this.#tolerance] : [teachingStride, TAUGHT];
      return { ...plan, stride, tolerance, maxIterations };
    });
    return stages.filter(({ maxIterations }) => maxIterations > 0);
  }

  /** Tiles are blended in order, whichever is solved first, so that sums repeat bit for bit. */
  async #eachTile(
    tiling: Tiling,
    lanes: TileSolver[],
    solve: (lane: TileSolver, index: number) => Promise<void>,
  ): Promise<void> {
    let next = 0;
    let blended = Promise.resolve();
    const work = async (lane: TileSolver): Promise<void> => {
      while (next < tiling.count) {
        blended = Promise.all([solve(lane, next++), blended]).then(() => lane.blend());
        await blended;
      }
    };
    await Promise.all(lanes.map(work));
  }
}
