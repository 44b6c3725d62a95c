/** Reads a folder of pictures. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { formatShape, type Kind } from '../../core/tensor.js';
import { wholeWindow } from '../../core/window.js';
import type { Reader, Stored } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import { Encoder } from '../common/values.js';
import { guarded, unsupported } from '../storage/failures.js';
import { Input } from '../storage/input.js';
import { endOf, pictureByPicture } from '../storage/raw-array.js';
import { allocate } from '../storage/store.js';
import { datesOf } from './dates.js';
import { orderPictures, viewGrid } from './names.js';

function summary({ source, metadata: { dtype, nodata } }: Stored): string {
  return `${formatShape(source.shape)} ${dtype}${nodata === undefined ? '' : ` with no-data value ${nodata}`}`;
}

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
  const order = [...dates.keys()].sort((a, b) => dates[a] - dates[b]);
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

export const reader: Reader = {
  async open(input, readerFor) {
    const { path: folder, signal } = input;
    // Pictures are open only while in use: a folder may have more than a process may open.
    const withPicture = <T>(path: string, use: (picture: Stored) => T | Promise<T>): Promise<T> => {
      const own = new Input(path, { signal });
      const open = async (): Promise<Stored> => (await readerFor(path)).open(own, readerFor);
      return guarded('read', path, signal, async () => use(await open())).finally(() =>
        own.close(),
      );
    };
    const entries = await readdir(folder, { withFileTypes: true });
    const natural = orderPictures(
      entries.filter((entry) => !entry.isDirectory()).map(({ name }) => name),
      folder,
    );
    const { fileNames, times } = inDateOrder(natural, input);
    if (fileNames.length === 0) {
      throw unsupported(
        folder,
        'it is a folder without PNG, JPEG, WebP, BMP or TIFF pictures',
        'Give the folder that holds them, or a file',
      );
    }
    const paths = fileNames.map((name) => join(folder, name));
    const first = await withPicture(paths[0], (picture) => picture);
    const { shape: pictureShape } = first.source;
    const { dtype } = first.metadata;
    if (pictureShape.length > 3)
      throw unsupported(folder, `${fileNames[0]} is a stack itself`, 'Give that file alone');
    for (const path of paths) {
      const found = await withPicture(path, summary);
      if (found !== summary(first)) {
        throw new TctvError(
          'AMBIGUOUS_FILE',
          `The pictures differ in size or type: ${paths[0]} is ${summary(first)}, but ${path} is ${found}. Move the odd ones out of the folder, or convert them.`,
        );
      }
      input.files.push(path);
    }

    const grid = times ? undefined : viewGrid(fileNames, folder);
    const stack = grid ?? [paths.length];
    const shape = [...pictureShape, ...stack];
    const pictureBytes = endOf({ shape: pictureShape, dtype });
    // A picture in its decoder, decoded, and as it is spooled.
    input.residentBytes += 3 * pictureBytes;
    const order = pictureByPicture(shape, pictureShape.length);
    const source = input.unpacked({ shape, dtype, order }, async ({ store }) => {
      const bytes = allocate(pictureBytes, folder);
      for (const [index, path] of paths.entries()) {
        const { data } = await withPicture(path, (picture) =>
          picture.source.read(wholeWindow(pictureShape)),
        );
        await new Encoder({ dtype }).encode(data, bytes, signal);
        await store.write(bytes, index * pictureBytes);
      }
    });
    const kind = times
      ? 'timeseries'
      : grid
        ? 'lightfield'
        : guessKind(fileNames[0], pictureShape, first.metadata);
    return { source, metadata: { ...first.metadata, format: 'folder', kind, fileNames, times } };
  },
};
