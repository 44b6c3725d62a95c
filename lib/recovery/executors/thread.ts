/** A worker thread that runs the iterations of one tile at a time, and leaves the host's event loop free. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { TctvError, type ErrorCode } from '../../core/errors.js';
import type { FloatArray } from '../../core/tensor.js';
import type { Control, Progress } from '../../models/problem.js';
import type { Plan } from '../tiles/plan.js';
import { inline, type Executor, type Solved } from './executor.js';

export interface Order extends Pick<Control, 'threads' | 'cores'> {
  /** Only with the first tile. */
  plan?: Plan;
  tile: number;
  layers: FloatArray[];
}

export type Reply =
  | { progress: Progress }
  | { solved: Solved }
  | { failure: { code: ErrorCode; message: string } };

/** The data lies outside the heap, so the usual 48 MB for young objects would be wasted. */
const YOUNG_MEGABYTES = 12;

export function buffersOf(layers: readonly FloatArray[]): ArrayBuffer[] {
  return layers.map(({ buffer }) => buffer as ArrayBuffer);
}

function errorOf(cause: unknown): TctvError {
  const reason = cause instanceof Error ? cause.message : String(cause);
  const message = `A worker thread failed: ${reason}. With threads (--threads) at 1, tctv starts none.`;
  return new TctvError('INTERNAL', message, { cause });
}

export class ThreadExecutor implements Executor {
  #worker?: Worker;
  #hasPlan = false;
  /** Undefined where no thread can start, as in a bundle or under Node's permission model. */
  readonly #started = this.#start().catch(() => undefined);

  async solve(plan: Plan, tile: number, layers: FloatArray[], control: Control): Promise<Solved> {
    const worker = await this.#started;
    if (!worker) return inline.solve(plan, tile, layers, control);
    const { threads, cores, signal, onProgress } = control;
    signal?.throwIfAborted();
    const order: Order = { plan: this.#hasPlan ? undefined : plan, tile, layers, threads, cores };
    this.#hasPlan = true;
    let stop = (): void => undefined;
    try {
      return await new Promise<Solved>((resolve, reject: (reason: unknown) => void) => {
        stop = () => reject(signal?.reason);
        signal?.addEventListener('abort', stop);
        worker.on('exit', () => reject(errorOf('it ended early')));
        worker.on('message', (reply: Reply) => {
          try {
            if ('failure' in reply) throw new TctvError(reply.failure.code, reply.failure.message);
            if ('solved' in reply) resolve(reply.solved);
            else if (!signal?.aborted) onProgress?.(reply.progress);
          } catch (error) {
            worker.removeAllListeners('message');
            reject(error);
          }
        });
        this.#onError = (error) => reject(errorOf(error));
        worker.postMessage(order, buffersOf(layers));
      });
    } finally {
      signal?.removeEventListener('abort', stop);
      worker.removeAllListeners('message').removeAllListeners('exit');
    }
  }

  /** Also ends the kernels of a tile in hand. */
  async close(): Promise<void> {
    await this.#worker?.terminate();
  }

  #onError: (error: unknown) => void = () => undefined;

  async #start(): Promise<Worker> {
    // The host's own flags, such as a loader or --input-type, are not meant for this thread.
    const worker = (this.#worker = new Worker(new URL('./thread-main.js', import.meta.url), {
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEGABYTES },
    }));
    worker.on('error', (error) => this.#onError(error));
    await once(worker, 'message');
    return worker;
  }
}
