/** Several tiles in flight. Each lane reads a tile, has it solved, saves it and takes the next. */
import { allocate } from '../../core/floats.js';
import { discard } from '../../core/session.js';
import { entryCount, type FloatArray, type Tensor } from '../../core/tensor.js';
import { Turns } from '../../core/turns.js';
import { secondLayerOf, type Control } from '../../models/problem.js';
import type { Tally } from '../progress.js';
import { largestTile } from '../tiles/cut.js';
import { threadsOfLane, type Crew } from '../tiles/memory.js';
import type { TileStore } from '../tiles/solve.js';
import { inline, type Executor } from './executor.js';

/** The tiles that are still to be solved, for whoever solves them. */
export interface Work<Store extends TileStore = TileStore> {
  store: Store;
  tally: Tally;
  readTile: (tile: number, room?: Uint8Array) => Promise<Tensor<FloatArray>>;
}

/** The same arrays serve all the tiles of a lane. */
async function runLane(
  executor: Executor,
  { store, tally, readTile }: Work,
  tiles: number[],
  control: Control,
): Promise<void> {
  const { plan } = store;
  const capacity = entryCount(largestTile(plan));
  const count = secondLayerOf(plan.settings) && !store.dropsSecondLayer ? 2 : 1;
  let layers: FloatArray[] = [];
  try {
    for (let tile = tiles.pop(); tile !== undefined; tile = tiles.pop()) {
      while (layers.length < count) layers.push(allocate(plan.float, capacity));
      const [room, ...others] = layers.map(({ buffer }) => new Uint8Array(buffer));
      const { data } = await readTile(tile, room);
      layers = [data, ...others.map((other) => allocate(plan.float, data.length, other))];
      const onProgress = tally.within(tile);
      const solved = await executor.solve(plan, tile, layers, { ...control, onProgress });
      layers = solved.layers;
      if (store.savesInOrder && tile > 0) await tally.finished(tile - 1);
      await store.save(tile, layers, solved.summary);
      tally.finish(tile, solved.summary);
    }
  } finally {
    for (const layer of layers) discard(layer);
    await executor.close?.();
  }
}

/** A lane that fails aborts `stop`, which ends the others. This settles once all have ended. */
export async function solveInLanes(work: Work, crew: Crew, stop: AbortController): Promise<void> {
  const { signal } = stop;
  // A single lane needs no thread of its own.
  const Thread = crew.lanes > 1 && (await import('./thread.js')).ThreadExecutor;
  const control = { threads: threadsOfLane(crew), cores: Thread ? crew.threads : undefined, signal };
  const reading = new Turns();
  const readTile: Work['readTile'] = (tile, room) =>
    reading.take(() => {
      signal.throwIfAborted();
      return work.readTile(tile, room);
    });
  const tiles = work.tally.remaining().reverse();
  const lane = (): Promise<void> =>
    runLane(Thread ? new Thread() : inline, { ...work, readTile }, tiles, control).catch(
      (error: unknown) => stop.abort(error),
    );
  await Promise.all(Array.from({ length: crew.lanes }, lane));
  signal.throwIfAborted();
}
