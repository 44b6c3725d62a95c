/** A worker's side of the tasks for which it opens the job's input itself. */
import { TctvError, type ErrorCode } from '../../core/errors.js';
import type { Resources } from '../../core/machine.js';
import { Declined, Verdict, type TaskMessage } from '../queue/message.js';
import { OpenRun } from './open-run.js';

/** A run's input stays open between its tasks, until its cache on the disk is this large, or no task has come for so long. */
const KEPT = { bytes: 1 << 30, milliseconds: 5000 };

/** What is wrong with the data, and would be for any worker. */
const VERDICTS: readonly ErrorCode[] = [
  'INPUT_CHANGED',
  'CORRUPT_FILE',
  'UNSUPPORTED_FORMAT',
  'INVALID_OPTION',
  'NOT_FINITE',
  'NOTHING_OBSERVED',
  'NOTHING_MISSING',
];

/** What this worker lacks, and the submitter may have. */
const LACKS: readonly ErrorCode[] = [
  'ACCESS_DENIED',
  'FILE_NOT_FOUND',
  'CANNOT_WRITE',
  'OUT_OF_MEMORY',
  'DISK_FULL',
];

/** Serves one task at a time. */
export class TaskServer {
  private run?: OpenRun;
  private idle?: NodeJS.Timeout;

  constructor(
    private readonly roots: readonly string[],
    private readonly resources: Resources,
  ) {}

  /** Resolves to the job's folder, unless the task was done already. */
  async serve(message: TaskMessage): Promise<string | undefined> {
    clearTimeout(this.idle);
    const { task, index, layer } = message;
    try {
      if (this.run?.files.id !== message.run || this.run.cachedBytes > KEPT.bytes)
        await this.close();
      const run = (this.run ??= await OpenRun.open(message, this.roots, this.resources));
      const isNew = await run[task](index, layer);
      this.idle = setTimeout(() => void this.close(), KEPT.milliseconds).unref();
      return isNew ? run.files.folder : undefined;
    } catch (error) {
      const wasOpen = this.run !== undefined;
      await this.close();
      if (!wasOpen || !(error instanceof TctvError)) throw error;
      if (VERDICTS.includes(error.code)) throw new Verdict(error);
      throw LACKS.includes(error.code) ? new Declined(error.message) : error;
    }
  }

  async close(): Promise<void> {
    const { run } = this;
    clearTimeout(this.idle);
    this.run = undefined;
    await run?.close();
  }
}
