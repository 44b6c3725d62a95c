/** The application segments and comments of JPEG. */
import { bytesIn, extra, unkept } from '../carry/extras.js';
import type { Extra } from '../common/metadata.js';
import {
  bigEndian,
  EXIF_PREFIX,
  exifExtra,
  startsWith,
  xmpExtra,
  type Container,
  type Contents,
} from './container.js';

const MARKER = { app0: 0xe0, app1: 0xe1, app15: 0xef, comment: 0xfe, scan: 0xda, end: 0xd9 };
const XMP_PREFIX = 'http://ns.adobe.com/xap/1.0/\0';
const PREFIXES: Partial<Record<string, string>> = { exif: EXIF_PREFIX, xmp: XMP_PREFIX };
const MOST_BYTES = 65533;
const JFIF_PREFIX = 'JFIF\0';
const PHOTOSHOP_PREFIX = 'Photoshop 3.0\0';
const PHOTOSHOP_THUMBNAILS = [0x409, 0x40c];

/** A thumbnail, the colour profile, which is carried apart, and how the old pixels were coded. */
const REMADE = ['JFXX\0', 'ICC_PROFILE\0', 'Adobe'];

/** The segments before the first scan. */
function* segmentsOf(bytes: Buffer): Generator<{ marker: number; data: Buffer; start: number }> {
  for (let start = bytes.indexOf(0xff, 2); start > 0 && start + 4 <= bytes.length;) {
    const marker = bytes[start + 1];
    if (marker === MARKER.scan) return;
    // Any number of bytes may pad the way to a marker.
    const isPadding = marker === 0xff || marker === 0;
    const end = isPadding ? start + 1 : start + 2 + bytes.readUInt16BE(start + 2);
    if (!isPadding) yield { marker, data: bytes.subarray(start + 4, end), start };
    start = bytes.indexOf(0xff, end);
  }
}

function segment(marker: number, prefix: string, ...data: Buffer[]): Buffer {
  const body = Buffer.concat([Buffer.from(prefix, 'latin1'), ...data]);
  return Buffer.concat([Buffer.of(0xff, marker), bigEndian(2, body.length + 2), body]);
}

/** Photoshop's resources hold the IPTC caption, and a thumbnail of the damaged picture. */
function withoutThumbnail(data: Buffer): Buffer {
  const kept = [data.subarray(0, PHOTOSHOP_PREFIX.length)];
  let at = PHOTOSHOP_PREFIX.length;
  while (at + 12 <= data.length && startsWith(data.subarray(at), '8BIM')) {
    const sizeAt = at + 6 + 2 * Math.ceil((data[at + 6] + 1) / 2);
    if (sizeAt + 4 > data.length) break;
    const resource = data.subarray(
      at,
      (at = sizeAt + 4 + 2 * Math.ceil(data.readUInt32BE(sizeAt) / 2)),
    );
    if (at > data.length || !PHOTOSHOP_THUMBNAILS.includes(resource.readUInt16BE(4)))
      kept.push(resource);
  }
  return Buffer.concat([...kept, data.subarray(at)]);
}

function extraIn(marker: number, data: Buffer): Extra {
  if (startsWith(data, EXIF_PREFIX)) return exifExtra(data);
  if (startsWith(data, XMP_PREFIX)) return xmpExtra(data.subarray(XMP_PREFIX.length));
  if (startsWith(data, 'MPF\0')) return unkept('the further pictures inside, such as a gain map');
  if (startsWith(data, PHOTOSHOP_PREFIX))
    return extra(`jpeg:${marker}`, 'the IPTC and Photoshop data', withoutThumbnail(data));
  const name = marker === MARKER.comment ? 'the comment' : `the segment APP${marker - MARKER.app0}`;
  return extra(`jpeg:${marker}`, name, data);
}

export const jpeg: Container = {
  holds: ({ id, data = '' }) =>
    Buffer.byteLength(data, 'base64') + (PREFIXES[id]?.length ?? 0) <= MOST_BYTES,
  read(bytes) {
    const contents: Contents = { extras: [] };
    for (const { marker, data } of segmentsOf(bytes)) {
      const isApplication = marker >= MARKER.app0 && marker <= MARKER.app15;
      if (
        isApplication
          ? REMADE.some((prefix) => startsWith(data, prefix))
          : marker !== MARKER.comment
      )
        continue;
      if (!startsWith(data, JFIF_PREFIX) || data.length < 12) {
        contents.extras.push(extraIn(marker, data));
        continue;
      }
      const [unit, x, y] = [data[7], data.readUInt16BE(8), data.readUInt16BE(10)];
      const perInch = unit === 2 ? 2.54 : 1;
      if (unit !== 0) contents.resolution = [x * perInch, y * perInch];
      else if (x !== y)
        contents.extras.push(
          extra(`jpeg:${marker}`, 'the pixel aspect', Buffer.concat([data.subarray(0, 12)], 14)),
        );
    }
    const end = bytes.findLastIndex((byte) => byte !== 0);
    if (bytes[end - 1] !== 0xff || bytes[end] !== MARKER.end)
      contents.extras.push(unkept("what follows the picture, such as a clip or GDAL's mask"));
    const exif = contents.extras.find(({ id }) => id === 'exif');
    return {
      ...contents,
      extras: contents.extras.map((part) =>
        part.id === 'exif' && part !== exif ? unkept('a second block of EXIF') : part,
      ),
    };
  },
  write(encoded, { extras, resolution }) {
    const own = [...segmentsOf(encoded)].find(({ marker }) => marker !== MARKER.app0);
    const density =
      resolution &&
      segment(MARKER.app0, `${JFIF_PREFIX}\x01\x02\x01`, bigEndian(2, ...resolution, 0));
    const segments = extras.map((part) => {
      const prefix = PREFIXES[part.id];
      return segment(
        prefix ? MARKER.app1 : Number(part.id.slice('jpeg:'.length)),
        prefix ?? '',
        bytesIn(part),
      );
    });
    return [
      encoded.subarray(0, 2),
      ...(density ? [density] : []),
      ...segments,
      encoded.subarray(own?.start ?? 2),
    ];
  },
};
