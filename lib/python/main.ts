/** The process behind the Python package. It serves calls from standard input, until that is closed. */
import { Console } from 'node:console';
import { TctvError } from '../core/errors.js';
import { discard } from '../core/session.js';
import type { FileOptions } from '../jobs/options.js';
import { recoverFile } from '../jobs/recover-file.js';
import type { Task } from '../models/problem.js';
import { recoverArray, type Given } from './arrays.js';
import { unpackOptions } from './options.js';
import { within, type Surroundings } from './surroundings.js';
import { Packed, receive, send } from './wire.js';

/** With `array` it is `complete` or `denoise`, and without it `recoverFile`. */
interface Call {
  id: number;
  task: Task;
  options: Record<string, unknown>;
  array?: Given;
  /** Sent with the calls that name files. */
  surroundings?: Surroundings;
  wantsProgress: boolean;
}

interface Abort {
  id: number;
  abort: true;
}

/** How long aborted calls may take to remove their partial files, once Python has gone. */
const TIDY_MILLISECONDS = 3000;

const running = new Map<number, { controller: AbortController; ended: Promise<void> }>();

async function perform(call: Call, signal: AbortSignal): Promise<object> {
  const { id, task, array, surroundings, wantsProgress } = call;
  const tell = (news: object): void => void send(process.stdout, { id, ...news });
  const work = async (): Promise<object> => {
    const onProgress = wantsProgress ? (progress: object) => tell({ progress }) : undefined;
    const options = { ...(await unpackOptions(call.options)), onProgress, signal };
    if (array) return recoverArray(task, array, options);
    const onWarning = (warning: string): void => tell({ warning });
    return { report: await recoverFile({ ...options, task, onWarning } as FileOptions) };
  };
  return surroundings ? within(surroundings, signal, work) : work();
}

function failureOf(error: unknown): Pick<TctvError, 'code' | 'message'> {
  if (error instanceof TctvError) return { code: error.code, message: error.message };
  return { code: 'INTERNAL', message: (error instanceof Error && error.stack) || String(error) };
}

async function answer(call: Call, signal: AbortSignal, refusal?: TctvError): Promise<void> {
  const { id } = call;
  try {
    if (refusal) throw refusal;
    const result = await perform(call, signal);
    await send(process.stdout, { id, result });
    // An idle process collects no garbage.
    for (const held of [call.array?.data, ...(Object.values(result) as unknown[])])
      if (held instanceof Packed) discard(held.bytes);
  } catch (error) {
    await send(process.stdout, { id, error: failureOf(error) });
  }
}

// Standard output carries the messages, so no dependency may print there.
globalThis.console = new Console(process.stderr);
// It fails only when Python has gone, which ends standard input too.
process.stdout.on('error', () => undefined);

for await (const { message, refusal } of receive(process.stdin)) {
  const request = message as Call | Abort;
  if ('abort' in request) {
    running.get(request.id)?.controller.abort();
    continue;
  }
  const controller = new AbortController();
  const ended = answer(request, controller.signal, refusal);
  running.set(request.id, { controller, ended });
  void ended.then(() => running.delete(request.id));
}

setTimeout(() => process.exit(), TIDY_MILLISECONDS);
for (const { controller } of running.values()) controller.abort();
await Promise.all([...running.values()].map(({ ended }) => ended));
process.exit();
