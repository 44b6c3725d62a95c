/** Reads a folder of pictures. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { sortingOrder } from '../../core/statistics.js';
import { entryCount, type Kind } from '../../core/tensor.js';
import { wholeWindow } from '../../core/window.js';
import { gridOf } from '../carry/grid.js';
import { refuseForeignFolder, SIGNATURE_BYTES } from '../common/foreign.js';
import type { Reader, Stored } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { Encoder } from '../common/values.js';
import { guarded, unsupported } from '../storage/failures.js';
import { Input } from '../storage/input.js';
import { floatFor } from '../storage/numbers.js';
import { endOf, pictureByPicture } from '../storage/raw-array.js';
import { allocate, headOf } from '../storage/store.js';
import { datesOf } from './dates.js';
import { lookUnrelated, outlineOf } from './likeness.js';
import { checkAlike, ONE_BY_ONE, pooled, type Member } from './members.js';
import { orderPictures, viewGrid } from './names.js';

function guessKind(name: string, pictureShape: readonly number[], { dtype }: Metadata): Kind {
  if (pictureShape.length > 2) return pictureShape[2] > 4 ? 'hyperspectral' : 'video';
  if (/frame/i.test(name)) return 'video';
  if (/slice|_z\d/i.test(name)) return 'volume';
  return /band|_ms_|\dnm/i.test(name) || dtype !== 'uint8' ? 'hyperspectral' : 'video';
}

/** Dates that are out of the names' order are followed only on request, since programs rely on that. */
function inDateOrder(names: string[], input: Input): { fileNames: string[]; times?: number[] } {
  const dates = datesOf(names);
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
  throw unsupported(
    folder,
    'it is a folder without PNG, JPEG, WebP, BMP or TIFF pictures',
    'Give the folder that holds them, or a file. To recover other files one by one, use --each',
  );
}

export const reader: Reader = {
  async open(input, readerFor) {
    const { path: folder, signal } = input;
    const { keepNodata, skip } = input.options;
    // Pictures are open only while in use: a folder may have more than a process may open.
    const withPicture = <T>(
      path: string,
      use: (picture: Stored, own: Input) => T | Promise<T>,
    ): Promise<T> => {
      const own = new Input(path, { keepNodata, skip, signal });
      const open = async (): Promise<Stored> => (await readerFor(path)).open(own, readerFor);
      return guarded('read', path, signal, async () => use(await open(), own)).finally(() =>
        own.close(),
      );
    };
    const entries = await readdir(folder, { withFileTypes: true });
    const names = entries
      .filter((entry) => entry.isFile() || entry.isSymbolicLink())
      .map(({ name }) => name);
    const { fileNames, times } = inDateOrder(orderPictures(names, folder), input);
    if (fileNames.length === 0) return refuseEmpty(folder, names);
    const members: Member[] = [];
    for (const path of fileNames.map((name) => join(folder, name))) {
      const member = await withPicture(path, ({ source: { shape }, metadata }, own) => {
        input.files.push(...own.files);
        return { path, shape, metadata };
      });
      if (member.shape.length > 3)
        throw unsupported(
          folder,
          `${path} is a stack itself`,
          'Give that file alone, or use --each',
        );
      checkAlike(members.at(0) ?? member, member, !skip?.gridAndScaleCheck);
      members.push(member);
    }
    const [{ shape: pictureShape, metadata: first }] = members;

    const { grid, names: allNames = fileNames } = (times ? undefined : viewGrid(fileNames)) ?? {};
    const byName = new Map(fileNames.map((name, index) => [name, members[index]]));
    const absent = [...allNames.keys()].filter((index) => !byName.has(allNames[index]));
    const shape = [...pictureShape, ...(grid ?? [members.length])];
    const masked =
      absent.length > 0 || members.some(({ metadata }) => metadata.masked) || undefined;
    const dtype = masked ? floatFor(first.dtype) : first.dtype;
    const pictureBytes = endOf({ shape: pictureShape, dtype });
    // A picture in its decoder, decoded, and as it is spooled.
    input.residentBytes += 3 * pictureBytes;
    const order = pictureByPicture(shape, pictureShape.length);
    // Rasters on one grid show one place, however they look, and masks show no scene.
    const mayBeUnrelated = !gridOf(first) && first.nodata === undefined && !keepNodata;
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
        : guessKind(fileNames[0], pictureShape, first);
    const shared = pooled(allNames.map((name) => byName.get(name)?.metadata ?? first));
    const { colour, alpha } = first;
    return {
      source,
      metadata: {
        ...shared,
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
  },
};
