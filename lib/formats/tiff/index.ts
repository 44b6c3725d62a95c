/** Reads TIFF, with its pages as further axes. */
import { TctvError } from '../../core/errors.js';
import { Pacer } from '../../core/pacing.js';
import { entryCount, formatShape, type Kind } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import type { Reader } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { Encoder } from '../common/values.js';
import { NUMBER_TYPES } from '../storage/numbers.js';
import type { Layout, RawArray } from '../storage/raw-array.js';
import { allocate } from '../storage/store.js';
import { channelsOf, checkBlocks, decodeBlock, isAbsent, isPlain } from './blocks.js';
import { readBandItems, withoutStatistics } from './gdal.js';
import { readPages, type Page } from './pages.js';
import { fileOrder, imageJAxes, KEPT_TAGS, PHOTOMETRIC, type TagValue } from './tags.js';

export { writer } from './write.js';

/** With more bands than red, green, blue and one other, a scene is taken for a spectral one. */
const MOST_CHANNELS = 4;

function pageShape(page: Page): number[] {
  return channelsOf(page) > 1
    ? [page.rows, page.columns, channelsOf(page)]
    : [page.rows, page.columns];
}

function checkAlike(pages: readonly Page[], path: string): void {
  const names = pages.map((page) => `${formatShape(pageShape(page))} ${page.dtype}`);
  const odd = names.findIndex((name) => name !== names[0]);
  if (odd < 0) return;
  throw new TctvError(
    'AMBIGUOUS_FILE',
    `Page 1 of ${path} is ${names[0]}, but page ${odd + 1} is ${names[odd]}. Save pages of one size and type.`,
  );
}

/** The lengths of the axes along which pages are stacked. */
function stackShape(pages: readonly Page[], isContiguous: boolean): number[] {
  const description = pages[0].text('ImageDescription');
  const axes = imageJAxes(description).map(({ length }) => length);
  const declared = Number(/^ImageJ=.*^images=(\d+)/ms.exec(description)?.[1] ?? 0);
  // Above 4 GiB ImageJ describes only the first page, and the others follow it.
  const count = pages.length === 1 && isContiguous ? Math.max(1, declared) : pages.length;
  if (axes.length > 0 && entryCount(axes) === count) return axes;
  return count > 1 ? [count] : [];
}

/** Whether the pages are uncompressed and in order, so that together they are one raw array. */
function areContiguous(pages: readonly Page[]): boolean {
  let next = pages[0].offsets[0];
  return pages.every((page) => {
    if (page.compression !== 1 || page.tiled || !isPlain(page) || page.planar !== pages[0].planar)
      return false;
    return page.offsets.every((offset, block) => {
      const follows = offset === next && !isAbsent(page, block);
      next += page.locate(block).rows * page.rowBytes;
      return follows;
    });
  });
}

/** What a sparse file means by a block that it leaves out: no data, or zeros. */
async function absentBlock(entries: number, metadata: Metadata, page: Page): Promise<Buffer> {
  const bytes = allocate(entries * NUMBER_TYPES[page.dtype].bytes, page.file.path);
  if (page.text('GDAL_NODATA') === '') return bytes;
  const gap = Buffer.alloc(NUMBER_TYPES[page.dtype].bytes);
  await new Encoder(metadata).encode(Float64Array.of(NaN), gap);
  return bytes.fill(gap);
}

async function unpack(
  pages: readonly Page[],
  array: RawArray,
  metadata: Metadata,
  signal?: AbortSignal,
): Promise<void> {
  const pacer = new Pacer(signal);
  const pageAxes = pageShape(pages[0]).length;
  const stack = array.shape.slice(pageAxes);
  for (const [index, page] of pages.entries()) {
    const position = stack.map(
      (length, axis) => Math.floor(index / entryCount(stack.slice(0, axis))) % length,
    );
    for (const block of page.offsets.keys()) {
      const { row, column, plane, rows, columns } = page.locate(block);
      const window: Window = {
        start: [...[row, column, plane].slice(0, pageAxes), ...position],
        shape: [
          ...[rows, columns, page.planar ? 1 : channelsOf(page)].slice(0, pageAxes),
          ...stack.map(() => 1),
        ],
      };
      const bytes = isAbsent(page, block)
        ? absentBlock(entryCount(window.shape), metadata, page)
        : decodeBlock(page, block, pacer);
      await array.writeBytes(window, await bytes);
    }
  }
}

function guessKind(page: Page, stack: readonly number[]): Kind | undefined {
  const channels = channelsOf(page);
  if (stack.length > 1) return undefined;
  if (channels > MOST_CHANNELS) return 'hyperspectral';
  if (stack.length === 0) return 'image';
  const stacked = imageJAxes(page.text('ImageDescription')).at(0)?.name;
  if (channels > 1 || stacked === 'frames') return 'video';
  return stacked === 'channels' && stack[0] <= MOST_CHANNELS ? 'image' : 'volume';
}

function describe(page: Page, stack: readonly number[]): Metadata {
  const tags: Record<string, TagValue> = {};
  for (const name of KEPT_TAGS) {
    const value = page.value(name);
    if (value !== undefined) tags[name] = value;
  }
  // OME's XML and tifffile's JSON describe the arrangement of this very file.
  if (/^\s*[<{]/.test(page.text('ImageDescription'))) delete tags.ImageDescription;
  if (tags.GDAL_METADATA) tags.GDAL_METADATA = withoutStatistics(page.text('GDAL_METADATA'));
  const nodata = parseFloat(page.text('GDAL_NODATA').replace(',', '.'));
  if (Number.isFinite(nodata)) delete tags.GDAL_NODATA;
  const alpha = page.samples > 1 && (page.numbers('ExtraSamples').at(-1) ?? 0) > 0;
  const isRgb =
    [PHOTOMETRIC.rgb, PHOTOMETRIC.palette, PHOTOMETRIC.yCbCr].includes(page.photometric) &&
    channelsOf(page) >= 3;
  const profile = Buffer.from(page.numbers('ICCProfile'));
  return {
    format: 'tiff',
    dtype: page.dtype,
    kind: guessKind(page, stack),
    colour: isRgb || (alpha && page.samples === 2) || undefined,
    alpha: alpha || undefined,
    // A palette's no-data value is an index, which is gone once the colours are looked up.
    nodata:
      Number.isFinite(nodata) && page.photometric !== PHOTOMETRIC.palette ? nodata : undefined,
    colourProfile: profile.toString('base64') || undefined,
    ...readBandItems(page.text('GDAL_METADATA'), page.samples),
    tiff: { pages: stack.length > 0, planar: page.planar, tags },
  };
}

export const reader: Reader = {
  async open(input) {
    const { path, signal } = input;
    const file = await input.open();
    const pages = await readPages(file);
    const [first] = pages;
    checkAlike(pages, path);
    pages.forEach(checkBlocks);
    const isContiguous = areContiguous(pages);
    const stack = stackShape(pages, isContiguous);
    const shape = [...pageShape(first), ...stack];
    const order = fileOrder(shape, shape.length - stack.length, first.planar);
    const layout: Layout = { shape, dtype: first.dtype, order };
    const metadata = describe(first, stack);
    if (isContiguous) {
      return {
        source: input.array(file, {
          ...layout,
          offset: first.offsets[0],
          bigEndian: first.bigEndian,
        }),
        metadata,
      };
    }
    // A block, compressed and not.
    input.residentBytes += 2 * first.blockRows * first.rowBytes;
    return {
      source: input.unpacked(layout, (array) => unpack(pages, array, metadata, signal)),
      metadata,
    };
  },
};
