/** How a tensor becomes the pages of a TIFF, and the tags that say so. */
import { entryCount, sameShape } from '../../core/tensor.js';
import { gridAsTiff, gridOf } from '../carry/grid.js';
import type { Output, OutputRequest } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { isFloat, NUMBER_TYPES } from '../storage/numbers.js';
import { withBandItems } from './gdal.js';
import { levelsOf } from './levels.js';
import {
  describedAxes,
  describesShape,
  fitsStack,
  isImageJ,
  isOme,
  lengthsOf,
  updatedOme,
  type StackAxis,
} from './stack.js';
import {
  COMPRESSION,
  EXTRA_SAMPLE,
  FAMILIES,
  NAMED_TAGS,
  PHOTOMETRIC,
  PREDICTOR,
  SUBFILE,
  type TagName,
  type TagValue,
} from './tags.js';

export type Tags = Partial<Record<TagName, TagValue>>;
export type Described = Pick<Output, 'path' | 'shape' | 'dtype' | 'metadata' | 'hasGaps'>;

/** Readers fetch a strip at a time. Smaller ones would lengthen the header. */
const STRIP_BYTES = 1 << 18;

const OVERVIEW_TILE = 128;

export const MOST_SAMPLES = 65535;

/** The denominator of a resolution that comes from another format. */
const RESOLUTION_STEPS = 1000;

/** How each page is stored. */
export interface Storage {
  rows: number;
  columns: number;
  samples: number;
  bits: number;
  /** 1 for unsigned integers, 2 for signed ones, 3 for floating point. */
  family: number;
  photometric: number;
  extraSamples: number[];
  planar: boolean;
  compressed: boolean;
  predictor: number;
  tiled: boolean;
  blockRows: number;
  blockColumns: number;
  isOverview?: boolean;
}

function descriptionFor({ shape, metadata }: OutputRequest): TagValue | undefined {
  const description = metadata?.tiff?.tags.ImageDescription;
  if (describesShape(description))
    return sameShape(metadata?.tiff?.shape ?? [], shape) ? description : undefined;
  if (!isImageJ(description)) return description;
  const stacked = entryCount(lengthsOf(describedAxes(description, [])));
  return stacked === 1 || [2, 3].some((axes) => entryCount(shape.slice(axes)) === stacked)
    ? description
    : undefined;
}

/** How many leading axes make one page, 2 or 3 with samples, and how the others are stacked. */
export function pagesOf(request: OutputRequest): { pageAxes: number; stack?: StackAxis[] } {
  const { shape, metadata = {} } = request;
  const description = descriptionFor(request);
  const { tiff, kind, colour } = metadata;
  for (const pageAxes of colour || (tiff?.samples?.count ?? 1) > 1 ? [3] : [2, 3]) {
    const stack = describedAxes(description, shape.slice(0, pageAxes));
    if (fitsStack(stack, shape.slice(pageAxes))) return { pageAxes, stack };
  }
  const isStack =
    tiff?.pages ??
    (kind === 'volume' ||
      kind === 'video' ||
      (kind === 'timeseries' && metadata.dtype === 'uint8'));
  const arePages = shape.length === 3 && !colour && (isStack || shape[2] > MOST_SAMPLES);
  const pageAxes = shape.length === 2 || arePages ? 2 : 3;
  const rest = shape.slice(pageAxes);
  return {
    pageAxes,
    stack: rest.length > 1 ? undefined : rest.map((length) => ({ name: '', length, step: 1 })),
  };
}

/** What the samples mean: as in the input, while they are the same samples. */
function meaningOf(
  { dtype, metadata }: Described,
  samples: number,
): Pick<Storage, 'photometric' | 'extraSamples' | 'bits'> {
  const whole = 8 * NUMBER_TYPES[dtype].bytes;
  const own = metadata.tiff?.samples;
  const hadAlpha = (own?.extra.at(-1) ?? 0) > 0;
  if (own?.count === samples && hadAlpha === Boolean(metadata.alpha)) {
    const { photometric, extra: extraSamples } = own;
    const wasBits = own.bits ?? 8 * NUMBER_TYPES[metadata.dtype ?? dtype].bytes;
    const bits = dtype === metadata.dtype ? wasBits : whole;
    // Where white is zero, some widths are read inverted and others are not.
    const [wasInverted, isInverted] = [wasBits, bits].map(
      (it) => !!levelsOf({ bits: it, photometric }),
    );
    if (photometric !== PHOTOMETRIC.whiteIsZero || wasInverted === isInverted)
      return { photometric, extraSamples, bits };
  }
  const isRgb =
    samples >= 3 &&
    (metadata.colour ??
      (samples === 3 && metadata.kind !== 'hyperspectral' && !metadata.tiff && !metadata.dataset));
  const extraSamples = new Array<number>(samples - (isRgb ? 3 : 1)).fill(EXTRA_SAMPLE.unspecified);
  if (metadata.alpha && extraSamples.length > 0)
    extraSamples[extraSamples.length - 1] = EXTRA_SAMPLE.alpha;
  return {
    photometric: isRgb ? PHOTOMETRIC.rgb : PHOTOMETRIC.blackIsZero,
    extraSamples,
    bits: whole,
  };
}

export function storageOf(output: Described, pageAxes: number): Storage {
  const { shape, dtype, metadata } = output;
  const [rows, columns, samples = 1] = shape.slice(0, pageAxes);
  const { planar = false, compressed = false, predictor, tile } = metadata.tiff ?? {};
  const meaning = meaningOf(output, samples);
  const rowBytes = (columns * (planar ? 1 : samples) * meaning.bits) / 8;
  const differences = isFloat(dtype) ? PREDICTOR.floatingPoint : PREDICTOR.horizontal;
  const predicts =
    compressed &&
    predictor !== undefined &&
    meaning.bits % 8 === 0 &&
    (isFloat(dtype) || meaning.bits < 64);
  const tiled = tile?.every((side) => side > 0 && side % 16 === 0) ?? false;
  const [blockRows, blockColumns] =
    tile && tiled ? tile : [Math.min(rows, Math.ceil(STRIP_BYTES / rowBytes)), columns];
  return {
    rows,
    columns,
    samples,
    ...meaning,
    family: FAMILIES.findIndex((family) => dtype.startsWith(family)) + 1,
    planar: planar && samples > 1,
    compressed,
    predictor: predicts ? differences : PREDICTOR.none,
    tiled,
    blockRows,
    blockColumns,
  };
}

/** An overview is always tiled, as GDAL makes it. */
export function overviewOf(storage: Storage, factor: number): Storage {
  const [rows, columns] = [storage.rows, storage.columns].map((it) => Math.ceil(it / factor));
  const tiles = storage.tiled
    ? {}
    : { tiled: true, blockRows: OVERVIEW_TILE, blockColumns: OVERVIEW_TILE };
  return { ...storage, ...tiles, rows, columns, isOverview: true };
}

export function structuralTags(storage: Storage, offsets: number[], byteCounts: number[]): Tags {
  const { samples, blockRows, predictor } = storage;
  const subfile =
    (storage.photometric === PHOTOMETRIC.mask ? SUBFILE.mask : 0) |
    (storage.isOverview ? SUBFILE.overview : 0);
  return {
    NewSubfileType: subfile ? [subfile] : [],
    ImageWidth: [storage.columns],
    ImageLength: [storage.rows],
    BitsPerSample: new Array<number>(samples).fill(storage.bits),
    Compression: [storage.compressed ? COMPRESSION.deflate : COMPRESSION.none],
    PhotometricInterpretation: [storage.photometric],
    SamplesPerPixel: [samples],
    PlanarConfiguration: [storage.planar ? 2 : 1],
    Predictor: predictor === PREDICTOR.none ? [] : [predictor],
    ExtraSamples: storage.extraSamples,
    SampleFormat: new Array<number>(samples).fill(storage.family),
    ...(storage.tiled
      ? {
          TileWidth: [storage.blockColumns],
          TileLength: [blockRows],
          TileOffsets: offsets,
          TileByteCounts: byteCounts,
        }
      : { RowsPerStrip: [blockRows], StripOffsets: offsets, StripByteCounts: byteCounts }),
  };
}

/** A TIFF's own georeferencing stays among its tags and sidecars, as it is. */
export function translatedGrid(metadata: Partial<Metadata> = {}): ReturnType<typeof gridAsTiff> {
  return metadata.tiff
    ? { fields: {}, keeps: ['grid', 'projection'] }
    : gridAsTiff(gridOf(metadata));
}

/** The tags of the first page that come from the interpreted metadata. */
export function descriptiveTags(output: Described, storage: Storage): Tags {
  const { path, dtype, metadata } = output;
  const { nodata, resolution, tiff } = metadata;
  const tags: Tags = {
    ...Object.fromEntries(NAMED_TAGS.map((name) => [name, tiff?.tags[name]])),
    ...translatedGrid(metadata).fields,
    ImageDescription: descriptionFor(output),
    ICCProfile: [...Buffer.from(metadata.colourProfile ?? '', 'base64')],
  };
  if (isOme(tags.ImageDescription))
    tags.ImageDescription = updatedOme(String(tags.ImageDescription), dtype, path);
  if (nodata !== undefined && Number.isFinite(nodata))
    tags.GDAL_NODATA = String(levelsOf(storage)?.toSample(nodata) ?? nodata);
  else if (!isFloat(dtype)) delete tags.GDAL_NODATA;
  else if (output.hasGaps && nodata === undefined && metadata.masked) tags.GDAL_NODATA = 'nan';
  else if (metadata.nodataIsNan) tags.GDAL_NODATA ??= 'nan';
  tags.GDAL_METADATA = withBandItems(metadata, storage.samples, String(tags.GDAL_METADATA ?? ''));
  if (resolution && !tags.XResolution) {
    [tags.XResolution, tags.YResolution] = resolution.map((dots) => [
      Math.round(dots * RESOLUTION_STEPS),
      RESOLUTION_STEPS,
    ]);
    tags.ResolutionUnit = [2];
  }
  return tags;
}
