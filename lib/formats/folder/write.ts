/** Writes a folder of pictures. */
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { tensorSource } from '../../core/source.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf } from '../../core/window.js';
import { PER_BAND } from '../carry/extras.js';
import { originalsOf } from '../carry/origin.js';
import type { Capacity, OutputRequest, Writer } from '../common/format.js';
import { withExtension } from '../common/header-pair.js';
import { descriptorFor } from '../common/recognise.js';
import { decodeValues, surveyValues } from '../common/values.js';
import { cannotHold } from '../storage/failures.js';
import { pictureByPicture } from '../storage/raw-array.js';
import { filesBelow, filesIn, staysWithin } from './listing.js';
import { inventNames, isPicture, sortOf } from './names.js';
import { besideBands } from './scenes.js';

/** How many leading axes make a picture, and what the pictures are called. */
function arrange(path: string, request: OutputRequest): { axes: number; names: string[] } {
  const { shape, metadata = {} } = request;
  if (shape.length < 3 || shape.length > 5)
    throw cannotHold(path, shape, 'a folder holds a series or a grid of pictures');
  const { fileNames = [], kind, colour } = metadata;
  const fitting = [2, 3].find(
    (axes) => axes < shape.length && entryCount(shape.slice(axes)) === fileNames.length,
  );
  if (fitting !== undefined && fileNames.every((name) => sortOf(name) && staysWithin(name))) {
    return {
      axes: fitting,
      names: fileNames.map((name) => {
        const { writtenAs } = descriptorFor(name);
        return writtenAs ? withExtension(name, writtenAs) : name;
      }),
    };
  }
  const axes =
    shape.length === 3 || (shape.length === 4 && kind === 'lightfield' && !colour) ? 2 : 3;
  const dtype = request.dtype ?? (metadata.scaling ? 'float64' : metadata.dtype);
  const fitsPng =
    (dtype === 'uint8' || dtype === 'uint16') && (axes === 2 || shape[2] <= 4) && !request.hasGaps;
  const stack = shape.slice(axes);
  const stem =
    stack.length === 2
      ? 'view'
      : kind === 'volume'
        ? 'slice'
        : kind === 'hyperspectral' && axes === 2
          ? 'band'
          : 'frame';
  return { axes, names: inventNames(stack, stem, fitsPng ? '.png' : '.tif') };
}

/** A file in the folder that would be read as one of the new series. */
async function staleIn(folder: string, names: readonly string[]): Promise<string | undefined> {
  const existing = await (names[0].includes('/') ? filesBelow : filesIn)(folder).catch(() => []);
  const arePictures = isPicture(names[0]);
  const rivals = existing.filter((name) => sortOf(name) && isPicture(name) === arePictures);
  const replaced = new Set(names);
  const isInPlace = arePictures && names.some((name) => rivals.includes(name));
  const harmless = isInPlace ? besideBands(rivals) : new Set();
  return rivals.find((name) => !replaced.has(name) && !harmless.has(name));
}

export const writer: Writer = {
  async capacity(path, request, writerFor) {
    const { axes, names } = arrange(path, request);
    const stale = await staleIn(path, names);
    if (request.force && stale !== undefined) {
      throw new TctvError(
        'OUTPUT_EXISTS',
        `${path} holds other files, such as ${stale}, which would be mixed with the new ones. Remove them, or choose another folder.`,
      );
    }
    const first = join(path, names[0]);
    const picture = { ...request, shape: request.shape.slice(0, axes) };
    const capacity = await (await writerFor(first)).writer.capacity(first, picture, writerFor);
    // Under their own names, the pictures keep their formats, and so all that is theirs.
    const areOwn = names.every((name, index) => name === request.metadata?.fileNames?.[index]);
    const originals =
      areOwn && !request.dtype
        ? await originalsOf(request.metadata ?? {}, picture.shape)
        : undefined;
    const keeps: Capacity['keeps'] = (part) =>
      areOwn
        ? part.id !== 'unkept' &&
          (originals !== undefined || isPicture(names[0]) || !['origin', 'times'].includes(part.id))
        : (axes === 3 || !PER_BAND.includes(part.id)) && !!capacity.keeps?.(part);
    return {
      ...capacity,
      diskCopies: undefined,
      keeps,
      originals,
      metadata: {
        ...capacity.metadata,
        fileNames: names,
        members: areOwn ? request.metadata?.members : undefined,
        absent: areOwn ? request.metadata?.absent : undefined,
        colour: axes === 3 ? request.metadata?.colour : undefined,
      },
    };
  },
  async begin({ path, shape, dtype, metadata, hasGaps, originals }, staging, writeSource) {
    const { axes, names } = arrange(path, { shape, metadata });
    const order = pictureByPicture(shape, axes);
    const array = await staging.spool({ shape, dtype, order });
    const gaps =
      hasGaps && metadata.masked
        ? await staging.spool({ shape, dtype: 'uint8', order })
        : undefined;
    const [pictureShape, stack] = [shape.slice(0, axes), shape.slice(axes)];
    const { members, nodata, masked } = metadata;
    const requestFor = (index: number): Omit<OutputRequest, 'shape'> => ({
      dtype,
      metadata: {
        ...metadata,
        ...members?.[index],
        members: undefined,
        absent: undefined,
        kind: undefined,
        scaling: undefined,
        nodata,
        masked,
      },
      hasGaps,
      signal: staging.signal,
    });
    const finish = async (): Promise<void> => {
      for (const inner of new Set(names.map(dirname)))
        await mkdir(join(staging.pathFor(path), inner), { recursive: true });
      for (const [index, name] of names.entries()) {
        if (metadata.absent?.includes(index)) continue;
        const start = [...pictureShape.map(() => 0), ...positionOf(index, stack)];
        const window = { start, shape: [...pictureShape, ...stack.map(() => 1)] };
        let data = await decodeValues(
          (await array.read(window)).data,
          { dtype, nodata },
          staging.signal,
        );
        if (gaps) {
          const flags = await gaps.readBytes(window);
          data = Float64Array.from(data as ArrayLike<number>, (value, i) =>
            flags[i] ? NaN : value,
          );
        }
        const source = tensorSource({ data, shape: pictureShape });
        await writeSource(
          join(staging.pathFor(path), name),
          source,
          originals
            ? {
                metadata: originals[index],
                hasGaps: (await surveyValues(source, staging.signal)).hasGaps,
                signal: staging.signal,
              }
            : requestFor(index),
        );
      }
    };
    return { array, gaps, finish };
  },
};
