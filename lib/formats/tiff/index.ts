/** Reads TIFF, with its pages as further axes. */
import { TctvError } from '../../core/errors.js';
import { Pacer } from '../../core/async/pacing.js';
import { entryCount, formatShape } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import { colourKeyMask, withMask } from '../carry/masked.js';
import type { Reader, Stored } from '../common/format.js';
import { encodedGap } from '../common/values.js';
import type { Input } from '../storage/input.js';
import { NUMBER_TYPES } from '../storage/numbers.js';
import type { Layout, RawArray } from '../storage/raw-array.js';
import { allocate } from '../storage/store.js';
import { channelsOf, checkBlocks, decodeBlock, isAbsent, isPlain } from './blocks.js';
import { describe, nodataOf } from './describe.js';
import { colourKeyIn, parseNodata } from './gdal.js';
import { Page, readPages } from './pages.js';
import { readPreamble } from './preamble.js';
import {
  describedAxes,
  fileOrder,
  isImageJ,
  isOme,
  lengthsOf,
  plainStack,
  windowOfBlock,
  type StackAxis,
} from './stack.js';
import { COMPRESSION, PHOTOMETRIC } from './tags.js';
import { areTiledAlike, tiledSource } from './input/tiles.js';

export { writer } from './write.js';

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

function stackOf(pages: readonly Page[], input: Input): StackAxis[] {
  const description = pages[0].text('ImageDescription');
  const declared = Number(/^ImageJ=.*^images=(\d+)/ms.exec(description)?.[1] ?? 0);
  // Above 4 GiB ImageJ describes only the first page, and the others follow it.
  const count = pages.length === 1 && areContiguous(pages) ? Math.max(1, declared) : pages.length;
  if (input.options.skip?.describedAxes && !isImageJ(description)) return plainStack(count);
  const axes = describedAxes(description, pageShape(pages[0]));
  if (entryCount(lengthsOf(axes)) === count) return axes;
  if (isOme(description) && count > 1) {
    input.warnings.push(
      `The OME metadata of ${input.path} describes several images or files, so its ${count} pages are taken as one stack. To keep their axes apart, save one image with bfconvert -series.`,
    );
  }
  return plainStack(count);
}

/** Whether the pages are uncompressed and in order, so that together they are one raw array. */
function areContiguous(pages: readonly Page[]): boolean {
  let next = pages[0].offsets[0];
  return pages.every((page) => {
    if (
      page.compression !== COMPRESSION.none ||
      page.tiled ||
      !isPlain(page) ||
      page.planar !== pages[0].planar
    )
      return false;
    return page.offsets.every((offset, block) => {
      const follows = offset === next && !isAbsent(page, block);
      next += page.locate(block).rows * page.rowBytes;
      return follows;
    });
  });
}

/** What a sparse file means by a block that it leaves out: no data, or zeros. */
async function absentBlock(entries: number, page: Page): Promise<Buffer> {
  const bytes = allocate(entries * NUMBER_TYPES[page.dtype].bytes, page.file.path);
  if (page.text('GDAL_NODATA') === '') return bytes;
  return bytes.fill(await encodedGap(page.dtype, nodataOf(page)));
}

function loadBlock(
  page: Page,
  block: number,
  shape: readonly number[],
  pacer: Pacer,
): Promise<Buffer> {
  return isAbsent(page, block)
    ? absentBlock(entryCount(shape), page)
    : decodeBlock(page, block, pacer);
}

async function unpack(
  pages: readonly Page[],
  stack: readonly StackAxis[],
  array: RawArray,
  signal?: AbortSignal,
): Promise<void> {
  const pacer = new Pacer(signal);
  const pageAxes = pageShape(pages[0]).length;
  for (const [index, page] of pages.entries()) {
    const channels = page.planar ? 1 : channelsOf(page);
    for (const block of page.offsets.keys()) {
      const window = windowOfBlock(page.locate(block), channels, index, pageAxes, stack);
      await array.writeBytes(window, await loadBlock(page, block, window.shape, pacer));
    }
  }
}

/** The samples of pages that are alike. */
function sourceOf(pages: readonly Page[], stack: readonly StackAxis[], input: Input): Source {
  const [first] = pages;
  checkAlike(pages, input.path);
  pages.forEach(checkBlocks);
  const own = pageShape(first);
  const order = fileOrder(own.length, first.planar, stack);
  const layout: Layout = { shape: [...own, ...lengthsOf(stack)], dtype: first.dtype, order };
  if (areContiguous(pages)) {
    const { bigEndian } = first.form;
    return input.array(first.file, { ...layout, offset: first.offsets[0], bigEndian });
  }
  // A worker, and whoever fetches the file, may need only a few of its tiles.
  if (!input.places.isFree(input.path) && areTiledAlike(pages))
    return tiledSource(pages, stack, layout.shape, loadBlock, input);
  // A block, compressed and not.
  input.residentBytes += 2 * first.blockRows * first.rowBytes;
  return input.unpacked(layout, (array) => unpack(pages, stack, array, input.signal));
}

export const reader: Reader = {
  async open(input) {
    const { pages: all, masks, overviews } = await readPages(await input.open(), input.signal);
    const asIndices = (page: Page): Page => new Page(page.directory, page.form, page.file, true);
    const hasPalette = all[0].photometric === PHOTOMETRIC.palette;
    const pages = hasPalette && input.options.keepIndices ? all.map(asIndices) : all;
    const stack = stackOf(pages, input);
    const source = sourceOf(pages, stack, input);
    const preamble = await readPreamble(pages[0].file, pages[0].form);
    const metadata = describe(pages, stack, source.shape, {
      overviews: stack.length === 0 && overviews.length > 0 ? overviews : undefined,
      cloudOptimised: preamble.cloudOptimised,
    });
    metadata.extras?.push(...preamble.extras);
    if (input.options.skip?.innerAlpha) delete metadata.alphaChannel;
    let stored: Stored = { source, metadata };
    if (input.options.skip?.nodataConversion && stored.metadata.nodata !== undefined)
      stored.metadata.nodata = parseNodata(pages[0].text('GDAL_NODATA'));

    if (pages[0].photometric === PHOTOMETRIC.palette && nodataOf(pages[0]) !== undefined) {
      const indices = pages.map(asIndices);
      stored = withMask(stored, sourceOf(indices, stack, input), input, nodataOf(indices[0]));
    }
    if (new Set(pages.map((page) => page.text('GDAL_NODATA')).filter(Boolean)).size > 1)
      input.warnings.push(
        `The pages of ${input.path} have different no-data values, and only the first page's is applied. Give the other gaps with missing (--missing).`,
      );
    const key = colourKeyIn(pages[0].text('GDAL_METADATA'));
    if (key && stack.length === 0 && key.length === source.shape[2])
      stored = withMask(stored, colourKeyMask(source, key, input.signal), input);
    if (masks.length === pages.length)
      return withMask(stored, sourceOf(masks, stack, input), input);
    if (masks.length > 0)
      input.warnings.push(
        `Only some pages of ${input.path} have a mask, so none is applied. Give the gaps with missing (--missing).`,
      );
    return stored;
  },
};
