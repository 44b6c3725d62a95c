/** Encodes the directory of a TIFF page. */
import { FIELD, TAGS, type FieldType, type TagName, type TagValue } from './tags.js';

export type Directory = Partial<Record<TagName, TagValue>>;

/** Little-endian, with the first directory straight after. */
export const SIGNATURES = {
  classic: Buffer.from('49492a0008000000', 'hex'),
  big: Buffer.from('49492b00080000001000000000000000', 'hex'),
};

function encodeValues(type: FieldType, value: TagValue): Buffer {
  if (typeof value === 'string') return Buffer.from(`${value}\0`);
  if (type === FIELD.double) return Buffer.from(Float64Array.from(value).buffer);
  if (type === FIELD.long8) return Buffer.from(BigUint64Array.from(value, BigInt).buffer);
  if (type === FIELD.short) return Buffer.from(Uint16Array.from(value).buffer);
  return type === FIELD.opaque ? Buffer.from(value) : Buffer.from(Uint32Array.from(value).buffer);
}

/** A directory at `position`, followed by its long values, and then by the next one unless it is the last. */
export function encodeDirectory(
  directory: Directory,
  position: number,
  isLast: boolean,
  big: boolean,
): Buffer {
  const word = big ? FIELD.long8 : FIELD.long;
  const wordBytes = big ? 8 : 4;
  const names = (Object.keys(TAGS) as TagName[]).filter((name) => directory[name]?.length);
  const entries = [encodeValues(big ? word : FIELD.short, [names.length])];
  const longValues: Buffer[] = [];
  let end = position + entries[0].length + names.length * (4 + 2 * wordBytes) + wordBytes;
  for (const name of names) {
    const [tag, declared] = TAGS[name];
    const type = declared === FIELD.long8 ? word : declared;
    const value = directory[name] ?? [];
    const bytes = encodeValues(type, value);
    const count =
      type === FIELD.ascii
        ? bytes.length
        : type === FIELD.rational
          ? value.length / 2
          : value.length;
    entries.push(encodeValues(FIELD.short, [tag, type]), encodeValues(word, [count]));
    if (bytes.length <= wordBytes) {
      entries.push(Buffer.concat([bytes], wordBytes));
      continue;
    }
    const padded = Buffer.concat([bytes], bytes.length + (bytes.length % 2));
    entries.push(encodeValues(word, [end]));
    longValues.push(padded);
    end += padded.length;
  }
  return Buffer.concat([...entries, encodeValues(word, [isLast ? 0 : end]), ...longValues]);
}
