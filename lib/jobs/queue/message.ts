/** What travels through Redis: where a tile is, and never its data. */
import { TctvError } from '../../core/errors.js';

export const QUEUE_NAME = 'tctv-tiles';

export interface TileMessage {
  version: 1;
  /** The `id` in the job's plan.json. */
  job: string;
  /** The job folder, as an absolute path on the submitter's machine. */
  folder: string;
  tile: number;
}

/** The same tile always has the same name in the queue, so that it is never there twice. */
export function messageId(job: string, tile: number): string {
  return `${job}-${tile}`;
}

export function checkMessage(data: unknown): TileMessage {
  const { version, job, folder, tile } = Object(data) as Record<string, unknown>;
  if (typeof version === 'number' && version > 1) {
    throw new TctvError(
      'JOB_MISMATCH',
      `The tile was queued in format ${version}, and this worker knows format 1. Upgrade the worker.`,
    );
  }
  const isIndex = typeof tile === 'number' && Number.isSafeInteger(tile) && tile >= 0;
  if (version !== 1 || typeof job !== 'string' || typeof folder !== 'string' || !isIndex) {
    throw new TctvError(
      'INVALID_ARGUMENT',
      `The queue holds something that is not a tile. Let only tctv write to "${QUEUE_NAME}".`,
    );
  }
  return { version, job, folder, tile };
}
