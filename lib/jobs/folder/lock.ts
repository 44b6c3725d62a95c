/**
 * One run at a time in a job folder. The lock is a numbered file that its owner keeps touching.
 * A dead owner's lock is taken by creating the next number, which only one contender can do.
 */
import { open, readdir, readlink, rm, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { TctvError } from '../../core/errors.js';
import { within } from '../../formats/storage/address.js';
import { unlessMissing } from '../../formats/storage/disk.js';
import { systemCode } from '../../formats/storage/failures.js';

const LOCK_NAME = /^tctv-lock\.(\d+)$/;

/** Missed heartbeats after which an owner is dead: a longer wait against a mistaken takeover. */
const PATIENCE = 20;

/** Processes on the same `machine` can ask the system whether each other's `pid` is alive. */
interface Owner {
  machine: string;
  pid: number;
}

/** Where locks lie: on a disk or in a bucket. */
export interface Locks {
  heartbeatMilliseconds: number;
  names(folder: string): Promise<string[]>;
  /** `touched` changes with every heartbeat. */
  inspect(path: string): Promise<{ text: string; touched: unknown } | undefined>;
  /** False if another has made it. */
  create(path: string, owner: Owner): Promise<boolean>;
  touch(path: string, owner: Owner): Promise<void>;
  remove(path: string): Promise<void>;
}

async function thisProcess(): Promise<Owner> {
  // Containers can share a host name without sharing process numbers.
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  return { machine: `${hostname()} ${namespace}`.trim(), pid: process.pid };
}

/** Opening the file, unlike `stat`, makes NFS ask the server. */
async function inspect(path: string): Promise<{ text: string; touched: number } | undefined> {
  const file = await unlessMissing(open(path)).catch((error: unknown) => {
    // So Windows refuses a file that has been removed, for as long as another contender has it open.
    if (process.platform === 'win32' && systemCode(error) === 'EPERM') return undefined;
    throw error;
  });
  if (!file) return undefined;
  try {
    return { text: await file.readFile('utf8'), touched: (await file.stat()).mtimeMs };
  } finally {
    await file.close();
  }
}

const ON_DISK: Locks = {
  heartbeatMilliseconds: 500,
  names: (folder) => readdir(folder),
  inspect,
  create: (path, owner) =>
    writeFile(path, JSON.stringify(owner), { flag: 'wx' }).then(
      () => true,
      async (error: unknown) => {
        if (systemCode(error) === 'EEXIST') return false;
        await rm(path, { force: true });
        throw error;
      },
    ),
  touch: (path) => utimes(path, new Date(), new Date()),
  remove: (path) => rm(path, { force: true }),
};

function isKnownDead(text: string, self: Owner): boolean {
  try {
    const owner = JSON.parse(text) as Owner;
    if (owner.machine === self.machine) process.kill(owner.pid, 0);
    return false;
  } catch (error) {
    return systemCode(error) === 'ESRCH';
  }
}

/** Watches for a heartbeat instead of comparing times, so that clocks need not agree. */
async function isHeld(
  path: string,
  self: Owner,
  locks: Locks,
  signal?: AbortSignal,
): Promise<boolean> {
  const first = await locks.inspect(path);
  for (let beat = 0, latest = first; beat < PATIENCE; beat++, latest = await locks.inspect(path)) {
    if (!latest || isKnownDead(latest.text, self)) return false;
    if (latest.touched !== first?.touched) return true;
    await setTimeout(locks.heartbeatMilliseconds, undefined, { signal }).catch(() => undefined);
    signal?.throwIfAborted();
  }
  return false;
}

/** Takes the folder, or throws JOB_BUSY. Resolves to the function that gives it back. */
export async function lockFolder(
  folder: string,
  signal?: AbortSignal,
  locks = ON_DISK,
): Promise<() => Promise<void>> {
  const busy = new TctvError(
    'JOB_BUSY',
    `Another run is using the job folder ${folder}. Wait for it or stop it, or choose another folder (--job).`,
  );
  const pathOf = (number: number): string => within(folder, `tctv-lock.${number}`);
  const self = await thisProcess();
  const numbers = (await locks.names(folder)).flatMap((name) => LOCK_NAME.exec(name)?.[1] ?? []);
  const newest = Math.max(0, ...numbers.map(Number));
  if (await isHeld(pathOf(newest), self, locks, signal)) throw busy;

  const path = pathOf(newest + 1);
  if (!(await locks.create(path, self))) throw busy;
  for (const number of numbers) await locks.remove(pathOf(Number(number)));

  // A lost heartbeat costs at worst duplicate work: tiles are atomic, and the same whoever writes.
  let touching: Promise<unknown> | undefined;
  const touch = (): void => {
    touching ??= Promise.allSettled([locks.touch(path, self)]).then(() => (touching = undefined));
  };
  const heartbeat = setInterval(touch, locks.heartbeatMilliseconds).unref();
  return async () => {
    clearInterval(heartbeat);
    await touching;
    await locks.remove(path);
  };
}
