/** The locks of a job in a bucket. An object cannot be touched, so its owner writes it again with a new count. */
import { randomUUID } from 'node:crypto';
import { Bucket } from '../../formats/storage/remote/bucket.js';
import type { Locks } from './lock.js';

export function bucketLocks(): Locks {
  // No abort stops a lock from being given back.
  const bucket = new Bucket({});
  const token = randomUUID();
  let beat = 0;
  const contentFor = (owner: object): Buffer =>
    Buffer.from(JSON.stringify({ ...owner, token, beat: beat++ }));
  return {
    heartbeatMilliseconds: 1000,
    async names(folder) {
      const names: string[] = [];
      for await (const { key } of bucket.list(folder)) names.push(key);
      return names;
    },
    async inspect(path) {
      const text = (await bucket.read(path))?.bytes.toString();
      return text === undefined ? undefined : { text, touched: text };
    },
    // An earlier try may have got through, and only its answer have been lost.
    create: async (path, owner) =>
      (await bucket.putIfAbsent(path, [contentFor(owner)])) ||
      String((await bucket.read(path))?.bytes).includes(token),
    touch: (path, owner) => bucket.put(path, [contentFor(owner)]),
    remove: (path) => bucket.remove(path),
  };
}
