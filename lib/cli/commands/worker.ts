/** `tctv worker`: solves tiles from a queue. */
import { Command } from 'commander';
import type { WorkerOptions } from '../../jobs/queue/worker.js';
import { examples, memoryFlag, threadsFlag } from '../flags.js';
import { Interruption, interruptionSignal } from '../interruption.js';
import { printResult, tell, warn, type JsonFlag } from '../print.js';

async function work({ json, ...options }: WorkerOptions & JsonFlag): Promise<void> {
  const { serveTiles } = await import('../../jobs/queue/worker.js');
  const signal = interruptionSignal();
  const served = await serveTiles({
    ...options,
    signal,
    onEvent: ({ type, message }) => (type === 'warning' ? warn(message) : tell(message)),
  });
  // SIGTERM is how a service is meant to be stopped, so only Ctrl-C counts as an interruption.
  if (signal.reason instanceof Interruption && signal.reason.signalName === 'SIGINT') {
    throw signal.reason;
  }
  printResult({ json }, served, [`Tiles solved: ${served.tiles}.`]);
}

export function workerCommand(): Command {
  return new Command('worker')
    .summary('solve tiles for recoveries that were given --redis')
    .description(
      'Solve tiles for recoveries that were given --redis, until stopped. SIGTERM and Ctrl-C let the current task finish.',
    )
    .requiredOption('--redis <url>', 'the Redis server: redis://host:port, or rediss:// for TLS')
    .requiredOption(
      '--root <folder>',
      'a shared folder or s3://bucket/folder that holds the jobs, and best their inputs and outputs too; may be repeated',
      (root, others: string[] = []) => [...others, root],
    )
    .addOption(threadsFlag())
    .addOption(memoryFlag())
    .addHelpText(
      'after',
      examples(
        'worker --redis redis://localhost:6379 --root /mnt/jobs',
        'worker --redis redis://queue:6379 --root s3://scenes --root s3://results',
      ),
    )
    .action(work);
}
