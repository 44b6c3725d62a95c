/**
 * Hands tiles to workers. The job folder is the only record of what is done, and the queue is
 * compared with it again and again, so nothing is lost if Redis forgets or either side restarts.
 */
import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Queue, type JobsOptions } from 'bullmq';
import { TctvError } from '../../core/errors.js';
import { discard } from '../../core/session.js';
import type { Work } from '../../recovery/executors/lanes.js';
import type { FolderTiles } from '../folder/folder-tiles.js';
import { connect, refusal, within, type Connection } from './connection.js';
import { messageId, QUEUE_NAME, type TileMessage } from './message.js';
import type { RedisAddress } from './url.js';

/** Tiles kept waiting for workers: more keeps a larger fleet busy, and takes more disk. */
const BACKLOG = 16;

const POLL_MILLISECONDS = 100;

/** How long Redis may be silent, or workers absent, before the user hears of it. */
const PATIENCE_MILLISECONDS = 2000;

/** How long a job that has stopped tries to take its tiles out of the queue. */
const WITHDRAWAL_MILLISECONDS = 150;

/**
 * How often a tile is queued that keeps leaving the queue without a result. Each time waits longer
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

export interface Submission extends Work<FolderTiles> {
  warn: (message: string) => void;
}

export class Submitter {
  /** The tiles that should be in the queue, with the number of times that each was put there. */
  private readonly queued = new Map<number, number>();
  private readonly queue: Queue<TileMessage>;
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

  /** Resolves when every remaining tile is in the job folder. */
  async solve(job: Submission): Promise<void> {
    const unsent = job.tally.remaining().reverse();
    this.workerSeen = performance.now();
    try {
      while (unsent.length > 0 || this.queued.size > 0) {
        const waiting = await this.collect(job);
        const next = waiting < BACKLOG ? unsent.pop() : undefined;
        if (next !== undefined) await this.submit(job, next);
        else if (this.queued.size > 0) await this.wait(job);
      }
    } finally {
      const ids = [...this.queued.keys()].map((tile) => messageId(job.store.id, tile));
      const removals = Promise.allSettled(ids.map((id) => this.queue.remove(id)));
      await within(WITHDRAWAL_MILLISECONDS, removals);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await within(WITHDRAWAL_MILLISECONDS, Promise.allSettled([this.queue.close()]));
    this.server.connection.disconnect();
  }

  /** Waits for Redis however long it is away. */
  private async ask<T>({ warn }: Submission, command: Promise<T>): Promise<T> {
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

  private async submit(job: Submission, tile: number): Promise<void> {
    const { store: tiles } = job;
    const earlier = this.queued.get(tile) ?? 0;
    if (earlier === 0) {
      const { data } = await job.readTile(tile);
      await tiles.saveInput(tile, data).finally(() => discard(data));
    }
    const jobId = messageId(tiles.id, tile);
    // Workers follow no links.
    const folder = await realpath(tiles.folder).catch(() => resolve(tiles.folder));
    const message = { version: 1, job: tiles.id, folder, tile } as const;
    const delay = Math.max(0, earlier - 1) * RESUBMISSION_STEP_MILLISECONDS;
    this.queued.set(tile, earlier + 1);
    // A failure from an earlier run would keep the name taken. A tile being solved is not removed.
    await this.ask(job, this.queue.remove(jobId));
    await this.ask(job, this.queue.add('tile', message, { jobId, delay }));
  }

  /** Accounts for the tiles that have left the queue. Resolves to the number that wait in it. */
  private async collect(job: Submission): Promise<number> {
    const { store: tiles, tally } = job;
    const list = async (...states: ('waiting' | 'delayed' | 'active')[]): Promise<Set<string>> =>
      new Set(await this.ask(job, this.queue.getRanges(states, 0, -1)));
    const [present, active] = [await list('waiting', 'delayed', 'active'), await list('active')];
    let waiting = 0;
    for (const [tile, submissions] of this.queued) {
      const id = messageId(tiles.id, tile);
      if (present.has(id)) {
        waiting += Number(!active.has(id));
        continue;
      }
      const summary = await tiles.summaryOf(tile);
      if (summary) {
        this.queued.delete(tile);
        await tiles.removeInput(tile);
        tally.finish(tile, summary);
        continue;
      }
      const cause = (await this.ask(job, this.queue.getJob(id)))?.failedReason;
      if (cause || submissions >= MOST_SUBMISSIONS) throw tileFailed(tile, tiles.folder, cause);
      await this.submit(job, tile);
    }
    return waiting;
  }

  /** BullMQ lists those of every database. A server that will not list them is taken to have one. */
  private async countWorkers(): Promise<number> {
    const clients = await this.queue.getWorkers().catch((): { db?: string }[] => [{}]);
    return clients.filter(({ db }) => db === undefined || Number(db) === this.address.db).length;
  }

  private async wait(job: Submission): Promise<void> {
    await setTimeout(POLL_MILLISECONDS);
    if (performance.now() - this.workerSeen < PATIENCE_MILLISECONDS) return;
    const workers = await this.ask(job, this.countWorkers());
    if (workers > 0) this.workerSeen = performance.now();
    else job.tally.idle();
    if (workers === 0 && !this.warnedOfWorkers) {
      job.warn(
        `No worker is connected to ${this.address.label}, so the job waits for one: tctv worker --redis URL --root FOLDER, where FOLDER contains ${resolve(job.store.folder)}.`,
      );
    }
    this.warnedOfWorkers = workers === 0;
  }
}

function tileFailed(tile: number, folder: string, cause?: string): TctvError {
  const unseen = `Workers finish it, but no sound file appears in ${folder}. Check that they share that very folder.`;
  // These are BullMQ's words for a job whose lock keeps running out.
  const killer = 'Every worker that took it died. Give the workers more memory.';
  const reason = cause?.includes('stalled more than') ? killer : cause || unseen;
  return new TctvError(
    'JOB_FAILED',
    `Tile ${tile} failed every time. ${reason} The same command then carries on.`,
  );
}
