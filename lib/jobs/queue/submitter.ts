/**
 * Hands tasks to workers. The job folder is the only record of what is done, and the queue is
 * compared with it again and again, so nothing is lost if Redis forgets or either side restarts.
 */
import { setTimeout } from 'node:timers/promises';
import { Queue, type JobsOptions } from 'bullmq';
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { TctvError } from '../../core/errors.js';
import { connect, refusal, within, type Connection } from './connection.js';
import { isDeclined, messageId, QUEUE_NAME, verdictIn, type Message } from './message.js';
import type { RedisAddress } from './url.js';

/** Tasks kept waiting: more keeps the workers busy, and holds up other jobs for longer. */
const BACKLOG = { least: 16, forEachWorker: 2 };

/** Results that are fetched at a time, which hides the latency of a bucket. */
const COLLECTED_AT_ONCE = 8;

const POLL_MILLISECONDS = 100;

/** How long Redis may be silent, or workers absent, before the user hears of it. */
const PATIENCE_MILLISECONDS = 2000;

/** How long a job that has stopped tries to take its tasks out of the queue. */
const WITHDRAWAL_MILLISECONDS = 150;

/**
 * How often a task is queued that keeps leaving the queue without a result. Each time waits longer
 * by a step, which in all outlasts the minute for which NFS may hide a new file.
 */
const MOST_SUBMISSIONS = 20;
const RESUBMISSION_STEP_MILLISECONDS = 500;

const RETRIES: JobsOptions = {
  attempts: 4,
  backoff: { type: 'exponential', delay: 250 },
  removeOnComplete: true,
  removeOnFail: { age: 24 * 60 * 60 },
};

/** Tasks of one sort, each known by a number. */
export interface Batch {
  folder: string;
  /** For a message to the user. */
  name(index: number): string;
  /** It first puts in the job folder what the task needs. */
  message(index: number): Message | Promise<Message>;
  /** Takes in a task's result. Resolves to false if the job folder has none. */
  collect(index: number): Promise<boolean>;
  /** Hears that a task has failed for good. True if it has another way, which `collect` or `message` then takes. */
  takeBack(index: number, isDeclined: boolean): boolean;
  /** Each takes room in the job folder while it waits. */
  isStaged?(): boolean;
  /** No worker is there. */
  onIdle?(): void;
  warn: (message: string) => void;
}

export class Submitter {
  /** The tasks that should be in the queue, with the number of times that each was put there. */
  private readonly queued = new Map<number, { id: string; submissions: number }>();
  private readonly queue: Queue<Message>;
  private workerSeen = performance.now();
  private warnedOfWorkers = false;

  private constructor(
    private readonly server: Connection,
    private readonly address: RedisAddress,
    private readonly signal?: AbortSignal,
  ) {
    this.queue = new Queue(QUEUE_NAME, { ...server, defaultJobOptions: RETRIES });
    // A lost connection shows as a command that does not return, which `ask` reports.
    this.queue.on('error', () => undefined);
  }

  static async connect(address: RedisAddress, signal?: AbortSignal): Promise<Submitter> {
    return new Submitter(await connect(address, signal), address, signal);
  }

  /** Resolves when the result of every task has been collected. */
  async run(indices: readonly number[], batch: Batch): Promise<void> {
    const unsent = indices.toReversed();
    this.workerSeen = performance.now();
    try {
      while (unsent.length > 0 || this.queued.size > 0) {
        const room = await this.collect(batch);
        const began = performance.now();
        let sent = 0;
        // Staging is slow, and results should not wait for it.
        while (sent < room && unsent.length > 0 && performance.now() - began < POLL_MILLISECONDS) {
          await this.submit(batch, unsent.splice(-1)[0]);
          sent++;
        }
        if (sent === 0 && this.queued.size > 0) await this.wait(batch);
      }
    } finally {
      const removals = Promise.allSettled(
        [...this.queued.values()].map(({ id }) => this.queue.remove(id)),
      );
      await within(WITHDRAWAL_MILLISECONDS, removals);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await within(WITHDRAWAL_MILLISECONDS, Promise.allSettled([this.queue.close()]));
    this.server.connection.disconnect();
  }

  /** Waits for Redis however long it is away. */
  private async ask<T>({ warn }: Batch, command: Promise<T>): Promise<T> {
    const { address, signal } = this;
    const answer = command.then(
      (value) => ({ value }),
      (error: unknown) => Promise.reject(refusal(error, address)),
    );
    for (let round = 0; ; round++) {
      const settled = await within(PATIENCE_MILLISECONDS, answer, signal);
      if (settled) return settled.value;
      if (round === 0) warn(`Redis at ${address.label} stopped answering. Waiting for it.`);
      this.workerSeen = performance.now() + PATIENCE_MILLISECONDS;
    }
  }

  private async submit(batch: Batch, index: number): Promise<void> {
    const earlier = this.queued.get(index)?.submissions ?? 0;
    const message = await batch.message(index);
    const jobId = messageId(message);
    const delay = Math.max(0, earlier - 1) * RESUBMISSION_STEP_MILLISECONDS;
    this.queued.set(index, { id: jobId, submissions: earlier + 1 });
    // A failure from an earlier run would keep the name taken. A tile being solved is not removed.
    await this.ask(batch, this.queue.remove(jobId));
    await this.ask(batch, this.queue.add('tile', message, { jobId, delay }));
  }

  /** Accounts for the tasks that have left the queue. Resolves to the number that may be added. */
  private async collect(batch: Batch): Promise<number> {
    const { queued } = this;
    const list = async (...states: ('waiting' | 'delayed' | 'active')[]): Promise<Set<string>> =>
      new Set(await this.ask(batch, this.queue.getRanges(states, 0, -1)));
    const [present, active] = [await list('waiting', 'delayed', 'active'), await list('active')];
    const waiting = [...queued.values()].filter(({ id }) => present.has(id) && !active.has(id));
    const gone = [...queued].filter(([, { id }]) => !present.has(id));
    await fewAtOnce(
      gone,
      COLLECTED_AT_ONCE,
      async ([index]) => (await batch.collect(index)) && queued.delete(index),
    );
    for (const [index, { id, submissions }] of gone.filter(([own]) => queued.has(own))) {
      const cause = (await this.ask(batch, this.queue.getJob(id)))?.failedReason;
      const verdict = verdictIn(cause);
      if (verdict) throw verdict;
      if (cause || submissions >= MOST_SUBMISSIONS) {
        if (!batch.takeBack(index, isDeclined(cause)))
          throw taskFailed(batch.name(index), batch.folder, cause);
        await this.ask(batch, this.queue.remove(id));
        if (await batch.collect(index)) queued.delete(index);
      }
      if (queued.has(index)) await this.submit(batch, index);
    }
    return (
      Math.max(BACKLOG.least, batch.isStaged?.() ? 0 : BACKLOG.forEachWorker * active.size) -
      waiting.length
    );
  }

  /** BullMQ lists those of every database. A server that will not list them is taken to have one. */
  private async countWorkers(): Promise<number> {
    const clients = await this.queue.getWorkers().catch((): { db?: string }[] => [{}]);
    return clients.filter(({ db }) => db === undefined || Number(db) === this.address.db).length;
  }

  private async wait(batch: Batch): Promise<void> {
    await setTimeout(POLL_MILLISECONDS);
    if (performance.now() - this.workerSeen < PATIENCE_MILLISECONDS) return;
    const workers = await this.ask(batch, this.countWorkers());
    if (workers > 0) this.workerSeen = performance.now();
    else batch.onIdle?.();
    if (workers === 0 && !this.warnedOfWorkers) {
      batch.warn(
        `No worker is connected to ${this.address.label}, so the job waits for one: tctv worker --redis URL --root FOLDER, where FOLDER contains ${batch.folder}.`,
      );
    }
    this.warnedOfWorkers = workers === 0;
  }
}

function taskFailed(name: string, folder: string, cause?: string): TctvError {
  const unseen = `Workers finish it, but no sound file appears in ${folder}. Check that they share that very folder.`;
  // These are BullMQ's words for a job whose lock keeps running out.
  const killer = 'Every worker that took it died. Give the workers more memory.';
  const reason = cause?.includes('stalled more than') ? killer : cause || unseen;
  return new TctvError(
    'JOB_FAILED',
    `${name} failed every time. ${reason} The same command then carries on.`,
  );
}
