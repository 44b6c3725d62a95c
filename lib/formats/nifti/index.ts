/** NIfTI volumes: single files and pairs, plain or gzipped. */
import { basename } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { among, sharedCalibration } from '../carry/extras.js';
import type { Reader, Writer } from '../common/format.js';
import { findSiblings, withExtension } from '../common/header-pair.js';
import { extensionOf } from '../common/recognise.js';
import { compress, Deflated } from '../storage/deflate.js';
import { cannotHold, corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { endOf } from '../storage/raw-array.js';
import { fill, SMALL_BYTES, type Store } from '../storage/store.js';
import { describeArray, LONGEST_FIXED_HEADER, parseHeader, TYPES } from './header.js';

interface Part {
  file: Store;
  deflated?: Deflated;
  head(length: number): Promise<Buffer>;
}

/** Browsers unpack downloads without renaming them, so the content decides what is gzipped. */
async function openPart(input: Input, path: string): Promise<Part> {
  const file = await input.open(path);
  const isGzipped = (await file.readUpTo(0, 3)).toString('hex') === '1f8b08';
  const deflated = isGzipped ? new Deflated(file, 'gzip') : undefined;
  return { file, deflated, head: (length) => deflated?.head(length) ?? file.readUpTo(0, length) };
}

async function halfOfPair(path: string, extension: '.hdr' | '.img'): Promise<string> {
  const own = extensionOf(path);
  if (own.startsWith(extension)) return path;
  const stem = basename(path).slice(0, -own.length);
  const found = (await findSiblings(path, stem, [extension, `${extension}.gz`])).at(0);
  if (found !== undefined) return found;
  throw new TctvError(
    'FILE_NOT_FOUND',
    `${path} is half of a NIfTI pair. Put ${stem}${extension} beside it.`,
  );
}

function namesPair(path: string): boolean {
  return !extensionOf(path).startsWith('.nii');
}

export const reader: Reader = {
  async open(input) {
    const { path, signal } = input;
    const first = await openPart(input, namesPair(path) ? await halfOfPair(path, '.hdr') : path);
    const header = parseHeader(await first.head(LONGEST_FIXED_HEADER), path);
    const { layout, isPair } = header;
    if (layout.offset > SMALL_BYTES)
      throw corrupt(path, `its header claims to be ${layout.offset} bytes long`);
    const { file, deflated } = isPair
      ? await openPart(input, await halfOfPair(path, '.img'))
      : first;
    deflated?.require(endOf(layout));
    return {
      source: deflated
        ? input.unpacked(layout, ({ store }) => fill(store, deflated.chunks(), file.path, signal))
        : input.array(file, layout),
      metadata: header.describe(await first.head(isPair ? SMALL_BYTES : layout.offset)),
    };
  },
};

export const writer: Writer = {
  capacity(path, { shape, metadata }) {
    if (shape.length > 7) throw cannotHold(path, shape, 'NIfTI holds up to seven axes');
    if (namesPair(path) && extensionOf(path).endsWith('.gz')) {
      throw new TctvError(
        'UNSUPPORTED_FORMAT',
        `Cannot write ${path}: tctv does not compress pairs. Write .nii.gz.`,
      );
    }
    const files = namesPair(path) ? ['.img', '.hdr'].map((it) => withExtension(path, it)) : [path];
    const keeps = among('nifti', 'affine', sharedCalibration(metadata) && 'calibration');
    // It is gathered by rows and then transposed, before any compression.
    const diskCopies = extensionOf(path).endsWith('.gz') ? 3 : 2;
    return { dtypes: TYPES.dtypes, recordsScaling: true, files, keeps, diskCopies };
  },
  async begin(output, staging) {
    const { path, files } = output;
    const [layout, header] = describeArray(output, namesPair(path));
    if (namesPair(path)) {
      await staging.save(files[1], [header]);
      return { array: await staging.array(files[0], layout) };
    }
    if (extensionOf(path) === '.nii') return { array: await staging.array(path, layout, header) };
    const array = await staging.spool(layout, header);
    return { array, finish: () => staging.save(path, compress(array.store.chunks(), 'gzip')) };
  },
};
