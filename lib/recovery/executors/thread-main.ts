/** What runs on the thread of a `ThreadExecutor`. */
import { parentPort } from 'node:worker_threads';
import { addon } from '../../core/addon.js';
import { TctvError } from '../../core/errors.js';
import { Session } from '../../core/session.js';
import { entryCount } from '../../core/tensor.js';
import type { Progress } from '../../models/problem.js';
import { largestTile } from '../tiles/cut.js';
import type { Plan } from '../tiles/plan.js';
import { buffersOf, inline } from './executor.js';
import type { Order, Reply } from './thread.js';

/** Each report wakes the host's thread, which serves all the others too. */
const REPORT_MILLISECONDS = 20;

/** Every model holds at least so many stacks of a tile's size, and one more to denoise. */
const STACKS = 4;

let plan: Plan | undefined;
/** One session serves all the tiles of the thread's job. */
let session: Session | undefined;
let reported = 0;

function send(reply: Reply, buffers?: ArrayBuffer[]): void {
  parentPort?.postMessage(reply, buffers);
}

function onProgress(progress: Progress): void {
  if (performance.now() - reported < REPORT_MILLISECONDS) return;
  reported = performance.now();
  send({ progress });
}

function openSession(plan: Plan, resources: Pick<Order, 'threads' | 'cores'>): Session {
  const { precision, task } = plan.settings;
  const opened = Session.open({ precision, ...resources });
  opened.reserve(STACKS + Number(task === 'denoise'), entryCount(largestTile(plan)));
  return opened;
}

async function serve({ name, input, ...resources }: Order): Promise<void> {
  if ('plan' in input) plan = input.plan;
  try {
    if (plan) session ??= openSession(plan, resources);
    const control = { ...resources, session, onProgress };
    const output = await inline.run(name, { plan, ...input }, control);
    send({ output }, buffersOf(output));
  } catch (error) {
    const { code, message } =
      error instanceof TctvError ? error : { code: 'INTERNAL' as const, message: String(error) };
    send({ failure: { code, message } });
  }
}

addon();
parentPort?.on('message', (order: Order) => void serve(order));
parentPort?.postMessage('ready');
