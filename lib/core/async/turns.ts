/** Runs asynchronous steps one at a time, in the order of the calls. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();

  take<Result>(step: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(step);
    this.#last = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }
}

/** Takes from generators by turns, until one ends. Each works ahead while the others' items are used. */
export async function* interleaved<Item>(all: AsyncGenerator<Item>[]): AsyncGenerator<Item> {
  const ask = (generator: AsyncGenerator<Item>): Promise<IteratorResult<Item>> => {
    const next = generator.next();
    next.catch(() => undefined); // It is thrown in its turn.
    return next;
  };
  const asked = all.map(ask);
  try {
    for (let turn = 0; ; turn = (turn + 1) % all.length) {
      const next = await asked[turn];
      if (next.done) return;
      yield next.value;
      asked[turn] = ask(all[turn]);
    }
  } finally {
    await Promise.allSettled(all.map((generator) => generator.return(undefined)));
  }
}

/** Events, by number, that can be awaited before they happen. */
export class Milestones {
  readonly #reached = new Set<number>();
  readonly #waiting = new Set<() => void>();
  #failure?: { reason: unknown };

  reach(number: number): void {
    this.#reached.add(number);
    for (const look of this.#waiting) look();
  }

  /** Every wait for an event that has not happened rejects, now and later. */
  fail(reason: unknown): void {
    this.#failure ??= { reason };
    for (const look of this.#waiting) look();
  }

  async reached(number: number): Promise<void> {
    await new Promise<void>((resolve) => {
      const look = (): void => {
        if (!this.#reached.has(number) && !this.#failure) return;
        this.#waiting.delete(look);
        resolve();
      };
      this.#waiting.add(look);
      look();
    });
    if (!this.#reached.has(number)) throw this.#failure?.reason;
  }
}
