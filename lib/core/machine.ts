/** The cores and memory that this process may use. */
import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { posix } from 'node:path';
import { checkInteger, checkPositive } from './checks.js';

/** What a call may use. Neither changes its result. */
export interface Resources {
  threads: number;
  /** In bytes. */
  memory: number;
}

/** Gives the text of a file, or nothing where there is no such file. */
type ReadText = (path: string) => string;

/** More than any one machine offers. */
export const MAX_THREADS = 1024;

/** The rest is left to the program around tctv and to the file cache. */
const MEMORY_SHARE = 0.5;

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** A limit on any ancestor binds too, and inside a container only the root may be visible. */
function groupFolders(read: ReadText, controller: string): string[] {
  return read('/proc/self/cgroup')
    .split('\n')
    .flatMap((line) => {
      const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? ['', 'none', '/'];
      // Version 2 has one hierarchy, which names no controller.
      if (controllers !== '' && !controllers.split(',').includes(controller)) return [];
      const steps = path.split('/');
      return steps.map((_, depth) =>
        posix.join('/sys/fs/cgroup', controllers && controller, ...steps.slice(0, depth + 1)),
      );
    });
}

/** "max", -1 and absent files all mean that there is no limit. */
function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** The limits of Linux control groups, of which Node 20 ignores the CPU quota. Infinity if none. */
export function containerLimits(read: ReadText = readText): { cores: number; bytes: number } {
  const number = (folder: string, file: string): number => Number(read(`${folder}/${file}`));
  const cores = groupFolders(read, 'cpu').flatMap((folder) => {
    const [quota, period] = read(`${folder}/cpu.max`).split(' ').map(Number);
    return [
      quota / period,
      number(folder, 'cpu.cfs_quota_us') / number(folder, 'cpu.cfs_period_us'),
    ];
  });
  const bytes = groupFolders(read, 'memory').flatMap((folder) => [
    number(folder, 'memory.max'),
    // Above this one a process is not killed, but slowed almost to a stop.
    number(folder, 'memory.high'),
    number(folder, 'memory.limit_in_bytes'),
  ]);
  return { cores: tightest(cores), bytes: tightest(bytes) };
}

let defaults: Resources | undefined;

/** The cores, and half the memory, that the process may use. */
export function defaultResources(): Resources {
  if (defaults === undefined) {
    const { cores, bytes } = containerLimits();
    defaults = {
      threads: Math.min(availableParallelism(), Math.ceil(cores), MAX_THREADS),
      memory: Math.floor(MEMORY_SHARE * Math.min(totalmem(), bytes)),
    };
  }
  return defaults;
}

export function checkResources(options: { threads?: unknown; memory?: unknown }): Resources {
  const { threads = defaultResources().threads, memory = defaultResources().memory } = options;
  return {
    threads: checkInteger(threads, 'threads', 1, MAX_THREADS),
    memory: checkPositive(memory, 'memory'),
  };
}
