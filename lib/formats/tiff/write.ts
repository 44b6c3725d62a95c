/** Writes TIFF: straight into the file where its numbers are one raw array, and else block by block. */
import { Pacer } from '../../core/async/pacing.js';
import { entryCount } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import { among, PER_BAND } from '../carry/extras.js';
import type { Draft, Output, Writer } from '../common/format.js';
import { alphaChannelOf } from '../common/metadata.js';
import { cannotHold } from '../storage/failures.js';
import { DTYPES, isFloat } from '../storage/numbers.js';
import { endOf, type Layout, type RawArray } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import { FileStore } from '../storage/store.js';
import {
  descriptiveTags,
  MOST_SAMPLES,
  overviewOf,
  pagesOf,
  storageOf,
  structuralTags,
  translatedGrid,
  type Described,
  type Storage,
} from './arrangement.js';
import { carriedFields } from './carried.js';
import { encodeDirectory, fieldsOf, signatureOf, type Directory } from './directory.js';
import { blocksOf, encodeBlock, rowBytesOf } from './output/encode.js';
import { reduced, type Level } from './output/overviews.js';
import { overviewsPick, parseNodata } from './gdal.js';
import { levelsOf } from './levels.js';
import { COG_FRAME_BYTES, cogFramed, cogPreamble } from './preamble.js';
import { fileOrder, lengthsOf, windowOfBlock, type Block } from './stack.js';
import { PHOTOMETRIC, PREDICTOR } from './tags.js';

/** Classic TIFF ends at 4 GiB, of which this leaves some for the header and for masks. */
const MOST_CLASSIC_BYTES = 2 ** 32 - 2 ** 29;

/** A page, or a mask or an overview of one, with its blocks. Their positions count from the header's end. */
interface Image {
  page: number;
  storage: Storage;
  positions: number[];
  byteCounts: number[];
}

class TiffPlan {
  readonly storage: Storage;
  readonly layout: Layout;
  readonly pages: number[];
  /** By how much each overview is reduced. */
  readonly overviews: number[];
  readonly isCog: boolean;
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
    const { overviews = [], cloudOptimised = false } = output.metadata.tiff ?? {};
    const factors = overviews.filter((factor) => factor > 1).sort((a, b) => a - b);
    this.overviews = this.stack.length === 0 ? factors : [];
    this.isCog = cloudOptimised && this.stack.length === 0 && this.storage.tiled;
  }

  windowOf(page: number, block: Block, { planar }: Storage): Window {
    return windowOfBlock(block, planar ? 1 : this.storage.samples, page, this.pageAxes, this.stack);
  }

  /** All the directories. Their length does not depend on the sizes of the blocks. */
  async header(images: readonly Image[], signal?: AbortSignal): Promise<Buffer> {
    const { output, storage, layout } = this;
    const { tiff } = output.metadata;
    const share = this.overviews.reduce((sum, factor) => sum + factor ** -2, 1);
    const isLarge = share * endOf(layout) + 256 * images.length > MOST_CLASSIC_BYTES;
    const form = { big: isLarge || tiff?.big, bigEndian: tiff?.bigEndian };
    const carried = await carriedFields(output.metadata);
    const first = fieldsOf(descriptiveTags(output, storage), form, tiff?.latin1);
    const interleavesMask =
      images.some(
        (it) => it.storage.photometric === PHOTOMETRIC.mask && it.storage.samples === 1,
      ) && !storage.planar;
    const pacer = new Pacer(signal);
    const encode = async (length: number): Promise<Buffer> => {
      const signature = signatureOf(form, this.isCog ? cogPreamble(interleavesMask) : undefined);
      let position = signature.length;
      const directories = await pacer.map(images.length, (index) => {
        const { page, storage: own, positions, byteCounts } = images[index];
        const offsets = positions.map((at) => length + at);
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
  let end = 0;
  const images = plan.pages.map((page) => ({
    page,
    storage,
    positions: byteCounts.map((count) => (end += count) - count),
    byteCounts,
  }));
  const header = await plan.header(images, signal);
  return [
    { ...plan.layout, offset: header.length, bigEndian: output.metadata.tiff?.bigEndian },
    header,
  ];
}

/** One mask for all bands, which every reader knows, unless the bands' gaps differ. */
async function maskStorage(plan: TiffPlan, gaps: RawArray, alpha?: number): Promise<Storage> {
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
    flag !== flags[i - (i % samples)] && i % samples !== alpha;
  for (const page of plan.pages) {
    for (const block of blocksOf(mask)) {
      if ((await gaps.readBytes(plan.windowOf(page, block, mask))).some(differs))
        return { ...mask, extraSamples: new Array<number>(samples - 1).fill(0) };
    }
  }
  return { ...mask, samples: 1, extraSamples: [] };
}

/** The bytes of a window of a level, or of its mask. */
async function bytesIn(
  { array, gaps }: Level,
  window: Window,
  { samples, photometric }: Storage,
): Promise<Buffer> {
  if (!gaps || photometric !== PHOTOMETRIC.mask) return array.readBytes(window);
  const flags = await gaps.readBytes(window);
  const step = flags.length / (window.shape[0] * window.shape[1] * samples);
  return Buffer.from(
    new Uint8Array(flags.length / step).map((_, i) => (flags[i * step] ? 0 : 255)),
  );
}

/** The images whose blocks alternate in the file: a page or an overview, and its mask. */
interface Layer {
  level: Level;
  images: Image[];
}

async function layersOf(
  plan: TiffPlan,
  draft: Draft,
  { shape, dtype, metadata }: Output,
  staging: Staging,
): Promise<Layer[]> {
  const mask = draft.gaps && (await maskStorage(plan, draft.gaps, alphaChannelOf(metadata, shape)));
  const storages = mask ? [plan.storage, mask] : [plan.storage];
  const imageOf = (page: number, storage: Storage): Image => {
    const zeros = blocksOf(storage).map(() => 0);
    return { page, storage, positions: zeros, byteCounts: [...zeros] };
  };
  const layers: Layer[] = plan.pages.map((page) => ({
    level: draft,
    images: storages.map((it) => imageOf(page, it)),
  }));
  const picks = overviewsPick(String(metadata.tiff?.tags.GDAL_METADATA ?? ''));
  for (const factor of plan.overviews) {
    const images = storages.map((it) => imageOf(0, overviewOf(it, factor)));
    const { rows, columns } = images[0].storage;
    const coding = { dtype, nodata: metadata.nodata, picks };
    layers.push({
      images,
      level: await reduced(layers[layers.length - 1].level, [rows, columns], coding, staging),
    });
  }
  return layers;
}

async function writeBlocks(
  plan: TiffPlan,
  draft: Draft,
  output: Output,
  staging: Staging,
): Promise<void> {
  const { nodata, tiff } = output.metadata;
  const layers = await layersOf(plan, draft, output, staging);
  const all = layers.flatMap(({ images }) => images);
  const pacer = new Pacer(staging.signal);
  const file = await FileStore.open(staging.pathFor(output.path), 0);
  try {
    const start = (await plan.header(all, staging.signal)).length;
    let position = 0;
    // The smallest overview comes first, so that the start of a download shows the whole scene.
    for (const { level, images } of plan.overviews.length > 0 ? layers.toReversed() : layers) {
      const blocks = images.map(({ storage }) => blocksOf(storage));
      for (const index of blocks[0].keys()) {
        for (const [which, { page, storage, positions, byteCounts }] of images.entries()) {
          const block = blocks[which].at(index);
          if (!block) continue;
          const values = await bytesIn(level, plan.windowOf(page, block, storage), storage);
          const coding = { nodata: which === 0 ? nodata : undefined, bigEndian: tiff?.bigEndian };
          const bytes = await encodeBlock(values, block, storage, coding, pacer);
          const framed = plan.isCog ? cogFramed(bytes) : bytes;
          await file.write(framed, start + position);
          positions[index] = position + (plan.isCog ? COG_FRAME_BYTES : 0);
          byteCounts[index] = bytes.length;
          position += framed.length;
        }
      }
    }
    await file.write(await plan.header(all, staging.signal), 0);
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
      diskCopies: metadata.tiff?.overviews
        ? 3
        : (metadata.tiff?.compressed ?? metadata.tiff?.tile)
          ? 2
          : 1,
      keeps: among(
        ...['tiff', 'alpha', 'alphaChannel', 'exif', 'xmp', 'colourProfile', 'resolution'],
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
    const isRaw = !storage.compressed && !storage.tiled && !levelsOf(storage);
    if (isRaw && !hasMask && plan.overviews.length === 0)
      return { array: await staging.array(path, ...(await describeArray(output, staging.signal))) };
    const draft: Draft = {
      array: await staging.spool(layout),
      gaps: hasMask ? await staging.spool({ ...layout, dtype: 'uint8' }) : undefined,
      finish: () => writeBlocks(plan, draft, output, staging),
    };
    return draft;
  },
};
