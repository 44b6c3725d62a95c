import { checkInteger, checkPositive } from '../../core/checks.js';
import { defaultResources, MAX_THREADS, type Resources } from '../../core/machine.js';

export type { Resources };

export function checkResources(options: { threads?: unknown; memory?: unknown }): Resources {
  const { threads = defaultResources().threads, memory = defaultResources().memory } = options;
  return {
    threads: checkInteger(threads, 'threads', 1, MAX_THREADS),
    memory: checkPositive(memory, 'memory'),
  };
}
