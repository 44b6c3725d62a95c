/** What runs on the thread of a `ThreadExecutor`. */
import { parentPort } from 'node:worker_threads';
import { addon } from '../../core/addon.js';
import { TctvError } from '../../core/errors.js';
import type { Progress } from '../../models/problem.js';
import '../../models/run.js';
import type { Plan } from '../tiles/plan.js';
import { solveTile } from '../tiles/solve.js';
import { buffersOf, type Order, type Reply } from './thread.js';

/** Each report wakes the host's thread, which serves all the others too. */
const REPORT_MILLISECONDS = 20;

let plan: Plan;
let reported = 0;

function send(reply: Reply, buffers?: ArrayBuffer[]): void {
  parentPort?.postMessage(reply, buffers);
}

function onProgress(progress: Progress): void {
  if (performance.now() - reported < REPORT_MILLISECONDS) return;
  reported = performance.now();
  send({ progress });
}

async function serve({ tile, layers, threads, cores, ...order }: Order): Promise<void> {
  plan = order.plan ?? plan;
  try {
    const summary = await solveTile(plan, tile, layers, { threads, cores, onProgress });
    send({ solved: { layers, summary } }, buffersOf(layers));
  } catch (error) {
    const { code, message } =
      error instanceof TctvError ? error : { code: 'INTERNAL' as const, message: String(error) };
    send({ failure: { code, message } });
  }
}

addon();
parentPort?.on('message', (order: Order) => void serve(order));
parentPort?.postMessage('ready');
