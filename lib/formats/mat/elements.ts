/** Reads the data elements of a version 5 file. */
import { corrupt } from '../storage/failures.js';
import { TRANSFER_BYTES } from '../storage/store.js';

/** A data element of a version 5 file: a type and a length, then the data, padded to 8 bytes. */
export interface Element {
  type: number;
  position: number;
  length: number;
  /** Where the next element starts. */
  end: number;
}

export interface Bytes {
  readonly path: string;
  read(position: number, length: number): Promise<Buffer>;
}

/** A stream as bytes that may be read at positions that never go back. */
export class ForwardBytes implements Bytes {
  private held: Buffer = Buffer.alloc(0);
  private start = 0;

  constructor(
    private readonly chunks: AsyncIterator<Buffer, unknown>,
    readonly path: string,
    private readonly signal?: AbortSignal,
  ) {}

  async read(position: number, length: number): Promise<Buffer> {
    while (this.start + this.held.length < position + length) {
      this.signal?.throwIfAborted();
      const next = await this.chunks.next();
      if (next.done) throw corrupt(this.path, 'a variable ends too early');
      const passed = Math.min(this.held.length, position - this.start);
      this.held = Buffer.concat([this.held.subarray(passed), next.value]);
      this.start += passed;
    }
    return Buffer.from(this.held.subarray(position - this.start, position - this.start + length));
  }
}

export class ElementReader {
  constructor(
    private readonly bytes: Bytes,
    private readonly bigEndian: boolean,
  ) {}

  /** The element at a position, which must lie within its parent. */
  async at(position: number, parent?: Element): Promise<Element> {
    const [type, length] = this.toIntegers(await this.bytes.read(position, 8));
    // Up to four bytes may share the tag, with their count in the upper half of the type.
    const isSmall = type > 0xffff;
    const element = isSmall
      ? { type: type & 0xffff, position: position + 4, length: type >>> 16, end: position + 8 }
      : { type, position: position + 8, length, end: position + 8 + 8 * Math.ceil(length / 8) };
    if (element.position + element.length > Math.min(element.end, parent?.end ?? Infinity)) {
      throw corrupt(this.bytes.path, 'a part of a variable claims more bytes than the whole');
    }
    return element;
  }

  async integers(element: Element): Promise<number[]> {
    return this.toIntegers(await this.content(element));
  }

  async text(element: Element): Promise<string> {
    return (await this.content(element)).toString('latin1');
  }

  private content({ position, length }: Element): Promise<Buffer> {
    if (length > TRANSFER_BYTES)
      throw corrupt(this.bytes.path, `a name or shape claims ${length} bytes`);
    return this.bytes.read(position, length);
  }

  private toIntegers(bytes: Buffer): number[] {
    return Array.from({ length: bytes.length >> 2 }, (_, i) =>
      this.bigEndian ? bytes.readUInt32BE(4 * i) : bytes.readUInt32LE(4 * i),
    );
  }
}
