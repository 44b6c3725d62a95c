/** Writes TIFF: straight into the file where its numbers are one raw array, and else block by block. */
import { Pacer } from '../../core/async/pacing.js';
import { entryCount } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import { among, PER_BAND } from '../carry/extras.js';
import type { Draft, Output, Writer } from '../common/format.js';
import { cannotHold } from '../storage/failures.js';
import { DTYPES, isFloat } from '../storage/numbers.js';
import { endOf, type Layout, type RawArray } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import { FileStore } from '../storage/store.js';
import {
  descriptiveTags,
  MOST_SAMPLES,
  pagesOf,
  storageOf,
  structuralTags,
  translatedGrid,
  type Described,
  type Storage,
} from './arrangement.js';
import { carriedFields } from './carried.js';
import { encodeDirectory, fieldsOf, signatureOf, type Directory } from './directory.js';
import { blocksOf, encodeBlock, rowBytesOf } from './encode.js';
import { parseNodata } from './gdal.js';
import { levelsOf } from './levels.js';
import { fileOrder, lengthsOf, windowOfBlock, type Block } from './stack.js';
import { PHOTOMETRIC, PREDICTOR } from './tags.js';

/** Classic TIFF ends at 4 GiB, of which this leaves some for the header and for masks. */
const MOST_CLASSIC_BYTES = 2 ** 32 - 2 ** 29;

/** A page, or the mask of one, with the sizes of its blocks. These follow each other in the file. */
interface Image {
  page: number;
  storage: Storage;
  byteCounts: number[];
}

class TiffPlan {
  readonly storage: Storage;
  readonly layout: Layout;
  readonly pages: number[];
  private readonly pageAxes: number;
  private readonly stack: NonNullable<ReturnType<typeof pagesOf>['stack']>;

  constructor(private readonly output: Described) {
    const { shape, dtype } = output;
    ({ pageAxes: this.pageAxes, stack: this.stack = [] } = pagesOf(output));
    this.storage = storageOf(output, this.pageAxes);
    this.layout = {
      shape,
      dtype,
      order: fileOrder(this.pageAxes, this.storage.planar, this.stack),
    };
    this.pages = [...new Array<number>(entryCount(lengthsOf(this.stack))).keys()];
  }

  windowOf(page: number, block: Block, { planar }: Storage): Window {
    return windowOfBlock(block, planar ? 1 : this.storage.samples, page, this.pageAxes, this.stack);
  }

  /** All the directories. Their length does not depend on the sizes of the blocks. */
  async header(images: readonly Image[], signal?: AbortSignal): Promise<Buffer> {
    const { output, storage, layout } = this;
    const { tiff } = output.metadata;
    const isLarge = endOf(layout) + 256 * images.length > MOST_CLASSIC_BYTES;
    const form = { big: isLarge || tiff?.big, bigEndian: tiff?.bigEndian };
    const carried = await carriedFields(output.metadata);
    const first = fieldsOf(descriptiveTags(output, storage), form, tiff?.latin1);
    const pacer = new Pacer(signal);
    const encode = async (offset: number): Promise<Buffer> => {
      const signature = signatureOf(form);
      let position = signature.length;
      const directories = await pacer.map(images.length, (index) => {
        const { page, storage: own, byteCounts } = images[index];
        const offsets = byteCounts.map((count) => (offset += count) - count);
        const directory: Directory = new Map([
          ...((own === storage && carried.get(page)) || []),
          ...(index === 0 ? first : []),
          ...fieldsOf(structuralTags(own, offsets, byteCounts), form),
        ]);
        const bytes = encodeDirectory(directory, position, index === images.length - 1, form);
        position += bytes.length;
        return bytes;
      });
      return Buffer.concat([signature, ...directories]);
    };
    return encode((await encode(0)).length);
  }
}

/** An uncompressed TIFF: all its directories, and the layout of the array that follows them. */
export async function describeArray(
  output: Described,
  signal?: AbortSignal,
): Promise<[Layout, Buffer]> {
  const plan = new TiffPlan(output);
  const { storage } = plan;
  const byteCounts = blocksOf(storage).map(({ rows }) => rows * rowBytesOf(storage));
  const header = await plan.header(
    plan.pages.map((page) => ({ page, storage, byteCounts })),
    signal,
  );
  return [
    { ...plan.layout, offset: header.length, bigEndian: output.metadata.tiff?.bigEndian },
    header,
  ];
}

/** One mask for all bands, which every reader knows, unless the bands' gaps differ. */
async function maskStorage(plan: TiffPlan, gaps: RawArray, hasAlpha: boolean): Promise<Storage> {
  const { storage } = plan;
  const { samples } = storage;
  const mask = {
    ...storage,
    bits: 1,
    family: 1,
    photometric: PHOTOMETRIC.mask,
    planar: false,
    compressed: true,
    predictor: PREDICTOR.none,
  };
  const differs = (flag: number, i: number, flags: Uint8Array): boolean =>
    flag !== flags[i - (i % samples)] && !(hasAlpha && i % samples === samples - 1);
  for (const page of plan.pages) {
    for (const block of blocksOf(mask)) {
      if ((await gaps.readBytes(plan.windowOf(page, block, mask))).some(differs))
        return { ...mask, extraSamples: new Array<number>(samples - 1).fill(0) };
    }
  }
  return { ...mask, samples: 1, extraSamples: [] };
}

async function writeBlocks(
  plan: TiffPlan,
  { array, gaps }: Draft,
  output: Output,
  staging: Staging,
): Promise<void> {
  const { nodata, alpha = false, tiff } = output.metadata;
  const storages = gaps ? [plan.storage, await maskStorage(plan, gaps, alpha)] : [plan.storage];
  const images = plan.pages.flatMap((page) =>
    storages.map((storage) => ({ page, storage, byteCounts: blocksOf(storage).map(() => 0) })),
  );
  const valuesOf = async (window: Window, { samples, photometric }: Storage): Promise<Buffer> => {
    if (!gaps || photometric !== PHOTOMETRIC.mask) return array.readBytes(window);
    const flags = await gaps.readBytes(window);
    const step = plan.storage.samples / samples;
    return Buffer.from(
      new Uint8Array(flags.length / step).map((_, i) => (flags[i * step] ? 0 : 255)),
    );
  };
  const pacer = new Pacer(staging.signal);
  const file = await FileStore.open(staging.pathFor(output.path), 0);
  try {
    let position = (await plan.header(images, staging.signal)).length;
    for (const { page, storage, byteCounts } of images) {
      const coding = {
        nodata: storage === plan.storage ? nodata : undefined,
        bigEndian: tiff?.bigEndian,
      };
      for (const [index, block] of blocksOf(storage).entries()) {
        const values = await valuesOf(plan.windowOf(page, block, storage), storage);
        const bytes = await encodeBlock(values, block, storage, coding, pacer);
        await file.write(bytes, position);
        position += byteCounts[index] = bytes.length;
      }
    }
    await file.write(await plan.header(images, staging.signal), 0);
  } finally {
    await file.close();
  }
}

export const writer: Writer = {
  capacity(path, request) {
    const { shape, metadata = {} } = request;
    const { pageAxes, stack } = pagesOf(request);
    if (!stack || (pageAxes === 3 && shape[2] > MOST_SAMPLES)) {
      throw cannotHold(path, shape, 'TIFF holds rows, columns, bands and pages');
    }
    // Few programs read half floats, so they are kept but never chosen.
    const keepsHalf = request.dtype === 'float16' || metadata.format === 'tiff';
    const declared = parseNodata(metadata.tiff?.tags.GDAL_NODATA);
    const hasBands = pageAxes === 3 || shape.length === 2 || metadata.tiff !== undefined;
    return {
      dtypes: DTYPES.filter((dtype) => keepsHalf || dtype !== 'float16'),
      recordsNodata: true,
      nodata: Math.abs(declared) === Infinity ? declared : undefined,
      recordsMask: metadata.masked,
      keeps: among(
        ...['tiff', 'alpha', 'exif', 'xmp', 'colourProfile', 'resolution'],
        ...(hasBands ? PER_BAND : []),
        ...translatedGrid(metadata).keeps,
      ),
    };
  },
  async begin(output, staging) {
    const { path, dtype, metadata, hasGaps } = output;
    const plan = new TiffPlan(output);
    const { storage, layout } = plan;
    const hasMask = hasGaps && metadata.masked && metadata.nodata === undefined && !isFloat(dtype);
    if (!storage.compressed && !storage.tiled && !levelsOf(storage) && !hasMask)
      return { array: await staging.array(path, ...(await describeArray(output, staging.signal))) };
    const draft: Draft = {
      array: await staging.spool(layout),
      gaps: hasMask ? await staging.spool({ ...layout, dtype: 'uint8' }) : undefined,
      finish: () => writeBlocks(plan, draft, output, staging),
    };
    return draft;
  },
};
