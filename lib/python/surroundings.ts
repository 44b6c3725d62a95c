/** Gives a call the working folder and environment that Python has now, not those it had at the start. */
import { setTimeout } from 'node:timers/promises';
import { guarded } from '../formats/storage/failures.js';

export interface Surroundings {
  folder: string;
  environment: Record<string, string>;
}

const POLL_MILLISECONDS = 20;

/** Where the process waits, since Windows cannot remove a folder that one is in. */
const HOME = process.cwd();

let current = HOME;
let running = 0;

/** A process has one working folder, so a call from another waits for those that are running. */
export async function within<Result>(
  { folder, environment }: Surroundings,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  while (running > 0 && folder !== current)
    await setTimeout(POLL_MILLISECONDS, undefined, { signal });
  running++;
  current = folder;
  try {
    await guarded('read', folder, signal, () => Promise.resolve(process.chdir(folder)));
    for (const name of Object.keys(process.env))
      if (!(name in environment)) Reflect.deleteProperty(process.env, name);
    Object.assign(process.env, environment);
    return await work();
  } finally {
    if (--running === 0) process.chdir(HOME);
  }
}
