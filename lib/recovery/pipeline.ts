/** The one way from a source to a sink: survey and plan → solve each tile → blend → report. */
import type { FloatArray, Tensor } from '../core/tensor.js';
import type { Source } from '../core/window.js';
import { Tally, type TileListener } from './progress.js';
import { makeReport, type Report } from './report.js';
import { markedSource } from './request/marking.js';
import type { Request } from './request/request.js';
import { tileCount, tileWindow } from './tiles/cut.js';
import { markTooFar } from './tiles/distance.js';
import { LEFT } from './tiles/left.js';
import { makePlan, tiledSource, withSceneModel, type Plan } from './tiles/plan.js';
import { solveTile, type TileStore } from './tiles/solve.js';

/** The tiles that are still to be solved, for whoever solves them. */
export interface Work<Store extends TileStore> {
  store: Store;
  tally: Tally;
  readTile: (tile: number) => Promise<Tensor<FloatArray>>;
}

/** Makes the plan or, given one of another revision, fits its scene model again. */
export type Planner = (earlier?: Plan) => Promise<Plan>;

/** All that differs between arrays in memory, files, job folders and workers. */
export interface Route<Store extends TileStore, Result> {
  source: Source;
  /** For files: throws if they have changed. Their reading and writing is left out of the time. */
  checkUnchanged?: () => Promise<void>;
  /** Opens the place where solved tiles wait. One that an earlier run left has its own plan. */
  openStore: (plan: Planner) => Promise<Store>;
  /** Has the tiles solved by other processes. */
  delegate?: (work: Work<Store>) => Promise<void>;
  /** Takes the blended result. `report` puts the sink's own warnings among the others. */
  sink: (store: Store, report: (warnings: readonly string[]) => Report) => Promise<Result>;
  onProgress?: TileListener;
}

class Stopwatch {
  seconds = 0;

  async time<Result>(work: () => Promise<Result>): Promise<Result> {
    const began = performance.now();
    return work().finally(() => (this.seconds += (performance.now() - began) / 1000));
  }
}

/** Recovers the route's source into its sink. `largest` overrides the entries of a tile. */
export async function runPipeline<Store extends TileStore, Result>(
  route: Route<Store, Result>,
  request: Request,
  threads: number,
  largest?: number,
): Promise<Result> {
  const { gapRules, signal, warnings } = request;
  const [busy, reading] = [new Stopwatch(), new Stopwatch()];
  const { source, checkUnchanged, delegate } = route;
  const timed: Source = {
    shape: source.shape,
    read: (window) => reading.time(() => source.read(window)),
  };

  const store = await route.openStore(async (earlier) => {
    const plan = await busy.time(() =>
      earlier
        ? withSceneModel(earlier, timed, request, { threads, signal })
        : makePlan(timed, request, threads, largest),
    );
    await checkUnchanged?.();
    return plan;
  });
  try {
    const { plan } = store;
    const tally = new Tally(tileCount(plan), store.reused, route.onProgress);
    tally.announce();
    // Workers solve while the submitter reads, so that reading takes no time of its own.
    const marked = tiledSource(
      plan,
      markedSource(delegate ? source : timed, gapRules, signal, LEFT),
      signal,
    );
    const readTile = async (tile: number): Promise<Tensor<FloatArray>> => {
      const window = tileWindow(plan, tile);
      const input = await marked.read(window);
      await markTooFar(input.data, window, marked, plan.settings, signal);
      await checkUnchanged?.(); // A tile from a changed file would spoil a job folder for good.
      return input;
    };

    if (delegate) await busy.time(() => delegate({ store, tally, readTile }));
    for (const tile of tally.remaining()) {
      const input = await busy.time(() => readTile(tile));
      const control = { threads, signal, onProgress: tally.withinTile };
      const { summary, solving, saving } = await solveTile(store, tile, input, control);
      busy.seconds += solving + (checkUnchanged ? 0 : saving);
      tally.finish(tile, summary);
    }

    const seconds = busy.seconds - (checkUnchanged ? reading.seconds : 0);
    return await route.sink(store, (own) =>
      makeReport(plan, tally.summaries(), { seconds, threads, warnings: [...warnings, ...own] }),
    );
  } finally {
    await store.close?.();
  }
}
