import { breathe } from './pacing.js';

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
    await breathe(this.signal);
    this.since = performance.now();
  }
}
