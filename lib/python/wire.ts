/**
 * Messages to and from the Python client, whose side is python/src/tctv/_wire.py. Each is the word
 * `tctv`, a 32-bit length, that much JSON, and then the bytes of the arrays that the JSON names.
 */
import type { Writable } from 'node:stream';
import { TctvError } from '../core/errors.js';
import { entryCount } from '../core/tensor.js';
import { NUMBER_TYPES, type Dtype } from '../formats/storage/numbers.js';

const SIGNATURE = 'tctv';
const HEAD_BYTES = 8;

/** A write of 2 GiB or more fails. */
const WRITE_BYTES = 64 << 20;

/** A row-major array of little-endian numbers. */
export class Packed {
  constructor(
    readonly dtype: Dtype,
    readonly shape: readonly number[],
    readonly bytes: Uint8Array,
  ) {}
}

/** What stands in the JSON for a value that it cannot hold. */
interface Tagged {
  $number?: string;
  $array?: Dtype;
  shape: number[];
}

/** Cuts a stream into pieces of the lengths that are asked for. */
class Pieces {
  #rest: Uint8Array = new Uint8Array(0);

  constructor(private readonly chunks: AsyncIterator<Uint8Array, unknown>) {}

  /** Takes so many bytes, into `target` if it is not empty. False if the stream ends first. */
  async take(target: Uint8Array, length = target.length): Promise<boolean> {
    for (let done = 0; done < length;) {
      if (this.#rest.length === 0) {
        const next = await this.chunks.next();
        if (next.done) return false;
        this.#rest = next.value;
      }
      const part = this.#rest.subarray(0, length - done);
      if (target.length > 0) target.set(part, done);
      this.#rest = this.#rest.subarray(part.length);
      done += part.length;
    }
    return true;
  }
}

/** Yields each message, with a refusal if one of its arrays could not be held. */
export async function* receive(
  stream: AsyncIterable<Uint8Array>,
): AsyncGenerator<{ message: unknown; refusal?: TctvError }> {
  const pieces = new Pieces(stream[Symbol.asyncIterator]());
  const head = Buffer.alloc(HEAD_BYTES);
  while (await pieces.take(head)) {
    const text = Buffer.alloc(head.readUInt32LE(SIGNATURE.length));
    if (!(await pieces.take(text))) return;
    const arrays: [Uint8Array, number][] = [];
    let refusal: TctvError | undefined;
    const message: unknown = JSON.parse(text.toString(), (_, value: Tagged | null) => {
      if (value?.$number) return Number(value.$number);
      if (!value?.$array) return value;
      const length = entryCount(value.shape) * NUMBER_TYPES[value.$array].bytes;
      let bytes = new Uint8Array(0);
      try {
        bytes = new Uint8Array(length);
      } catch {
        refusal = new TctvError(
          'TOO_LARGE',
          `Node ${process.versions.node} cannot hold an array of ${Math.ceil(length / 1e6)} MB. Save it, and use recoverFile, which works by windows.`,
        );
      }
      arrays.push([bytes, length]);
      return new Packed(value.$array, value.shape, bytes);
    });
    for (const [bytes, length] of arrays) if (!(await pieces.take(bytes, length))) return;
    yield { message, refusal };
  }
}

/** Queues the whole message at once, so that two never mix. Resolves when its arrays may be freed. */
export function send(stream: Writable, message: object): Promise<void> {
  const arrays: Uint8Array[] = [];
  const json = JSON.stringify(message, (_, value: unknown) => {
    if (!(value instanceof Packed)) return value;
    arrays.push(value.bytes);
    return { $array: value.dtype, shape: value.shape };
  });
  const text = Buffer.from(json);
  const head = Buffer.alloc(HEAD_BYTES, SIGNATURE);
  head.writeUInt32LE(text.length, SIGNATURE.length);
  const parts: Uint8Array[] = [Buffer.concat([head, text])];
  for (const bytes of arrays)
    for (let at = 0; at < bytes.length; at += WRITE_BYTES)
      parts.push(bytes.subarray(at, at + WRITE_BYTES));
  return new Promise((resolve) => {
    for (const part of parts)
      stream.write(part, part === parts.at(-1) ? () => resolve() : undefined);
  });
}
