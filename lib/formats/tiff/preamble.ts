/** What programs put between a TIFF's signature and its first directory. */
import { unkept } from '../carry/extras.js';
import type { Extra } from '../common/metadata.js';
import type { Store } from '../storage/store.js';
import { signatureOf, type Form } from './directory.js';

const PREAMBLE_BYTES = 256;

/** By the number that they start with. They hold positions in the file, and cannot be moved. */
const PRIVATE_BLOCKS = new Map([
  [54773648, "Micro-Manager's summary and index"],
  [483729, "Micro-Manager's summary"],
  [117637889, "ScanImage's header"],
]);

export async function readPreamble(
  file: Store,
  form: Form,
): Promise<{ extras: Extra[]; cloudOptimised?: true }> {
  const bytes = await file.readUpTo(signatureOf(form).length, PREAMBLE_BYTES);
  const start = bytes.length < 4 ? 0 : form.bigEndian ? bytes.readUInt32BE() : bytes.readUInt32LE();
  const name = PRIVATE_BLOCKS.get(start);
  const declares = /^GDAL_STRUCTURAL_METADATA_SIZE.*LAYOUT=IFDS_BEFORE_DATA/s.test(
    bytes.toString('latin1'),
  );
  return { extras: name ? [unkept(name)] : [], cloudOptimised: declares || undefined };
}

/** How GDAL knows a cloud-optimised GeoTIFF. The space is room for its NO to become YES. */
export function cogPreamble(interleavesMask: boolean): Buffer {
  const text =
    'LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n' +
    'BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ' +
    (interleavesMask ? 'MASK_INTERLEAVED_WITH_IMAGERY=YES\n' : '');
  const whole = `GDAL_STRUCTURAL_METADATA_SIZE=${String(text.length).padStart(6, '0')} bytes\n${text}`;
  // A directory starts at an even position.
  return Buffer.concat([Buffer.from(whole)], whole.length + (whole.length % 2));
}

/** The bytes before a block of such a file, and after it. */
export const COG_FRAME_BYTES = 4;

export function cogFramed(block: Buffer): Buffer {
  const size = Buffer.alloc(COG_FRAME_BYTES);
  size.writeUInt32LE(block.length);
  return Buffer.concat([size, block, block.subarray(-COG_FRAME_BYTES)]);
}
