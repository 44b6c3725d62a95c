/** Makes EXIF and XMP true of a picture that has been turned upright and will be repaired. */
import { bytesIn, extra, unkept } from '../carry/extras.js';
import type { Extra } from '../common/metadata.js';
import { editXml, elementsIn, encodingOf, removeAll } from '../common/xml.js';
import { MemoryStore } from '../storage/store.js';
import { resolutionIn } from '../tiff/carried.js';
import { DirectoryReader, numbersOf, type Directory, type Field } from '../tiff/directory.js';
import { FIELD, POINTERS, TAGS } from '../tiff/tags.js';
import type { Contents } from './container.js';

const THUMBNAIL = { start: 513, length: 514 };
const PIXEL_DIMENSIONS = [40962, 40963];

/** Orientations from this one on exchange rows and columns. */
const FIRST_SIDEWAYS = 5;

/** Edits the block in place, since makers' notes hold positions within it. */
async function editExif(
  block: Buffer,
  orientation: number,
): Promise<{ block: Buffer; tags: Directory }> {
  const reader = await DirectoryReader.open(new MemoryStore('EXIF', block));
  const tags = await reader.read();
  const set = (field: Field | undefined, values: readonly number[]): void => {
    if (field?.position === undefined || field.type === FIELD.double) return;
    const width = field.bytes.length / values.length;
    for (const [index, value] of values.entries())
      block[reader.form.bigEndian ? 'writeUIntBE' : 'writeUIntLE'](
        value,
        field.position + index * width,
        width,
      );
  };
  const exchange = (directory: Directory | undefined, pair: readonly number[]): void => {
    const [a, b] = pair.map((tag) => directory?.get(tag));
    if (!a || !b) return;
    set(a, numbersOf(b));
    set(b, numbersOf(a));
  };
  if (orientation > 1) set(tags.get(TAGS.Orientation[0]), [1]);
  if (orientation >= FIRST_SIDEWAYS) {
    exchange(tags, [TAGS.ImageWidth[0], TAGS.ImageLength[0]]);
    exchange(tags, [TAGS.XResolution[0], TAGS.YResolution[0]]);
    exchange(tags.get(POINTERS[0])?.child, PIXEL_DIMENSIONS);
  }
  if (reader.next === 0) return { block, tags };

  // The second directory is a thumbnail, which would still show what the repair takes away.
  const { link } = reader;
  const thumbnail = await reader.read().catch(() => undefined);
  const [start, length] = Object.values(THUMBNAIL).map((tag) => {
    const field = thumbnail?.get(tag);
    return field ? numbersOf(field)[0] : NaN;
  });
  block.fill(0, link, link + 4);
  if (!(start > link && start + length <= block.length)) return { block, tags };
  block.fill(0, start, start + length);
  return { block: start + length === block.length ? block.subarray(0, start) : block, tags };
}

const XMP_ORIENTATION = 'tiff:Orientation';

function editXmp(part: Extra, orientation: number): Extra {
  const bytes = bytesIn(part);
  const encoding = encodingOf(bytes);
  const text = editXml(bytes.toString(encoding), (document) => {
    removeAll(elementsIn(document, 'Thumbnails'));
    if (orientation <= 1) return;
    // A property is either an element or an attribute.
    for (const element of elementsIn(document, '*')) {
      if (element.tagName === XMP_ORIENTATION) element.textContent = '1';
      if (element.hasAttribute(XMP_ORIENTATION)) element.setAttribute(XMP_ORIENTATION, '1');
    }
  });
  return extra(part.id, part.name, Buffer.from(text, encoding));
}

export async function upright(contents: Contents, orientation: number): Promise<Contents> {
  let { resolution } = contents;
  const extras: Extra[] = [];
  for (const part of contents.extras) {
    if (part.id !== 'exif') {
      extras.push(part.id === 'xmp' ? editXmp(part, orientation) : part);
      continue;
    }
    const edited = await editExif(bytesIn(part), orientation).catch(() => undefined);
    extras.push(
      edited ? extra(part.id, part.name, edited.block) : unkept('the EXIF tags, which are damaged'),
    );
    resolution ??= edited && resolutionIn(edited.tags);
  }
  const isSideways = orientation >= FIRST_SIDEWAYS;
  return {
    extras,
    resolution: resolution && isSideways ? [resolution[1], resolution[0]] : resolution,
  };
}
