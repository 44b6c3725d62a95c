/** `tctv worker`: does the tasks that submitters queue, one at a time. */
import { once } from 'node:events';
import { Worker, type Job } from 'bullmq';
import { addon } from '../../core/addon.js';
import { checkOptionNames } from '../../core/checks.js';
import { checkResources } from '../../core/machine.js';
import { checkText } from '../options.js';
import { TaskServer } from '../tasks/serve.js';
import { connect, isRefusal, refusal, within } from './connection.js';
import { checkMessage, Declined, QUEUE_NAME, type Message } from './message.js';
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
  /** Shared folders, or folders of a bucket, that hold the jobs. Nothing outside them is touched but temporary files. */
  root: string | readonly string[];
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

function deedOf(message: Message): string {
  if (message.version === 1) return `Solved tile ${message.tile}`;
  const { task, index } = message;
  return {
    survey: `Surveyed block ${index}`,
    reduce: `Reduced block ${index}`,
    plan: 'Made the plan',
    solve: `Solved tile ${index}`,
    write: `Wrote part ${index}`,
  }[task];
}

/** Serves until the signal aborts, or Redis refuses what it needs. Resolves to the number of tiles solved. */
export async function serveTiles(options: WorkerOptions): Promise<{ tiles: number }> {
  checkOptionNames(options, OPTION_NAMES, 'serveTiles');
  const { signal = new AbortController().signal, onEvent } = options;
  const log = (type: WorkerEvent['type'], message: string): void => onEvent?.({ type, message });
  const address = parseRedisUrl(options.redis);
  const resources = checkResources(options);
  const roots: string[] = [];
  for (const root of [options.root].flat()) {
    checkText(root, 'root');
    roots.push(await checkRoot(root));
  }
  // A worker without it would take tiles only to fail them.
  addon();
  const server = await connect(address, signal);
  const client = server.connection;

  const tasks = new TaskServer(roots, resources);
  let tiles = 0;
  /** Settles when the latest tile is done and Redis has heard of it, or has had its chance. */
  let current: Promise<unknown> = Promise.resolve();
  let acknowledge = (): void => undefined;
  const serve = async ({ data }: Job): Promise<void> => {
    const [message, began] = [checkMessage(data), performance.now()];
    // The memory of a staged tile leaves no room for an open input.
    if (message.version === 1) await tasks.close();
    const folder = await (message.version === 1
      ? serveTile(message, roots, resources)
      : tasks.serve(message));
    if (folder === undefined) return;
    if (message.version === 1 || message.task === 'solve') tiles++;
    log(
      'tile',
      `${deedOf(message)} of ${folder} in ${((performance.now() - began) / 1000).toFixed(1)} s.`,
    );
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
  worker.on('failed', (_, error) =>
    error instanceof Declined
      ? log('tile', `Left a task to its submitter. ${error.reason}`)
      : log('warning', `A task failed. ${error.message}`),
  );
  const announce = (): void => {
    told.clear();
    log('ready', `Serving tiles in ${roots.join(' and ')} from ${address.label}.`);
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
    await tasks.close();
  }
  return { tiles };
}
