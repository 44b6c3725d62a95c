/** Reads a folder of pictures, or finds that it is one of datasets. */
import { join } from 'node:path';
import { sortingOrder } from '../../core/statistics.js';
import { entryCount, type Kind } from '../../core/tensor.js';
import { wholeWindow } from '../../core/window.js';
import { gridOf } from '../carry/grid.js';
import { refuseForeign, refuseForeignFolder, SIGNATURE_BYTES } from '../common/foreign.js';
import type { Reader, ReaderFor, Stored } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { Encoder } from '../common/values.js';
import { unsupported } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { floatFor } from '../storage/numbers.js';
import { endOf, pictureByPicture } from '../storage/raw-array.js';
import { allocate, headOf } from '../storage/store.js';
import { openDatasets } from './datasets.js';
import { datesOf } from './dates.js';
import { lookUnrelated, outlineOf } from './likeness.js';
import { filesBelow, filesIn } from './listing.js';
import { checkAlike, ONE_BY_ONE, perBand, pooled, withMember, type Member } from './members.js';
import { isPicture, orderPictures, sortOf, viewGrid } from './names.js';
import { sortScenes, type Scenes } from './scenes.js';

function guessKind(name: string, pictureShape: readonly number[], { dtype }: Metadata): Kind {
  if (pictureShape.length > 2) return pictureShape[2] > 4 ? 'hyperspectral' : 'video';
  if (/frame/i.test(name)) return 'video';
  if (/slice|_z\d/i.test(name)) return 'volume';
  return /band|_ms_|\dnm/i.test(name) || dtype !== 'uint8' ? 'hyperspectral' : 'video';
}

/** Dates that are out of the names' order are followed only on request, since programs rely on that. */
function inDateOrder(names: string[], input: Input): { fileNames: string[]; times?: number[] } {
  const dates = datesOf(names, input.options.skip?.scenes);
  if (!dates) return { fileNames: names };
  const order = sortingOrder(dates);
  if (input.options.byDate || order.every((index, place) => index === place))
    return {
      fileNames: order.map((index) => names[index]),
      times: order.map((index) => dates[index]),
    };
  input.warnings.push(
    `The names in ${input.path} hold dates, but were taken in the order of the names, which differs. For a time series in date order, give the kind "timeseries" (--kind timeseries).`,
  );
  return { fileNames: names };
}

async function refuseEmpty(folder: string, names: readonly string[]): Promise<never> {
  const sample = names.find((name) => !name.startsWith('.'));
  const head = sample && (await headOf(join(folder, sample), SIGNATURE_BYTES).catch(() => ''));
  refuseForeignFolder(folder, head ?? '');
  for (const name of names) refuseForeign(join(folder, name));
  throw unsupported(
    folder,
    'it is a folder without PNG, JPEG, WebP, BMP or TIFF pictures, and without a series of NetCDF files',
    'Give the folder that holds them, or one whose subfolders or their files are named with dates, or a file. To recover other files one by one, use --each',
  );
}

async function openPictures(
  names: readonly string[],
  scenes: Scenes | undefined,
  input: Input,
  readerFor: ReaderFor,
): Promise<Stored> {
  const { path: folder, signal } = input;
  const { keepNodata, skip } = input.options;
  const withPicture = <Result>(
    path: string,
    use: (file: Stored, own: Input) => Result | Promise<Result>,
  ): Promise<Result> => withMember(path, input, {}, readerFor, use);
  const { fileNames, times } = scenes
    ? { ...scenes, fileNames: scenes.names }
    : inDateOrder(orderPictures(names, folder), input);
  const bands = scenes && scenes.bands.length > 1 ? scenes.bands : undefined;
  const dates = times?.length ?? 1;
  input.warnings.push(...(scenes?.warnings ?? []));
  const members: Member[] = [];
  for (const [index, path] of fileNames.map((name) => join(folder, name)).entries()) {
    const member = await withPicture(path, ({ source: { shape }, metadata }, own) => {
      input.files.push(...own.files);
      return { path, shape, metadata };
    });
    if (member.shape.length > (bands ? 2 : 3))
      throw unsupported(
        folder,
        `${path} is a stack itself`,
        bands
          ? 'Name one such stack for each date in variable (--variable), or use --each'
          : 'Give that file alone, or use --each',
      );
    members.push(member);
    const band = bands && members[index - (index % dates)];
    checkAlike(members[0], member, !skip?.gridAndScaleCheck, band);
  }
  const [{ shape: pictureShape, metadata: first }] = members;

  const { grid, names: allNames = fileNames } =
    ((times ?? scenes) ? undefined : viewGrid(fileNames)) ?? {};
  const byName = new Map(fileNames.map((name, index) => [name, members[index]]));
  const absent = [...allNames.keys()].filter((index) => !byName.has(allNames[index]));
  const shape = [
    ...pictureShape,
    ...(grid ?? (bands && times ? [bands.length, dates] : [members.length])),
  ];
  const masked = absent.length > 0 || members.some(({ metadata }) => metadata.masked) || undefined;
  const dtype = masked ? floatFor(first.dtype) : first.dtype;
  const pictureBytes = endOf({ shape: pictureShape, dtype });
  // A picture in its decoder, decoded, and as it is spooled.
  input.residentBytes += 3 * pictureBytes;
  const order = pictureByPicture(shape, pictureShape.length);
  // Rasters on one grid show one place, however they look, and masks show no scene.
  const mayBeUnrelated = !gridOf(first) && first.nodata === undefined && !keepNodata && !bands;
  const source = input.unpacked({ shape, dtype, order }, async ({ store }) => {
    const bytes = allocate(pictureBytes, folder);
    const outlines: number[][] = [];
    for (const [index, name] of allNames.entries()) {
      const path = byName.get(name)?.path;
      if (path === undefined)
        await new Encoder({ dtype }).encode(
          new Float32Array(entryCount(pictureShape)).fill(NaN),
          bytes,
          signal,
        );
      else
        await withPicture(path, async (picture, own) => {
          const tensor = await picture.source.read(wholeWindow(pictureShape));
          input.warnings.push(...own.warnings);
          if (mayBeUnrelated) outlines.push(await outlineOf(tensor, signal));
          await new Encoder({ dtype }).encode(tensor.data, bytes, signal);
        });
      await store.write(bytes, index * pictureBytes);
    }
    if (lookUnrelated(outlines))
      input.warnings.push(
        `The pictures in ${folder} look unrelated, but are taken for frames of one scene. ${ONE_BY_ONE}.`,
      );
  });
  const kind = times
    ? 'timeseries'
    : grid
      ? 'lightfield'
      : bands
        ? 'hyperspectral'
        : guessKind(fileNames[0], pictureShape, first);
  const shared = pooled(allNames.map((name) => byName.get(name)?.metadata ?? first));
  const { colour, alpha } = first;
  return {
    source,
    metadata: {
      ...shared,
      ...(bands &&
        perBand(
          bands,
          bands.map((_, band) => members[band * dates].metadata),
        )),
      variable: input.options.variable,
      format: 'folder',
      dtype: first.dtype,
      colour,
      alpha,
      masked,
      kind,
      fileNames: allNames,
      ...(absent.length > 0 && { absent }),
      times,
    },
  };
}

/** Pictures that lie beside datasets are their previews, unless they are more, or are measurements. */
function datasetsAmong(names: readonly string[], { options }: Input): string[] | undefined {
  const datasets = names.filter((name) => sortOf(name) === 'dataset');
  const pictures = names.filter(isPicture);
  const arePreviews =
    pictures.length <= datasets.length && !pictures.some((name) => sortOf(name) === 'raster');
  return datasets.length > 1 && (arePreviews || options.variable !== undefined)
    ? datasets
    : undefined;
}

/** Colour pictures of one day, such as those of two cameras, are no bands. */
async function areColourFrames(
  { names: [first], bands }: Scenes,
  input: Input,
  readerFor: ReaderFor,
): Promise<boolean> {
  if (bands.length === 1 || sortOf(first) !== 'picture') return false;
  return withMember(
    join(input.path, first),
    input,
    {},
    readerFor,
    ({ source }) => source.shape.length > 2,
  );
}

export const reader: Reader = {
  async open(input, readerFor) {
    const { path: folder, options } = input;
    const own = await filesIn(folder);
    if (options.skip?.scenes && own.some(isPicture))
      return openPictures(own, undefined, input, readerFor);
    // A single file beside the scenes' subfolders is their preview or their mask.
    const below = own.filter(sortOf).length > 1 ? [] : await filesBelow(folder);
    for (const names of [below, own]) {
      const datasets = datasetsAmong(names, input);
      if (datasets) return openDatasets(datasets, input, readerFor);
      const pictures = names.filter(isPicture);
      if (pictures.length === 0) continue;
      const scenes = sortScenes(pictures, input);
      if (!scenes && names === below) continue;
      const mayBeFrames = scenes && names === own && options.variable === undefined;
      const areFrames = mayBeFrames && (await areColourFrames(scenes, input, readerFor));
      return openPictures(pictures, areFrames ? undefined : scenes, input, readerFor);
    }
    return refuseEmpty(folder, [...own, ...below]);
  },
};
