/** Outputs that appear all together or not at all. */
import type { Pending } from './common/format.js';
import { checkVacant } from './output.js';

/** Takes charge of an output, and returns it. */
export type Add = <Added extends Pending>(pending: Added) => Added;

/**
 * Runs `make`, which adds outputs and finishes them, and then publishes them, the last first. After
 * a failure or an abort none appears, so the same call can be made again.
 */
export async function together<Result>(
  make: (add: Add) => Promise<Result>,
  { force, signal }: { force?: boolean; signal?: AbortSignal },
): Promise<Result> {
  const added: Pending[] = [];
  try {
    const result = await make((pending) => {
      added.unshift(pending);
      return pending;
    });
    // Hours may have passed since the first look.
    for (const { output } of added) await checkVacant(output, force, signal);
    signal?.throwIfAborted();
    for (const pending of added) await pending.publish();
    return result;
  } finally {
    await Promise.allSettled(added.map((pending) => pending.discard()));
  }
}
