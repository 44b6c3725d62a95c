/** Works on so many items at a time. After a failure no more are begun, and it throws once the others have ended. */
export async function fewAtOnce<Item>(
  items: Iterable<Item>,
  count: number,
  work: (item: Item) => Promise<unknown>,
): Promise<void> {
  const waiting = items[Symbol.iterator]();
  const failures: unknown[] = [];
  const hand = async (): Promise<void> => {
    for (let next = waiting.next(); !next.done && failures.length === 0; next = waiting.next())
      await work(next.value).catch((error: unknown) => failures.push(error));
  };
  await Promise.all(Array.from({ length: count }, hand));
  if (failures.length > 0) throw failures[0];
}
