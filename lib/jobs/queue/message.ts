/** What travels through Redis: where a task is, and never its data. */
import { TctvError, type ErrorCode } from '../../core/errors.js';

export const QUEUE_NAME = 'tctv-tiles';

/** A tile whose input the submitter has put in the job folder. */
export interface TileMessage {
  version: 1;
  /** The `id` in the job's plan.json. */
  job: string;
  /** The job folder: a URL, or an absolute path on the submitter's machine. */
  folder: string;
  tile: number;
}

const TASKS = ['survey', 'reduce', 'plan', 'solve', 'write'] as const;

/** A task for which the worker opens the job's input itself. */
export interface TaskMessage {
  version: 2;
  /** It names the run's files in the job folder. */
  run: string;
  folder: string;
  task: (typeof TASKS)[number];
  /** Of the block to survey or reduce, the tile to solve, or the part to write. */
  index: number;
  /** The layer of the tiles that the part is made of. */
  layer: number;
}

export type Message = TileMessage | TaskMessage;

/** The same task always has the same name in the queue, so that it is never there twice. */
export function messageId(message: Message): string {
  if (message.version === 1) return `${message.job}-${message.tile}`;
  return [message.run, message.task, message.layer, message.index].join('-');
}

function isIndex(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

export function checkMessage(data: unknown): Message {
  const {
    version,
    job,
    run,
    folder,
    tile,
    task: given,
    index,
    layer,
  } = Object(data) as Record<string, unknown>;
  if (typeof version === 'number' && version > 2) {
    throw new TctvError(
      'JOB_MISMATCH',
      `The tile was queued in format ${version}, and this worker knows format 2. Upgrade the worker.`,
    );
  }
  if (typeof folder === 'string') {
    if (version === 1 && typeof job === 'string' && isIndex(tile))
      return { version, job, folder, tile };
    const task = TASKS.find((it) => it === given);
    const isRun = typeof run === 'string' && /^[\da-f-]{36}$/.test(run);
    if (version === 2 && isRun && task && isIndex(index) && isIndex(layer))
      return { version, run, folder, task, index, layer };
  }
  throw new TctvError(
    'INVALID_ARGUMENT',
    `The queue holds something that is not a tile. Let only tctv write to "${QUEUE_NAME}".`,
  );
}

/** A failure that is not tried again. BullMQ knows it by its name, and keeps only its message. */
class Final extends Error {
  override readonly name = 'UnrecoverableError';
}

/** This worker cannot do the task as it was sent, so the submitter does the reading or writing. */
export class Declined extends Final {
  constructor(readonly reason: string) {
    super(`DECLINED: ${reason}`);
  }
}

/** An error in the data, which the submitter throws as its own. */
export class Verdict extends Final {
  constructor({ code, message }: TctvError) {
    super(`VERDICT ${code}: ${message}`);
  }
}

export function isDeclined(failedReason = ''): boolean {
  return failedReason.startsWith('DECLINED: ');
}

export function verdictIn(failedReason = ''): TctvError | undefined {
  const [, code, message] = /^VERDICT (\w+): (.*)/s.exec(failedReason) ?? [];
  return code ? new TctvError(code as ErrorCode, message) : undefined;
}
