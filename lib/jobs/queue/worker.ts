/** `tctv worker`: solves the tiles that submitters queue, one at a time. */
import { once } from 'node:events';
import { Worker, type Job } from 'bullmq';
import { addon } from '../../core/addon.js';
import { checkOptionNames } from '../../core/checks.js';
import { checkResources } from '../../core/machine.js';
import { checkText } from '../options.js';
import { connect, isRefusal, refusal, within } from './connection.js';
import { checkMessage, QUEUE_NAME } from './message.js';
import { checkRoot } from './root.js';
import { serveTile } from './serve-tile.js';
import { describeRedisError, parseRedisUrl } from './url.js';

/** One line for a log. It never holds a password. */
export interface WorkerEvent {
  type: 'ready' | 'tile' | 'warning';
  message: string;
}

export interface WorkerOptions {
  redis: string;
  /** The shared folder that holds the job folders. Nothing outside it is touched. */
  root: string;
  threads?: number;
  memory?: number;
  /** Stops the worker once its current tile is done. */
  signal?: AbortSignal;
  onEvent?: (event: WorkerEvent) => void;
}

const OPTION_NAMES = ['redis', 'root', 'threads', 'memory', 'signal', 'onEvent'];

/**
 * A dead worker's tile is handed on when its lock runs out. A shorter lock hands it on sooner, but
 * mistakes a hiccup of the network for a death, which costs a tile solved twice.
 */
const RECOVERY = {
  lockDuration: 8000,
  lockRenewTime: 2000,
  stalledInterval: 1000,
  /** A tile that has seen this many workers die is taken for the cause. */
  maxStalledCount: 5,
  runRetryDelay: 1000,
};

/** How long a stopping worker waits to tell Redis of its last tile. The file counts regardless. */
const FAREWELL_MILLISECONDS = 1000;

/** Serves until the signal aborts, or Redis refuses what it needs. Resolves to the number of tiles solved. */
export async function serveTiles(options: WorkerOptions): Promise<{ tiles: number }> {
  checkOptionNames(options, OPTION_NAMES, 'serveTiles');
  const { signal = new AbortController().signal, onEvent } = options;
  const log = (type: WorkerEvent['type'], message: string): void => onEvent?.({ type, message });
  const address = parseRedisUrl(options.redis);
  const resources = checkResources(options);
  checkText(options.root, 'root');
  const root = await checkRoot(options.root);
  // A worker without it would take tiles only to fail them.
  addon();
  const server = await connect(address, signal);
  const client = server.connection;

  let tiles = 0;
  /** Settles when the latest tile is done and Redis has heard of it, or has had its chance. */
  let current: Promise<unknown> = Promise.resolve();
  let acknowledge = (): void => undefined;
  const serve = async ({ data }: Job): Promise<void> => {
    const line = await serveTile(checkMessage(data), root, resources);
    if (line === undefined) return;
    tiles++;
    log('tile', line);
  };
  const worker = new Worker(
    QUEUE_NAME,
    (job) => {
      const serving = serve(job);
      const acknowledged = new Promise<void>((resolve) => (acknowledge = resolve));
      current = Promise.allSettled([serving]).then(() =>
        within(FAREWELL_MILLISECONDS, acknowledged),
      );
      return serving;
    },
    { ...server, ...RECOVERY },
  );
  worker.on('completed', () => acknowledge()).on('failed', () => acknowledge());

  // Every attempt to reconnect fails alike, so each trouble is told once until Redis is back.
  const told = new Set<string>();
  const refused = new AbortController();
  worker.on('error', (error) => {
    if (isRefusal(error)) return refused.abort(refusal(error, address));
    const trouble = describeRedisError(error, address);
    if (!told.has(trouble)) log('warning', `Redis at ${address.label}: ${trouble}. Carrying on.`);
    told.add(trouble);
  });
  worker.on('failed', (_, error) => log('warning', `A tile failed. ${error.message}`));
  const announce = (): void => {
    told.clear();
    log('ready', `Serving tiles in ${root} from ${address.label}.`);
  };
  client.on('ready', announce);

  try {
    announce();
    const ended = AbortSignal.any([signal, refused.signal]);
    if (!ended.aborted) await once(ended, 'abort');
    refused.signal.throwIfAborted();
  } finally {
    // BullMQ's own waiting, in `pause` and in `close`, never ends while Redis is away.
    await worker.pause(true);
    await current;
    await worker.close(true);
    client.disconnect();
    // A tile may have been on its way when the worker paused.
    await current;
  }
  return { tiles };
}
