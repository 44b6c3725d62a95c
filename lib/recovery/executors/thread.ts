/** A worker thread that runs one task at a time, and leaves the host's event loop free. */
import { on, once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { TctvError, type ErrorCode } from '../../core/errors.js';
import { inPackage } from '../../core/package.js';
import type { Control, Progress } from '../../models/problem.js';
import type { Plan } from '../tiles/plan.js';
import { buffersOf, inline, type Executor, type TaskName, type Tasks } from './executor.js';

export interface Order extends Pick<Control, 'threads' | 'cores'> {
  name: TaskName;
  /** Without its plan, if that is the last one's. */
  input: Tasks[TaskName][0];
}

export type Reply =
  | { progress: Progress }
  | { output: Tasks[TaskName][1] }
  | { failure: { code: ErrorCode; message: string } };

/** The data lies outside the heap, so the usual 48 MB for young objects would be wasted. */
const YOUNG_MEGABYTES = 12;

function errorOf(cause: unknown): TctvError {
  const reason = cause instanceof Error ? cause.message : String(cause);
  const message = `A worker thread failed: ${reason}. With threads (--threads) at 1, tctv starts none.`;
  return new TctvError('INTERNAL', message, { cause });
}

export class ThreadExecutor implements Executor {
  #worker?: Worker;
  #plan?: Plan;
  /** Aborted if the thread dies. */
  readonly #alive = new AbortController();
  /** Undefined where no thread can start, as in a host's own bundle or under Node's permission model. */
  readonly #started = this.#start().catch(() => undefined);

  async run<Name extends TaskName>(
    name: Name,
    input: Tasks[Name][0],
    control: Control,
  ): Promise<Tasks[Name][1]> {
    const worker = await this.#started;
    if (!worker) return inline.run(name, input, control);
    const { threads, cores, onProgress } = control;
    const signal = AbortSignal.any([this.#alive.signal, control.signal ?? this.#alive.signal]);
    const order: Order = { name, input: this.#withoutKnownPlan(input), threads, cores };
    try {
      const replies = on(worker, 'message', { signal }) as AsyncIterable<[Reply]>;
      worker.postMessage(order, buffersOf(input));
      for await (const [reply] of replies) {
        signal.throwIfAborted();
        if ('failure' in reply) throw new TctvError(reply.failure.code, reply.failure.message);
        if ('output' in reply) return reply.output;
        onProgress?.(reply.progress);
      }
      throw errorOf('it stopped answering');
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    }
  }

  /** Also ends the kernels of a task in hand. */
  async close(): Promise<void> {
    await this.#worker?.terminate();
  }

  /** A plan may have megabytes of stripes. */
  #withoutKnownPlan(input: Order['input']): Order['input'] {
    if (!('plan' in input)) return input;
    const { plan, ...rest } = input;
    if (plan === this.#plan) return rest as Order['input'];
    this.#plan = plan;
    return input;
  }

  async #start(): Promise<Worker> {
    // The host's own flags, such as a loader or --input-type, are not meant for this thread.
    const worker = (this.#worker = new Worker(inPackage('dist/bundle/thread-main.js'), {
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEGABYTES },
    }));
    worker.on('error', (error) => this.#alive.abort(errorOf(error)));
    worker.on('exit', () => this.#alive.abort(errorOf('it ended early')));
    await once(worker, 'message', { signal: this.#alive.signal });
    return worker;
  }
}
