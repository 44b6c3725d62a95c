/** What runs on the thread of a `ThreadExecutor`. */
import { parentPort } from 'node:worker_threads';
import { addon } from '../../core/addon.js';
import { TctvError } from '../../core/errors.js';
import type { Progress } from '../../models/problem.js';
import type { Plan } from '../tiles/plan.js';
import { buffersOf, inline } from './executor.js';
import type { Order, Reply } from './thread.js';

/** Each report wakes the host's thread, which serves all the others too. */
const REPORT_MILLISECONDS = 20;

let plan: Plan | undefined;
let reported = 0;

function send(reply: Reply, buffers?: ArrayBuffer[]): void {
  parentPort?.postMessage(reply, buffers);
}

function onProgress(progress: Progress): void {
  if (performance.now() - reported < REPORT_MILLISECONDS) return;
  reported = performance.now();
  send({ progress });
}

async function serve({ name, input, ...resources }: Order): Promise<void> {
  if ('plan' in input) plan = input.plan;
  try {
    const output = await inline.run(name, { plan, ...input }, { ...resources, onProgress });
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
