/**
 * Bytes that windows pass through, one after another. A new array for each would be quick to make,
 * but V8 collects the whole heap after every 64 MB of them.
 */
import type { NumericArray } from './tensor.js';

/** Enough for half a million entries of any type. Pages that are never touched cost nothing. */
const ROOM_BYTES = 4 << 20;

/** An idle process gives them up after so long. */
const IDLE_MILLISECONDS = 2000;

const spare: Uint8Array[] = [];
let expiry: NodeJS.Timeout | undefined;

function giveBack(bytes: Uint8Array): void {
  spare.push(bytes);
  expiry = expiry?.refresh() ?? setTimeout(() => spare.splice(0), IDLE_MILLISECONDS).unref();
}

/** The contents are arbitrary. Nothing may use them once they are given back. */
export function borrowRoom(): { bytes: Uint8Array } & Disposable {
  const bytes = spare.pop() ?? new Uint8Array(ROOM_BYTES);
  return { bytes, [Symbol.dispose]: () => giveBack(bytes) };
}

/** The start of a room, if it is long enough. */
export function partOf(room: Uint8Array | undefined, length: number): Buffer | undefined {
  return room && room.length >= length
    ? Buffer.from(room.buffer, room.byteOffset, length)
    : undefined;
}

/** An array of another's type, at the start of a room if that is long enough. */
export function arrayLike<Data extends NumericArray>(
  like: Data,
  count: number,
  room?: Uint8Array,
): Data {
  // By tag, since the constructor may be a subclass's, such as Buffer.
  const Type = globalThis[(like as Float64Array)[Symbol.toStringTag]];
  const bytes = partOf(room, count * like.BYTES_PER_ELEMENT);
  return (
    bytes ? new Type(bytes.buffer as ArrayBuffer, bytes.byteOffset, count) : new Type(count)
  ) as Data;
}
