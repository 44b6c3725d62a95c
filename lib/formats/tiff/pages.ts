/** Parses and checks the directories of a TIFF file. */
import { GeoTIFF, type ImageFileDirectory } from 'geotiff';
import { SIGNATURES } from '../common/recognise.js';
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import { findDtype, type Dtype } from '../storage/numbers.js';
import type { Store } from '../storage/store.js';
import { FAMILIES, PHOTOMETRIC, TAGS, type TagName, type TagValue } from './tags.js';

/** Tags that are only read. */
const READ = {
  NewSubfileType: 254,
  Software: 305,
  Predictor: 317,
  ColorMap: 320,
  TileWidth: 322,
  TileLength: 323,
  TileOffsets: 324,
  TileByteCounts: 325,
  JPEGTables: 347,
};
type Name = TagName | keyof typeof READ;

/** The bits of NewSubfileType that mark an overview or a transparency mask. */
const AUXILIARY = 0b101;

export const CONVERT = 'Convert it with gdal_translate -co COMPRESS=DEFLATE';

/** One image of a TIFF. Its blocks are its strips or tiles, plane by plane, then row by row. */
export class Page {
  readonly rows: number;
  readonly columns: number;
  readonly samples: number;
  readonly bits: number;
  readonly dtype: Dtype;
  readonly compression: number;
  readonly photometric: number;
  readonly planar: boolean;
  readonly tiled: boolean;
  readonly blockRows: number;
  readonly blockColumns: number;
  readonly offsets: number[];
  readonly byteCounts: number[];

  constructor(
    private readonly directory: ImageFileDirectory,
    readonly bigEndian: boolean,
    readonly file: Store,
  ) {
    const { path } = file;
    this.rows = this.number('ImageLength', 0);
    this.columns = this.number('ImageWidth', 0);
    this.samples = this.number('SamplesPerPixel', 1);
    this.bits = this.number('BitsPerSample', 1);
    this.compression = this.number('Compression', 1);
    const photometric = this.number('PhotometricInterpretation', PHOTOMETRIC.blackIsZero);
    // tifffile labels booleans so, and a mask saved with it must not come out inverted.
    const isBooleans =
      photometric === PHOTOMETRIC.whiteIsZero &&
      this.bits === 1 &&
      this.text('Software').startsWith('tifffile');
    this.photometric = isBooleans ? PHOTOMETRIC.blackIsZero : photometric;
    this.planar = this.samples > 1 && this.number('PlanarConfiguration', 1) === 2;
    this.tiled = this.numbers('TileWidth').length > 0;
    this.blockColumns = this.number('TileWidth', this.columns);
    this.blockRows = this.number(
      'TileLength',
      Math.min(this.rows, this.number('RowsPerStrip', 0) || this.rows),
    );
    this.offsets = this.numbers(this.tiled ? 'TileOffsets' : 'StripOffsets');
    this.byteCounts = this.numbers(this.tiled ? 'TileByteCounts' : 'StripByteCounts');

    const family = FAMILIES.at(this.number('SampleFormat', 1) - 1);
    if (family === 'complex') throw complexNumbers(path);
    const isPacked = family === 'uint' && this.bits > 0 && this.bits < 16;
    const dtype = findDtype(family, isPacked ? Math.ceil(this.bits / 8) : this.bits / 8);
    const isMixed = (['BitsPerSample', 'SampleFormat'] as const).some(
      (name) => new Set(this.numbers(name)).size > 1,
    );
    if (!dtype || isMixed)
      throw unsupported(
        path,
        `its samples have ${this.numbers('BitsPerSample').slice(0, 4).join(', ')} bits`,
        CONVERT,
      );
    this.dtype = dtype;

    const sizes = [this.rows, this.columns, this.samples, this.blockRows, this.blockColumns];
    const blocks = this.blocksAcross * this.blocksDown * (this.planar ? this.samples : 1);
    if (
      !sizes.every((size) => Number.isSafeInteger(size) && size > 0) ||
      this.offsets.length !== blocks ||
      this.byteCounts.length !== blocks
    ) {
      throw corrupt(path, 'its size and its strips or tiles do not agree');
    }
  }

  get blocksAcross(): number {
    return Math.ceil(this.columns / this.blockColumns);
  }

  get blocksDown(): number {
    return Math.ceil(this.rows / this.blockRows);
  }

  /** Samples per pixel of a block. */
  get blockSamples(): number {
    return this.planar ? 1 : this.samples;
  }

  /** The bytes in a row of a block, once decompressed. */
  get rowBytes(): number {
    return Math.ceil((this.blockColumns * this.blockSamples * this.bits) / 8);
  }

  /** Where a block lies. Its `rows` are those within the image. */
  locate(block: number): {
    row: number;
    column: number;
    plane: number;
    rows: number;
    columns: number;
  } {
    const column = (block % this.blocksAcross) * this.blockColumns;
    const row = (Math.floor(block / this.blocksAcross) % this.blocksDown) * this.blockRows;
    return {
      row,
      column,
      plane: Math.floor(block / this.blocksAcross / this.blocksDown),
      rows: Math.min(this.blockRows, this.rows - row),
      columns: Math.min(this.blockColumns, this.columns - column),
    };
  }

  value(name: Name): TagValue | undefined {
    return valueOf(this.directory, name);
  }

  numbers(name: Name): number[] {
    const value = this.value(name);
    return Array.isArray(value) ? value : [];
  }

  text(name: Name): string {
    const value = this.value(name);
    return typeof value === 'string' ? value : '';
  }

  number(name: Name, fallback: number): number {
    return this.numbers(name).at(0) ?? fallback;
  }
}

function valueOf(directory: ImageFileDirectory, name: Name): TagValue | undefined {
  const tag = name in READ ? READ[name as keyof typeof READ] : TAGS[name as TagName][0];
  // Every tag was loaded eagerly, though the types know that of only some.
  const value: unknown = directory.getValue(tag as Parameters<typeof directory.getValue>[0]);
  if (value === undefined) return undefined;
  if (typeof value === 'string') return value.replace(/\0$/, '');
  return typeof value === 'number' ? [value] : Array.from(value as ArrayLike<number>);
}

/** The full-size images of a TIFF. */
export async function readPages(file: Store): Promise<Page[]> {
  if (!SIGNATURES.tiff?.test((await file.readUpTo(0, 4)).toString('latin1'))) {
    throw corrupt(file.path, 'it lacks the signature of TIFF');
  }
  const fetchSlice = async ({
    offset,
    length,
  }: {
    offset: number;
    length: number;
  }): Promise<{ offset: number; length: number; data: ArrayBuffer }> => {
    // geotiff reads ahead by up to 4 KiB, past the end too. More than that is a false count.
    file.require(offset, Math.max(0, length - 4096));
    const bytes = await file.readUpTo(offset, length);
    return { offset, length, data: new Uint8Array(bytes).buffer };
  };
  const tiff = await GeoTIFF.fromSource({
    fileSize: file.size,
    fetchSlice,
    fetch: (slices) => Promise.all(slices.map(async (slice) => (await fetchSlice(slice)).data)),
    close: () => Promise.resolve(),
  });
  // The deferred arrays of geotiff 3.0 are read as little-endian, whatever the file says.
  tiff.parser.eager = true;
  const pages: Page[] = [];
  const seen = new Set<number>();
  for (let offset = tiff.firstIFDOffset; offset !== 0;) {
    if (seen.has(offset)) throw corrupt(file.path, 'its pages form a loop');
    seen.add(offset);
    const directory = await tiff.parser.parseFileDirectoryAt(offset);
    const subfileType = Number(valueOf(directory, 'NewSubfileType')?.at(0) ?? 0);
    if ((subfileType & AUXILIARY) === 0) pages.push(new Page(directory, !tiff.littleEndian, file));
    offset = directory.nextIFDByteOffset;
  }
  if (pages.length === 0) throw corrupt(file.path, 'it has no full-size image');
  return pages;
}
