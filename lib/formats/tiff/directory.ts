/** Reads and encodes the directories of TIFF, which EXIF shares, whatever their tags. */
import { corrupt } from '../storage/failures.js';
import { swapBytes } from '../storage/numbers.js';
import { MemoryStore, SMALL_BYTES, type Store } from '../storage/store.js';
import { FIELD, POINTERS, SUB_IFDS, TAGS, type TagName, type TagValue } from './tags.js';

export interface Field {
  type: number;
  /** Little-endian, whatever the file is. */
  bytes: Buffer;
  /** Where they lie in the file that was read. */
  position?: number;
  /** The directory that the field points to. */
  child?: Directory;
}

/** By tag. */
export type Directory = Map<number, Field>;

export interface Form {
  big?: boolean;
  bigEndian?: boolean;
}

/** The bytes in a number of each field type. A rational is two numbers, and 0 is no type. */
const WIDTHS = [0, 1, 1, 2, 4, 4, 1, 1, 2, 4, 4, 4, 8, 4, 0, 0, 8, 8, 8];
const SIGNED = [6, 8, 9, 10, 17];
const REAL = [11, 12];
const RATIONAL = [5, 10];
const POINTER_TYPES = [13, 18];

/** EXIF's directory has a child of its own, and nothing goes deeper. */
const MOST_DEPTH = 2;

function valueBytes(type: number): number {
  return (WIDTHS.at(type) ?? 0) * (RATIONAL.includes(type) ? 2 : 1);
}

export function numbersOf({ type, bytes }: Field): number[] {
  const width = WIDTHS[type];
  const isSigned = SIGNED.includes(type);
  const read = (at: number): number => {
    if (REAL.includes(type)) return width === 4 ? bytes.readFloatLE(at) : bytes.readDoubleLE(at);
    if (width === 8) return Number(isSigned ? bytes.readBigInt64LE(at) : bytes.readBigUInt64LE(at));
    return isSigned ? bytes.readIntLE(at, width) : bytes.readUIntLE(at, width);
  };
  return Array.from({ length: bytes.length / width }, (_, index) => read(index * width));
}

function pack(type: number, values: readonly number[]): Buffer {
  if (type === FIELD.double) return Buffer.from(Float64Array.from(values).buffer);
  if (type === FIELD.long8) return Buffer.from(BigUint64Array.from(values, BigInt).buffer);
  if (type === FIELD.short) return Buffer.from(Uint16Array.from(values).buffer);
  return type === FIELD.opaque ? Buffer.from(values) : Buffer.from(Uint32Array.from(values).buffer);
}

/** Fields for tags that are given by name. Empty ones are left out. */
export function fieldsOf(
  tags: Partial<Record<TagName, TagValue>>,
  { big }: Form = {},
  latin1: readonly string[] = [],
): Directory {
  const fields = (Object.keys(TAGS) as TagName[]).flatMap((name): [number, Field][] => {
    const [tag, declared] = TAGS[name];
    const value = tags[name];
    if (!value?.length) return [];
    if (typeof value === 'string') {
      const bytes = Buffer.from(`${value}\0`, latin1.includes(name) ? 'latin1' : 'utf8');
      return [[tag, { type: FIELD.ascii, bytes }]];
    }
    const type = declared === FIELD.long8 && !big ? FIELD.long : declared;
    return [[tag, { type, bytes: pack(type, value) }]];
  });
  return new Map(fields);
}

/** Walks a file's chain of directories. */
export class DirectoryReader {
  /** Many fields may claim the same bytes, so together they get only so many. */
  private allowance: number;

  private constructor(
    private readonly file: Store,
    readonly form: Form,
    /** Where the next directory lies: 0 after the last. */
    public next = 0,
    /** Where the file says so. */
    public link = form.big ? 8 : 4,
  ) {
    this.allowance = 4 * file.size + SMALL_BYTES;
  }

  static async open(file: Store): Promise<DirectoryReader> {
    const head = await file.readUpTo(0, 16);
    const signature = /^(?:II([*+])\0|MM\0([*+]))/.exec(head.toString('latin1'));
    if (!signature) throw corrupt(file.path, 'it lacks the signature of TIFF');
    const form = { big: signature.includes('+'), bigEndian: signature[0].startsWith('M') };
    const reader = new DirectoryReader(file, form);
    reader.next = reader.integer(head, reader.link, reader.word);
    return reader;
  }

  async read(): Promise<Directory> {
    const { directory, link } = await this.readAt(this.next, 0);
    // Some writers end the file without the last link.
    const bytes = await this.file.readUpTo(link, this.word);
    [this.link, this.next] = [
      link,
      bytes.length < this.word ? 0 : this.integer(bytes, 0, this.word),
    ];
    return directory;
  }

  private get word(): number {
    return this.form.big ? 8 : 4;
  }

  private integer(bytes: Buffer, at: number, width: number): number {
    const { bigEndian } = this.form;
    if (width === 8)
      return Number(bigEndian ? bytes.readBigUInt64BE(at) : bytes.readBigUInt64LE(at));
    return bigEndian ? bytes.readUIntBE(at, width) : bytes.readUIntLE(at, width);
  }

  private take(position: number, length: number): Promise<Buffer> {
    this.file.require(position, length);
    if ((this.allowance -= length) >= 0) return this.file.read(position, length);
    throw corrupt(this.file.path, 'its tags claim more bytes than it has');
  }

  private async readAt(
    offset: number,
    depth: number,
  ): Promise<{ directory: Directory; link: number }> {
    const { word } = this;
    const [countBytes, entryBytes] = [this.form.big ? 8 : 2, 4 + 2 * word];
    const count = this.integer(await this.take(offset, countBytes), 0, countBytes);
    const entries = await this.take(offset + countBytes, count * entryBytes);
    const directory: Directory = new Map();
    for (let at = 0; at < entries.length; at += entryBytes) {
      const [tag, type] = [this.integer(entries, at, 2), this.integer(entries, at + 2, 2)];
      const length = this.integer(entries, at + 4, word) * valueBytes(type);
      const inline = at + 4 + word;
      const position =
        length <= word ? offset + countBytes + inline : this.integer(entries, inline, word);
      // As libtiff does, pass over a tag that makes no sense. One that is needed will be missed.
      if (length === 0 || position + length > this.file.size || directory.has(tag)) continue;
      const bytes =
        length <= word
          ? Buffer.from(entries.subarray(inline, inline + length))
          : await this.take(position, length);
      if (this.form.bigEndian) swapBytes(bytes, WIDTHS[type]);
      const field: Field = { type, bytes, position };
      if (tag !== SUB_IFDS && (POINTERS.includes(tag) || POINTER_TYPES.includes(type))) {
        const child = depth < MOST_DEPTH && this.readAt(numbersOf(field)[0], depth + 1);
        field.child = child ? (await child.catch(() => undefined))?.directory : undefined;
        if (!field.child) continue;
      }
      directory.set(tag, field);
    }
    return { directory, link: offset + countBytes + entries.length };
  }
}

/** The start of a file, up to its first directory. */
export function signatureOf(
  { big, bigEndian }: Form = {},
  preamble: Uint8Array = Buffer.alloc(0),
): Buffer {
  const classic = bigEndian ? '4d4d002a00000008' : '49492a0008000000';
  const wide = bigEndian ? '4d4d002b000800000000000000000010' : '49492b00080000001000000000000000';
  const start = Buffer.concat([Buffer.from(big ? wide : classic, 'hex'), preamble]);
  if (bigEndian) start.writeUInt32BE(start.length, big ? 12 : 4);
  else start.writeUInt32LE(start.length, big ? 8 : 4);
  return start;
}

/** A directory at `position`, followed by its long values, and then by the next one unless it is the last. */
export function encodeDirectory(
  directory: Directory,
  position: number,
  isLast: boolean,
  form: Form = {},
): Buffer {
  const word = form.big ? FIELD.long8 : FIELD.long;
  const wordBytes = WIDTHS[word];
  const ordered = (type: number, bytes: Buffer): Buffer => {
    const copy = form.bigEndian ? Buffer.from(bytes) : bytes;
    if (form.bigEndian) swapBytes(copy, WIDTHS[type]);
    return copy;
  };
  const integers = (type: number, ...values: number[]): Buffer => ordered(type, pack(type, values));
  const entries = [integers(form.big ? word : FIELD.short, directory.size)];
  const longValues: Buffer[] = [];
  let end = position + entries[0].length + directory.size * (4 + 2 * wordBytes) + wordBytes;
  for (const [tag, field] of [...directory].sort(([a], [b]) => a - b)) {
    const type = field.child ? word : field.type;
    const bytes = field.child
      ? encodeDirectory(field.child, end, true, form)
      : ordered(type, field.bytes);
    const count = field.child ? 1 : bytes.length / valueBytes(type);
    entries.push(integers(FIELD.short, tag, type), integers(word, count));
    if (bytes.length <= wordBytes) {
      entries.push(Buffer.concat([bytes], wordBytes));
      continue;
    }
    const padded = Buffer.concat([bytes], bytes.length + (bytes.length % 2));
    entries.push(integers(word, end));
    longValues.push(padded);
    end += padded.length;
  }
  return Buffer.concat([...entries, integers(word, isLast ? 0 : end), ...longValues]);
}

/** A TIFF of one directory and no picture. EXIF has this form, and so do the tags that are carried. */
export function toBlock(directory: Directory, { bigEndian }: Form = {}): Buffer {
  const signature = signatureOf({ bigEndian });
  return Buffer.concat([
    signature,
    encodeDirectory(directory, signature.length, true, { bigEndian }),
  ]);
}

export async function fromBlock(block: Buffer): Promise<Directory> {
  return (await DirectoryReader.open(new MemoryStore('the metadata', block))).read();
}
