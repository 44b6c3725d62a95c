/** Parses and checks the directories of a TIFF file. */
import { isUtf8 } from 'node:buffer';
import { Pacer } from '../../core/async/pacing.js';
import { complexNumbers, corrupt, unsupported } from '../storage/failures.js';
import { findDtype, type Dtype } from '../storage/numbers.js';
import type { Store } from '../storage/store.js';
import { DirectoryReader, numbersOf, type Directory, type Form } from './directory.js';
import type { Block } from './stack.js';
import {
  COMPRESSION,
  FAMILIES,
  FIELD,
  PHOTOMETRIC,
  SUBFILE,
  TAGS,
  type TagName,
  type TagValue,
} from './tags.js';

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
    readonly directory: Directory,
    readonly form: Form,
    readonly file: Store,
    /** Gives the numbers of a palette's colours, instead of the colours. */
    asIndices = false,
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
    this.photometric = isBooleans || asIndices ? PHOTOMETRIC.blackIsZero : photometric;
    this.planar = this.samples > 1 && this.number('PlanarConfiguration', 1) === 2;
    this.tiled = this.numbers('TileWidth').length > 0;
    this.blockColumns = this.number('TileWidth', this.columns);
    this.blockRows = this.number(
      'TileLength',
      Math.min(this.rows, this.number('RowsPerStrip', 0) || this.rows),
    );
    this.offsets = this.numbers(this.tiled ? 'TileOffsets' : 'StripOffsets');
    this.byteCounts = this.numbers(this.tiled ? 'TileByteCounts' : 'StripByteCounts');

    // A flaw that libtiff mends too: the size of an only strip, left out.
    if (this.compression === COMPRESSION.none && this.offsets.length === 1 && !this.byteCounts[0])
      this.byteCounts = [this.rows * this.rowBytes];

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

  locate(block: number): Block {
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

  value(name: TagName): TagValue | undefined {
    const field = this.directory.get(TAGS[name][0]);
    if (field?.type !== FIELD.ascii) return field && numbersOf(field);
    return field.bytes.toString(this.isLatin1(name) ? 'latin1' : 'utf8').replace(/\0$/, '');
  }

  isLatin1(name: TagName): boolean {
    const field = this.directory.get(TAGS[name][0]);
    return field?.type === FIELD.ascii && !isUtf8(field.bytes);
  }

  numbers(name: TagName): number[] {
    const value = this.value(name);
    return Array.isArray(value) ? value : [];
  }

  text(name: TagName): string {
    const value = this.value(name);
    return typeof value === 'string' ? value : '';
  }

  number(name: TagName, fallback: number): number {
    return this.numbers(name).at(0) ?? fallback;
  }
}

/** The full-size images of a TIFF, their masks, and by how much its overviews are reduced. */
export async function readPages(
  file: Store,
  signal?: AbortSignal,
): Promise<{ pages: Page[]; masks: Page[]; overviews: number[] }> {
  const reader = await DirectoryReader.open(file);
  const [pages, masks]: Page[][] = [[], []];
  const reduced: number[][] = [];
  const seen = new Set<number>();
  const pacer = new Pacer(signal);
  while (reader.next !== 0) {
    if (seen.has(reader.next)) throw corrupt(file.path, 'its pages form a loop');
    seen.add(reader.next);
    const directory = await reader.read();
    const [subfile, ...sides] = (['NewSubfileType', 'ImageLength', 'ImageWidth'] as const).map(
      (name) => {
        const field = directory.get(TAGS[name][0]);
        return field ? numbersOf(field)[0] : 0;
      },
    );
    if (subfile === SUBFILE.overview) reduced.push(sides);
    if (subfile & SUBFILE.overview) continue;
    (subfile & SUBFILE.mask ? masks : pages).push(new Page(directory, reader.form, file));
    if (pacer.due) await pacer.rest();
  }
  if (pages.length === 0) throw corrupt(file.path, 'it has no full-size image');
  const side = Math.max(pages[0].rows, pages[0].columns);
  const factors = reduced.map((sides) => Math.round(side / Math.max(...sides)));
  const overviews = [...new Set(factors)]
    .filter((it) => it > 1 && it <= side)
    .sort((a, b) => a - b);
  return { pages, masks, overviews };
}
