/** Keeps long loops from holding the event loop. */
import { setImmediate } from 'node:timers/promises';

/** Entries that JavaScript may touch between two turns of the event loop: about a millisecond. */
export const CHUNK = 1 << 17;

/** Gives the event loop a turn, then throws the signal's reason if it has been aborted. */
export async function nextTurn(signal?: AbortSignal): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
}

/** Visits [0, count) in ranges of at most CHUNK, with a turn of the event loop between them. */
export async function inChunks(
  count: number,
  visit: (begin: number, end: number) => void | Promise<void>,
  signal?: AbortSignal,
): Promise<void> {
  for (let begin = 0; begin < count; begin += CHUNK) {
    if (begin > 0) await nextTurn(signal);
    await visit(begin, Math.min(count, begin + CHUNK));
  }
}

/** Longer turns save little time, and delay the other work of the process. */
const TURN_MILLISECONDS = 5;

/** Paces work whose cost per entry varies widely: `if (pacer.due) await pacer.rest()`. */
export class Pacer {
  private since = performance.now();

  constructor(private readonly signal?: AbortSignal) {}

  get due(): boolean {
    return performance.now() - this.since > TURN_MILLISECONDS;
  }

  async rest(): Promise<void> {
    await nextTurn(this.signal);
    this.since = performance.now();
  }

  /** Calls a step until it says that nothing is left, with rests between the calls. */
  async repeat(step: () => boolean): Promise<void> {
    while (this.#takeTurn(step)) await this.rest();
  }

  /** The results of work(0) to work(count − 1), with rests between them. */
  async map<Result>(count: number, work: (index: number) => Result): Promise<Result[]> {
    const results: Result[] = [];
    if (count > 0) await this.repeat(() => results.push(work(results.length)) < count);
    if (this.due) await this.rest();
    return results;
  }

  #takeTurn(step: () => boolean): boolean {
    while (step()) if (this.due) return true;
    return false;
  }
}
