/** The one way from a source to a sink: survey and plan → solve each tile → blend → report. */
import type { Source } from '../core/window.js';
import { Lanes, type Work } from './executors/lanes.js';
import { Tally, type TileListener } from './progress.js';
import { makeReport, type Report } from './report.js';
import { markedSource } from './request/marking.js';
import type { Request } from './request/request.js';
import { tileCount, tileWindow } from './tiles/cut.js';
import { markTooFar } from './tiles/distance.js';
import { LEFT } from './tiles/left.js';
import type { Crew } from './tiles/memory.js';
import { makePlan, tiledSource, withSceneModel, type Plan } from './tiles/plan.js';
import type { TileStore } from './tiles/solve.js';

/** Makes the plan or, given one of another revision, fits its scene model again. */
export type Planner = (earlier?: Plan) => Promise<Plan>;

/** What a sink waits for. Both reject if the solving fails. */
export interface Solving {
  saved: (tile: number) => Promise<void>;
  /** Once all are saved. It puts the sink's own warnings among the others. */
  report: (warnings: readonly string[]) => Promise<Report>;
}

/** All that differs between arrays in memory, files, job folders and workers. */
export interface Route<Store extends TileStore, Result> {
  /** In the request's arrangement. */
  source: Source;
  /** For files: throws if they have changed. Their reading and writing is left out of the time. */
  checkUnchanged?: () => Promise<void>;
  /** Opens the place where solved tiles wait. One that an earlier run left has its own plan. */
  openStore: (plan: Planner) => Promise<Store>;
  /** Has the tiles solved by other processes. */
  delegate?: (work: Work<Store>) => Promise<void>;
  /** Takes the blended result. It may be called while tiles are still being solved. */
  sink: (store: Store, solving: Solving) => Promise<Result>;
  onProgress?: TileListener;
}

class Stopwatch {
  seconds = 0;

  async time<Result>(work: () => Promise<Result>): Promise<Result> {
    const began = performance.now();
    return work().finally(() => (this.seconds += (performance.now() - began) / 1000));
  }
}

/** Reads the input of a tile, as `solveTile` takes it. */
export function tileReader(plan: Plan, source: Source, request: Request): Work['readTile'] {
  const { gapRules, signal } = request;
  const marked = tiledSource(plan, markedSource(source, gapRules, signal, LEFT), signal);
  return async (tile, room) => {
    const window = tileWindow(plan, tile);
    const input = await marked.read(window, room);
    await markTooFar(input.data, window, marked, plan.settings, signal);
    return input;
  };
}

/** Recovers the route's source into its sink. `largest` overrides the entries of a tile. */
export async function runPipeline<Store extends TileStore, Result>(
  route: Route<Store, Result>,
  request: Request,
  crew: Crew,
  largest?: number,
): Promise<Result> {
  const [{ signal }, { threads }] = [request, crew];
  const [busy, files] = [new Stopwatch(), new Stopwatch()];
  const { source, checkUnchanged, delegate } = route;
  const timed: Source = {
    shape: source.shape,
    read: (window, room) => files.time(() => source.read(window, room)),
  };

  await using lanes = new Lanes(delegate ? { threads, lanes: 1 } : crew, signal);
  const store = await route.openStore(async (earlier) => {
    const plan = await busy.time(() =>
      earlier
        ? withSceneModel(earlier, timed, request, { threads, signal }, lanes)
        : makePlan(timed, request, threads, lanes, largest),
    );
    await checkUnchanged?.();
    return plan;
  });
  try {
    const { plan } = store;
    const tally = new Tally(tileCount(plan), store.reused, route.onProgress);
    tally.announce();
    await lanes.open(tally.remaining().length);
    // Where others solve meanwhile, reading takes no time of its own.
    const read = tileReader(plan, delegate || lanes.count > 1 ? source : timed, request);
    const readTile: Work['readTile'] = async (tile, room) => {
      const input = await read(tile, room);
      await checkUnchanged?.(); // A tile from a changed file would spoil a job folder for good.
      return input;
    };

    lanes.signal.throwIfAborted();
    lanes.signal.addEventListener('abort', () => tally.fail(lanes.signal.reason));
    const solved = busy.time(async () => {
      await delegate?.({ store, tally, readTile });
      await lanes.solve({ store, tally, readTile });
    });
    // Only several lanes have memory set aside for writing meanwhile.
    await (lanes.count > 1 ? Promise.race([solved, tally.finished(0)]) : solved).catch(
      () => solved,
    );
    const report: Solving['report'] = async (own) => {
      await solved;
      const seconds = busy.seconds - (checkUnchanged ? files.seconds : 0);
      const warnings = [...request.warnings, ...own];
      return makeReport(
        plan,
        tally.summaries(),
        { seconds, threads, warnings },
        request.arrangement,
      );
    };
    try {
      return await route.sink(store, { saved: (tile) => tally.finished(tile), report });
    } catch (error) {
      lanes.stop(error);
      await Promise.allSettled([solved]);
      throw error;
    }
  } finally {
    await store.close?.();
  }
}
