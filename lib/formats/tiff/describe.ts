/** What the tags of a TIFF say. Every tag is carried, unless other samples make it false. */
import type { Kind } from '../../core/tensor.js';
import { extra, extraOf, unkept } from '../carry/extras.js';
import { gridOf } from '../carry/grid.js';
import type { Extra, Metadata } from '../common/metadata.js';
import { exifExtra, xmpExtra } from '../picture/container.js';
import { channelsOf, predictorOf } from './blocks.js';
import { toBlock, type Directory } from './directory.js';
import { otherItems, parseNodata, readBandItems, withoutStatistics } from './gdal.js';
import { levelsOf } from './levels.js';
import type { Page } from './pages.js';
import { describesShape, isImageJ, type StackAxis } from './stack.js';
import {
  COMPRESSION,
  EXTRA_SAMPLE,
  NAMED_TAGS,
  PHOTOMETRIC,
  PREDICTOR,
  TAGS,
  type TagValue,
} from './tags.js';
import { EXIF_TAGS, isStructural, PLACED_TAGS, resolutionIn } from './carried.js';

/** With more bands than red, green, blue and one other, a scene is taken for a spectral one. */
const MOST_CHANNELS = 4;

function guessKind(page: Page, stack: readonly StackAxis[]): Kind | undefined {
  const channels = channelsOf(page);
  const stacked = stack.at(0)?.name;
  // ImageJ's hyperstacks are left to the guess from the shape, on which stored jobs rely.
  if (stack.length > 1)
    return stacked === 'slices' && channels === 1 && !isImageJ(page.text('ImageDescription'))
      ? 'volume'
      : undefined;
  if (channels > MOST_CHANNELS) return 'hyperspectral';
  if (stack.length === 0) return 'image';
  if (channels > 1 || stacked === 'frames') return 'video';
  return stacked === 'channels' && stack[0].length <= MOST_CHANNELS ? 'image' : 'volume';
}

/** The tags that tctv does not interpret, of every page. */
function carriedTags(pages: readonly Page[]): Extra[] {
  const { form, directory: first } = pages[0];
  const select = (directory: Directory, test: (tag: number) => boolean): Directory =>
    new Map(
      [...directory].filter(([tag]) => !isStructural(tag) && !PLACED_TAGS.has(tag) && test(tag)),
    );
  const interpreted: number[] = [...NAMED_TAGS, 'ICCProfile' as const, 'XMP' as const].map(
    (name) => TAGS[name][0],
  );
  const exif = select(first, (tag) => EXIF_TAGS.includes(tag));
  const own = select(first, (tag) => !exif.has(tag) && !interpreted.includes(tag));
  const xmp = first.get(TAGS.XMP[0]);
  const later = pages.slice(1).flatMap(({ directory }, index) => {
    const tags = select(directory, () => true);
    return tags.size > 0
      ? { ...extra('tiff:tags', "the later pages' tags", toBlock(tags, form)), page: index + 1 }
      : [];
  });
  const listed = extraOf('tiff:tags', 'TIFF tags', [...own.keys()].map(String));
  return [
    ...(exif.size > 0 ? [exifExtra(toBlock(exif, form))] : []),
    ...(xmp ? [xmpExtra(xmp.bytes)] : []),
    ...listed.map(({ id, name }) => extra(id, name, toBlock(own, form))),
    ...later,
    ...[...PLACED_TAGS].flatMap(([tag, name]) => (first.has(tag) ? unkept(name) : [])),
  ];
}

/** What `metadata.tiff` has, and no other format would understand. */
function ownParts(page: Page, tags: Record<string, TagValue>): Extra[] {
  const { photometric } = page;
  const description = page.text('ImageDescription');
  const known = [
    PHOTOMETRIC.whiteIsZero,
    PHOTOMETRIC.blackIsZero,
    PHOTOMETRIC.rgb,
    PHOTOMETRIC.palette,
    PHOTOMETRIC.yCbCr,
  ];
  const present = {
    'the description': description && !/^\{"shape": [^"]*\}$/.test(description),
    'the orientation': page.number('Orientation', 1) !== 1,
    'the pixel size':
      !resolutionIn(page.directory) &&
      page.numbers('XResolution')[0] !== page.numbers('XResolution')[1],
    'the ground control points':
      tags.ModelTiepoint && !gridOf({ tiff: { pages: false, planar: false, tags } })?.transform,
    'the RPC model': tags.RPCCoefficient,
    'that white is zero': photometric === PHOTOMETRIC.whiteIsZero && !levelsOf(page),
    'that the channels are CMYK inks': photometric === PHOTOMETRIC.inks,
    'the colour model': photometric !== PHOTOMETRIC.inks && !known.includes(photometric),
    'that alpha is premultiplied': page
      .numbers('ExtraSamples')
      .includes(EXTRA_SAMPLE.premultiplied),
  };
  return [
    ...Object.entries(present).flatMap(([name, isThere]) => (isThere ? extra('tiff', name) : [])),
    ...extraOf('tiff', 'GDAL metadata', otherItems(String(tags.GDAL_METADATA))),
    ...(photometric === PHOTOMETRIC.palette
      ? [unkept('the palette, which is expanded to RGB')]
      : []),
  ];
}

/** The no-data value, as the samples are read. That of a palette is an index. */
export function nodataOf(page: Page): number | undefined {
  const stored = parseNodata(page.text('GDAL_NODATA'));
  if (Number.isNaN(stored)) return undefined;
  const levels = levelsOf(page);
  if (!levels) return stored;
  return stored >= 0 && stored < 2 ** page.bits ? levels.toValue(stored) : undefined;
}

export function describe(
  pages: readonly Page[],
  stack: readonly StackAxis[],
  shape: readonly number[],
  pyramid: Pick<NonNullable<Metadata['tiff']>, 'overviews' | 'cloudOptimised'>,
): Metadata {
  const [page] = pages;
  const { photometric, samples, bits, form } = page;
  const tags: Record<string, TagValue> = {};
  for (const name of NAMED_TAGS) {
    const value = page.value(name);
    if (value !== undefined) tags[name] = value;
  }
  if (tags.GDAL_METADATA) tags.GDAL_METADATA = withoutStatistics(page.text('GDAL_METADATA'));
  if (Number.isFinite(parseNodata(tags.GDAL_NODATA))) delete tags.GDAL_NODATA;
  const isPalette = photometric === PHOTOMETRIC.palette;
  const description = tags.ImageDescription;
  if (isPalette && describesShape(description)) delete tags.ImageDescription;
  const latin1 = NAMED_TAGS.filter((name) => page.isLatin1(name));
  const extraSamples = page.numbers('ExtraSamples');
  const alpha = samples > 1 && (extraSamples.at(-1) ?? 0) > 0;
  const opacity = extraSamples.findLastIndex((meaning) => meaning > 0);
  const inner = samples - extraSamples.length + opacity;
  const isExpanded = isPalette || photometric === PHOTOMETRIC.yCbCr;
  const isRgb = (isExpanded || photometric === PHOTOMETRIC.rgb) && channelsOf(page) >= 3;
  const predictor = predictorOf(page);
  return {
    format: 'tiff',
    dtype: page.dtype,
    kind: guessKind(page, stack),
    colour: isRgb || (alpha && samples === 2) || undefined,
    alpha: alpha || undefined,
    alphaChannel: !alpha && opacity >= 0 && inner > 0 && !isExpanded ? inner : undefined,
    nodata: isPalette ? undefined : nodataOf(page),
    nodataIsNan: /nan/i.test(page.text('GDAL_NODATA')) || undefined,
    colourProfile: page.directory.get(TAGS.ICCProfile[0])?.bytes.toString('base64'),
    resolution: resolutionIn(page.directory),
    ...readBandItems(page.text('GDAL_METADATA'), samples),
    extras: [...ownParts(page, tags), ...carriedTags(pages)],
    tiff: {
      pages: stack.length > 0,
      planar: page.planar,
      tags,
      latin1: latin1.length > 0 ? latin1 : undefined,
      shape: describesShape(description) ? [...shape] : undefined,
      compressed: page.compression !== COMPRESSION.none || undefined,
      predictor: predictor === PREDICTOR.none ? undefined : predictor,
      tile: page.tiled ? [page.blockRows, page.blockColumns] : undefined,
      ...pyramid,
      big: form.big || undefined,
      bigEndian: form.bigEndian || undefined,
      samples: {
        count: channelsOf(page),
        photometric: isExpanded ? PHOTOMETRIC.rgb : photometric,
        extra: extraSamples,
        bits: bits % 8 === 0 || isPalette ? undefined : bits,
      },
    },
  };
}
