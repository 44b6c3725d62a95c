/** Overlapping calls take turns at one budget of memory, so that together they stay within it. */
import { defaultResources } from '../../core/machine.js';

/** A call that needs at most this share of the budget never queues behind a larger one. */
const SMALL_CALL = 1 / 16;

/** The share kept for small calls: more lets more of them overlap, at the large ones' expense. */
const SMALL_LANE = 1 / 8;

interface Claim {
  bytes: number;
  /** The most that the lane may hold with this call in it, unless it is there alone. */
  limit: number;
  admit: () => void;
}

/** Admits calls in the order of their arrival, so that none waits for ever. */
class Lane {
  readonly #running = new Set<Claim>();
  readonly #waiting = new Set<Claim>();
  #used = 0;

  join(claim: Claim): void {
    this.#waiting.add(claim);
    this.#advance();
  }

  leave(claim: Claim): void {
    this.#waiting.delete(claim);
    if (this.#running.delete(claim)) this.#used -= claim.bytes;
    this.#advance();
  }

  #advance(): void {
    for (const claim of this.#waiting) {
      if (this.#running.size > 0 && this.#used + claim.bytes > claim.limit) return;
      this.#waiting.delete(claim);
      this.#running.add(claim);
      this.#used += claim.bytes;
      claim.admit();
    }
  }
}

const smallCalls = new Lane();
const largeCalls = new Lane();

/** Runs `work` once `bytes` are free within `budget`. The wait ends early on an abort. */
export async function withMemory<Result>(
  bytes: number,
  signal: AbortSignal | undefined,
  work: () => Promise<Result>,
  budget = defaultResources().memory,
): Promise<Result> {
  signal?.throwIfAborted();
  const isSmall = bytes <= SMALL_CALL * budget;
  const lane = isSmall ? smallCalls : largeCalls;
  let wake = (): void => undefined;
  const turn = new Promise<void>((resolve) => (wake = resolve));
  const limit = budget * (isSmall ? SMALL_LANE : 1 - SMALL_LANE);
  const claim = { bytes: Math.ceil(bytes), limit, admit: wake };
  signal?.addEventListener('abort', wake);
  lane.join(claim);
  try {
    await turn;
    signal?.removeEventListener('abort', wake);
    signal?.throwIfAborted();
    return await work();
  } finally {
    lane.leave(claim);
  }
}
