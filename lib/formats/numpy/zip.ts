// The directory of a zip file, after PKWARE's APPNOTE, section 4.3. Unlike an unzip library, this
// tells where an entry lies, so that it can be read by windows or streamed with a limit.
import { corrupt, unsupported } from '../storage/failures.js';
import type { Store } from '../storage/store.js';

export interface ZipEntry {
  name: string;
  deflated: boolean;
  checksum: number;
  size: number;
  storedSize: number;
  position: number;
  comment: string;
}

const END_RECORD = Buffer.from('PK\x05\x06', 'latin1');
const ZIP64_LOCATOR = 0x07064b50;
const DIRECTORY_ENTRY = 0x02014b50;
/** Stands for a number that is in the Zip64 extra field. */
const OVERFLOW = 0xffffffff;

async function readDirectory(file: Store): Promise<Buffer> {
  // The end record is followed by a comment of up to 64 KiB.
  const tail = await file.readUpTo(Math.max(0, file.size - 66000), 66000);
  const end = tail.lastIndexOf(END_RECORD);
  if (end < 0) throw corrupt(file.path, 'it lacks the directory that ends a zip file');
  if (end < 20 || tail.readUInt32LE(end - 20) !== ZIP64_LOCATOR) {
    return file.read(tail.readUInt32LE(end + 16), tail.readUInt32LE(end + 12));
  }
  const record = await file.read(Number(tail.readBigUInt64LE(end - 12)), 56);
  return file.read(Number(record.readBigUInt64LE(48)), Number(record.readBigUInt64LE(40)));
}

/** Replaces each overflowed number by the next one of the Zip64 field. */
function widen(numbers: number[], extra: Buffer): number[] {
  let at = 0;
  while (at + 4 <= extra.length && extra.readUInt16LE(at) !== 1)
    at += 4 + extra.readUInt16LE(at + 2);
  at -= 4;
  return numbers.map((value) =>
    value === OVERFLOW ? Number(extra.readBigUInt64LE((at += 8))) : value,
  );
}

export async function listEntries(file: Store): Promise<ZipEntry[]> {
  const directory = await readDirectory(file);
  const entries: ZipEntry[] = [];
  for (let at = 0; at < directory.length;) {
    const record = directory.subarray(at);
    if (record.readUInt32LE(0) !== DIRECTORY_ENTRY)
      throw corrupt(file.path, 'its directory is garbled');
    const method = record.readUInt16LE(10);
    if (record[8] & 1 || (method !== 0 && method !== 8)) {
      throw unsupported(
        file.path,
        'it is encrypted or unusually compressed',
        'Save it with numpy.savez',
      );
    }
    const nameEnd = 46 + record.readUInt16LE(28);
    const extraEnd = nameEnd + record.readUInt16LE(30);
    const [size, storedSize, start] = widen(
      [24, 20, 42].map((offset) => record.readUInt32LE(offset)),
      record.subarray(nameEnd, extraEnd),
    );
    const local = await file.read(start, 30);
    entries.push({
      name: record.toString('utf8', 46, nameEnd),
      deflated: method === 8,
      checksum: record.readUInt32LE(16),
      size,
      storedSize,
      comment: record.toString('utf8', extraEnd, extraEnd + record.readUInt16LE(32)),
      position: start + 30 + local.readUInt16LE(26) + local.readUInt16LE(28),
    });
    at += extraEnd + record.readUInt16LE(32);
  }
  return entries;
}
