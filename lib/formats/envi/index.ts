/** ENVI: a header of text beside a file of raw numbers. */
import { TctvError } from '../../core/errors.js';
import { among, PER_BAND } from '../carry/extras.js';
import type { Reader, Writer } from '../common/format.js';
import {
  findHeader,
  findSiblings,
  isHeader,
  stemOf,
  withExtension,
} from '../common/header-pair.js';
import { extensionOf } from '../common/recognise.js';
import { Deflated } from '../storage/deflate.js';
import { cannotHold, complexNumbers, unsupported } from '../storage/failures.js';
import { TypeCodes } from '../storage/numbers.js';
import type { Places } from '../storage/places.js';
import { endOf, type Layout } from '../storage/raw-array.js';
import { fill, SMALL_BYTES } from '../storage/store.js';
import { encoderFor, readText } from '../storage/text.js';
import { describe, descriptiveFields, translatedGrid, unusualNodata } from './fields.js';
import { EnviHeader, formatHeader } from './header.js';

const TYPES = new TypeCodes({
  uint8: 1,
  int16: 2,
  int32: 3,
  float32: 4,
  float64: 5,
  uint16: 12,
  uint32: 13,
  int64: 14,
  uint64: 15,
});
const COMPLEX_TYPES = [6, 9];

/** Rows, columns and bands, from the slowest in the file to the fastest. */
const ORDERS = { bsq: [2, 0, 1], bil: [0, 2, 1], bip: [0, 1, 2] };
type Interleave = keyof typeof ORDERS;

const DATA_EXTENSIONS = [
  '',
  '.img',
  '.dat',
  '.raw',
  '.bsq',
  '.bil',
  '.bip',
  '.bin',
  '.cube',
  '.envi',
  '.hyspex',
];

function isInterleave(name: string | undefined): name is Interleave {
  return name !== undefined && Object.hasOwn(ORDERS, name);
}

function orderOf(interleave: Interleave, shape: readonly number[]): number[] {
  return ORDERS[interleave].filter((axis) => axis < shape.length);
}

async function findData(header: string, size: number, places: Places): Promise<string> {
  const named = await findSiblings(header, stemOf(header), DATA_EXTENSIONS, places);
  const sizes = await Promise.all(named.map(async (path) => (await places.probe(path))?.size));
  const fitting = named.filter((_, index) => sizes[index] === size);
  const found = fitting.length > 0 ? fitting : named;
  if (found.length === 1) return found[0];
  throw found.length > 1
    ? new TctvError(
        'AMBIGUOUS_FILE',
        `${header} could describe ${found.join(' or ')}. Give the data file instead of the header.`,
      )
    : new TctvError(
        'FILE_NOT_FOUND',
        `The data file of ${header} is missing. Put it beside the header as ${stemOf(header)}.img, or give the data file itself.`,
      );
}

function takeLayout(header: EnviHeader, path: string): Layout & { interleave: Interleave } {
  const [rows, columns, bands] = ['lines', 'samples', 'bands'].map((name) =>
    header.takeInteger(name),
  );
  const shape = bands === 1 ? [rows, columns] : [rows, columns, bands];
  const code = header.takeInteger('data type');
  if (COMPLEX_TYPES.includes(code)) throw complexNumbers(path);
  const dtype = TYPES.dtype(code);
  if (!dtype) throw header.badField('data type', String(code), 'one of 1 to 5 and 12 to 15');
  const interleave = header.take('interleave')?.toLowerCase() ?? (bands === 1 ? 'bsq' : undefined);
  if (!isInterleave(interleave)) throw header.badField('interleave', interleave, 'bsq, bil or bip');
  const byteOrder = header.takeInteger('byte order', 0);
  if (byteOrder > 1) throw header.badField('byte order', String(byteOrder), '0 or 1');
  if (['major', 'minor'].some((size) => /[1-9]/.test(header.take(`${size} frame offsets`) ?? ''))) {
    throw unsupported(
      path,
      'it has padding between frames',
      'Convert it with gdal_translate -of ENVI',
    );
  }
  const offset = header.takeInteger('header offset', 0);
  return {
    shape,
    dtype,
    interleave,
    order: orderOf(interleave, shape),
    offset,
    bigEndian: byteOrder === 1,
  };
}

export const reader: Reader = {
  async open(input) {
    const { path, places, signal } = input;
    const headerPath = await findHeader(path, places);
    if (headerPath === undefined) {
      throw new TctvError(
        'FILE_NOT_FOUND',
        `${path} is raw data, and its header is missing. Put the ENVI header beside it as ${stemOf(path)}.hdr.`,
      );
    }
    const headerFile = await input.open(headerPath);
    const text = headerFile.size > SMALL_BYTES ? undefined : await readText(headerFile, signal);
    const lines = text?.lines ?? [];
    if (!lines.some((line) => /^\s*ENVI/i.test(line))) {
      throw unsupported(
        headerPath,
        'it is neither an ENVI nor a NIfTI header',
        'An ENVI header starts with the word ENVI',
      );
    }
    const header = new EnviHeader(lines, headerPath);
    const layout = takeLayout(header, path);
    const size = endOf(layout);
    const isGzipped = header.takeInteger('file compression', 0) === 1;
    const metadata = describe(header, layout, text?.encoding);
    const file = await input.open(isHeader(path) ? await findData(path, size, places) : path);
    if (isGzipped) {
      const deflated = new Deflated(file, 'gzip');
      deflated.require(size);
      const source = input.unpacked(layout, ({ store }) =>
        fill(store, deflated.chunks(), file.path, signal),
      );
      return { source, metadata };
    }
    const source = input.array(file, layout);
    // Some writers pad a file, but room for another band means that the header is wrong.
    if (file.size >= size + endOf({ shape: layout.shape.slice(0, 2), dtype: layout.dtype })) {
      throw new TctvError(
        'CORRUPT_FILE',
        `${headerPath} describes ${size} bytes, but ${file.path} has ${file.size}. Correct its samples, lines, bands, data type or header offset.`,
      );
    }
    return { source, metadata };
  },
};

/** x.img for x.hdr, and x.bsq for x.bsq.hdr. */
function dataFileFor(header: string): string {
  const bare = withExtension(header, '');
  return DATA_EXTENSIONS.includes(extensionOf(bare), 1) ? bare : withExtension(header, '.img');
}

export const writer: Writer = {
  async capacity(path, { shape, metadata }) {
    if (shape.length > 3) throw cannotHold(path, shape, 'ENVI holds rows, columns and bands');
    // An existing header such as x.img.hdr is replaced, or it would go on describing the new data.
    const files = isHeader(path)
      ? [dataFileFor(path), path]
      : [path, (await findHeader(path)) ?? withExtension(path, '.hdr')];
    return {
      dtypes: TYPES.dtypes,
      recordsNodata: true,
      nodata: unusualNodata(metadata),
      files,
      keeps: among('envi', ...PER_BAND, ...translatedGrid(metadata).keeps),
    };
  },
  async begin(output, staging) {
    const { shape, dtype, metadata, files } = output;
    const named = extensionOf(files[0]).slice(1);
    const interleave = isInterleave(named) ? named : (metadata.envi?.interleave ?? 'bsq');
    const layout = {
      samples: shape[1],
      lines: shape[0],
      bands: shape.at(2) ?? 1,
      'header offset': 0,
      'data type': TYPES.code(dtype),
      interleave,
      'byte order': 0,
    };
    const text = formatHeader({
      ...layout,
      ...descriptiveFields(metadata, layout.bands, dtype),
      ...layout,
    });
    // No other program reads a header in UTF-16.
    const encoding = metadata.envi?.encoding?.replace(/^utf-16.*/, 'utf-8');
    await staging.save(files[1], [encoderFor(encoding, text)(text)]);
    return {
      array: await staging.array(files[0], { shape, dtype, order: orderOf(interleave, shape) }),
    };
  },
};
