/** Several tiles in flight. Each lane reads a tile, has it solved, saves it and takes the next. */
import { setMaxListeners } from 'node:events';
import { allocate } from '../../core/floats.js';
import { discard } from '../../core/session.js';
import { entryCount, type FloatArray, type Tensor } from '../../core/tensor.js';
import { Turns } from '../../core/async/turns.js';
import type { FittedStrip, StripFitter } from '../../models/adaptive/fit.js';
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
async function solveTiles(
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
      const solved = await executor.run(
        'solve',
        { plan, tile, layers },
        { ...control, onProgress },
      );
      layers = solved.layers;
      if (store.savesInOrder && tile > 0) await tally.finished(tile - 1);
      await store.save(tile, layers, solved.summary);
      tally.finish(tile, solved.summary);
    }
  } finally {
    for (const layer of layers) discard(layer);
  }
}

/** The first failure, or the caller's signal, stops all the lanes. */
export class Lanes implements AsyncDisposable {
  readonly #stop = new AbortController();
  readonly #follow = (): void => this.stop(this.given?.reason);
  /** One read at a time, which is what the allowance of memory counts on. */
  readonly #reading = new Turns();
  #executors: Executor[] = [inline];

  constructor(
    private readonly crew: Crew,
    private readonly given?: AbortSignal,
  ) {
    setMaxListeners(0, this.signal);
    if (given?.aborted) this.#follow();
    given?.addEventListener('abort', this.#follow);
  }

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  get count(): number {
    return this.#executors.length;
  }

  /** Starts threads for so many tiles, unless some have been. A single lane needs none. */
  async open(tiles: number): Promise<void> {
    const length = Math.min(this.crew.lanes, tiles);
    if (length <= 1 || this.count > 1) return;
    const { ThreadExecutor } = await import('./thread.js');
    this.#executors = Array.from({ length }, () => new ThreadExecutor());
  }

  stop(reason: unknown): void {
    this.#stop.abort(reason);
  }

  readonly fitStrips: StripFitter = async (strips, rest) => {
    const fitted: FittedStrip[] = [];
    const waiting = [...strips.keys()].reverse();
    await this.#inEach(async (executor, control) => {
      for (let index = waiting.pop(); index !== undefined; index = waiting.pop()) {
        const sample = await this.#read(strips[index]);
        if (sample) fitted[index] = await executor.run('fitStrip', { sample, ...rest }, control);
      }
    });
    return fitted.filter(Boolean);
  };

  solve(work: Work): Promise<void> {
    const tiles = work.tally.remaining().reverse();
    const readTile: Work['readTile'] = (tile, room) => this.#read(() => work.readTile(tile, room));
    return this.#inEach(async (executor, control) => {
      await solveTiles(executor, { ...work, readTile }, tiles, control);
      await executor.close?.();
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.given?.removeEventListener('abort', this.#follow);
    await Promise.all(this.#executors.map(async (executor) => executor.close?.()));
  }

  #read<Result>(read: () => Promise<Result>): Promise<Result> {
    return this.#reading.take(() => {
      this.signal.throwIfAborted();
      return read();
    });
  }

  /** Settles once all the lanes have ended. */
  async #inEach(work: (executor: Executor, control: Control) => Promise<void>): Promise<void> {
    const { signal, count: lanes, crew } = this;
    const cores = lanes > 1 ? crew.threads : undefined;
    const control = { threads: threadsOfLane({ ...crew, lanes }), cores, signal };
    await Promise.all(
      this.#executors.map((executor) =>
        work(executor, control).catch((error: unknown) => this.stop(error)),
      ),
    );
    signal.throwIfAborted();
  }
}
