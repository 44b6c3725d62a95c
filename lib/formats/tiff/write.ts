/** Writes TIFF. */
import { Pacer } from '../../core/pacing.js';
import { entryCount, sameShape } from '../../core/tensor.js';
import type { Output, OutputRequest, Writer } from '../common/format.js';
import { georeferencingForTiff } from '../common/georeferencing.js';
import { cannotHold } from '../storage/failures.js';
import { DTYPES, isFloat, NUMBER_TYPES } from '../storage/numbers.js';
import { endOf, type Layout } from '../storage/raw-array.js';
import { encodeDirectory, SIGNATURES, type Directory } from './directory.js';
import { bandItems } from './gdal.js';
import { FAMILIES, fileOrder, imageJAxes, KEPT_TAGS, PHOTOMETRIC } from './tags.js';

/** Readers fetch a strip at a time. Smaller ones would lengthen the header. */
const STRIP_BYTES = 1 << 18;

/** Classic TIFF ends at 4 GiB, of which this leaves some for the header. */
const MOST_CLASSIC_BYTES = 2 ** 32 - 2 ** 27;

const MOST_SAMPLES = 65535;

type Described = Pick<Output, 'shape' | 'dtype' | 'metadata'>;

/** How many leading axes make one page: 2, or 3 with samples. */
function pageAxesOf({ shape, metadata = {} }: OutputRequest): number {
  if (shape.length === 2 || metadata.colour) return Math.min(3, shape.length);
  const stacked = imageJAxes(metadata.tiff?.tags.ImageDescription).map(({ length }) => length);
  if (sameShape(stacked, shape.slice(2))) return 2;
  const isStack =
    metadata.tiff?.pages ??
    (metadata.kind === 'volume' ||
      metadata.kind === 'video' ||
      (metadata.kind === 'timeseries' && metadata.dtype === 'uint8'));
  return shape.length === 3 && (isStack || shape[2] > MOST_SAMPLES) ? 2 : 3;
}

function descriptiveTags({ shape, dtype, metadata }: Described, pages: number): Directory {
  const tags: Directory = Object.fromEntries(
    KEPT_TAGS.map((name) => [name, metadata.tiff?.tags[name]]),
  );
  const stacked = imageJAxes(tags.ImageDescription).map(({ length }) => length);
  if (stacked.length > 0 && entryCount(stacked) !== pages) delete tags.ImageDescription;
  if (metadata.nodata !== undefined) tags.GDAL_NODATA = String(metadata.nodata);
  else if (!isFloat(dtype)) delete tags.GDAL_NODATA;
  if (pages === 1) tags.GDAL_METADATA ??= bandItems(metadata, shape.at(2) ?? 1);
  tags.ICCProfile = [...Buffer.from(metadata.colourProfile ?? '', 'base64')];
  return tags;
}

/** An uncompressed TIFF: all its directories, and the layout of the array that follows them. */
export async function describeArray(
  output: Described,
  signal?: AbortSignal,
): Promise<[Layout, Buffer]> {
  const { shape, dtype, metadata } = output;
  const { bytes } = NUMBER_TYPES[dtype];
  const pageAxes = pageAxesOf(output);
  const [rows, columns, samples = 1] = shape.slice(0, pageAxes);
  const pages = entryCount(shape.slice(pageAxes));
  const planar = samples > 1 && (metadata.tiff?.planar ?? false);
  const planes = planar ? samples : 1;
  const rowBytes = (columns * samples * bytes) / planes;
  const stripRows = Math.min(rows, Math.ceil(STRIP_BYTES / rowBytes));
  const stripsPerPlane = Math.ceil(rows / stripRows);
  const strips = Array.from({ length: planes * stripsPerPlane }, (_, strip) => {
    const row = (strip % stripsPerPlane) * stripRows;
    const start = (Math.floor(strip / stripsPerPlane) * rows + row) * rowBytes;
    return { start, length: Math.min(stripRows, rows - row) * rowBytes };
  });
  const isRgb =
    samples >= 3 &&
    (metadata.colour ?? (samples === 3 && metadata.kind !== 'hyperspectral' && !metadata.tiff));
  const extraSamples = new Array<number>(samples - (isRgb ? 3 : 1)).fill(0);
  if (metadata.alpha && extraSamples.length > 0) extraSamples[extraSamples.length - 1] = 2;
  const common: Directory = {
    ImageWidth: [columns],
    ImageLength: [rows],
    BitsPerSample: new Array<number>(samples).fill(8 * bytes),
    Compression: [1],
    PhotometricInterpretation: [isRgb ? PHOTOMETRIC.rgb : PHOTOMETRIC.blackIsZero],
    SamplesPerPixel: [samples],
    RowsPerStrip: [stripRows],
    StripByteCounts: strips.map(({ length }) => length),
    PlanarConfiguration: [planar ? 2 : 1],
    ExtraSamples: extraSamples,
    SampleFormat: new Array<number>(samples).fill(
      FAMILIES.findIndex((family) => dtype.startsWith(family)) + 1,
    ),
  };
  const first = { ...common, ...descriptiveTags(output, pages) };
  const big = endOf({ shape, dtype }) + pages * 256 > MOST_CLASSIC_BYTES;
  const signature = big ? SIGNATURES.big : SIGNATURES.classic;
  const encodePage = (page: number, position: number, offset: number): Buffer => {
    const StripOffsets = strips.map(
      ({ start }) => offset + page * planes * rows * rowBytes + start,
    );
    return encodeDirectory(
      { ...(page === 0 ? first : common), StripOffsets },
      position,
      page === pages - 1,
      big,
    );
  };
  const offset =
    signature.length + encodePage(0, 0, 0).length + (pages - 1) * encodePage(1, 0, 0).length;
  const header = Buffer.concat([signature], offset);
  const pacer = new Pacer(signal);
  for (let page = 0, position = signature.length; page < pages; page++) {
    position += encodePage(page, position, offset).copy(header, position);
    if (pacer.due) await pacer.rest();
  }
  return [{ shape, dtype, order: fileOrder(shape, pageAxes, planar), offset }, header];
}

export const writer: Writer = {
  capacity(path, request) {
    const { shape, metadata } = request;
    const pageAxes = pageAxesOf(request);
    const stackAxes = Math.max(1, imageJAxes(metadata?.tiff?.tags.ImageDescription).length);
    if (shape.length > pageAxes + stackAxes || (pageAxes === 3 && shape[2] > MOST_SAMPLES)) {
      throw cannotHold(path, shape, 'TIFF holds rows, columns, bands and pages');
    }
    // Few programs read half floats, so they are kept but never chosen.
    const keepsHalf = request.dtype === 'float16' || metadata?.format === 'tiff';
    return {
      dtypes: DTYPES.filter((dtype) => keepsHalf || dtype !== 'float16'),
      recordsNodata: true,
      ...georeferencingForTiff(path, metadata),
    };
  },
  begin: async (output, staging) => ({
    array: await staging.array(output.path, ...(await describeArray(output, staging.signal))),
  }),
};
