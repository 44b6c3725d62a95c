/** Writes a folder of pictures. */
import { mkdir, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { tensorSource } from '../../core/source.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf } from '../../core/window.js';
import { PER_BAND } from '../carry/extras.js';
import type { Capacity, OutputRequest, Writer } from '../common/format.js';
import { withExtension } from '../common/header-pair.js';
import { formatByExtension } from '../common/recognise.js';
import { decodeValues } from '../common/values.js';
import { cannotHold } from '../storage/failures.js';
import { pictureByPicture } from '../storage/raw-array.js';
import { inventNames, isPicture } from './names.js';

/** How many leading axes make a picture, and what the pictures are called. */
function arrange(path: string, request: OutputRequest): { axes: number; names: string[] } {
  const { shape, metadata = {} } = request;
  if (shape.length < 3 || shape.length > 5)
    throw cannotHold(path, shape, 'a folder holds a series or a grid of pictures');
  const { fileNames = [], kind, colour } = metadata;
  const fitting = [2, 3].find(
    (axes) => axes < shape.length && entryCount(shape.slice(axes)) === fileNames.length,
  );
  if (
    fitting !== undefined &&
    fileNames.every((name) => isPicture(name) && name === basename(name))
  ) {
    return {
      axes: fitting,
      names: fileNames.map((name) =>
        formatByExtension(name) === 'bmp' ? withExtension(name, '.png') : name,
      ),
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

export const writer: Writer = {
  async capacity(path, request, writerFor) {
    const { axes, names } = arrange(path, request);
    const replaced = new Set(names);
    const existing = await readdir(path).catch(() => []);
    const stale = existing.find((name) => isPicture(name) && !replaced.has(name));
    if (request.force && stale !== undefined) {
      throw new TctvError(
        'OUTPUT_EXISTS',
        `${path} holds other pictures, such as ${stale}, which would be mixed with the new ones. Remove them, or choose another folder.`,
      );
    }
    const first = join(path, names[0]);
    const picture = { ...request, shape: request.shape.slice(0, axes) };
    const capacity = await (await writerFor(first)).writer.capacity(first, picture, writerFor);
    // Under their own names, the pictures keep their formats, and so all that is theirs.
    const areOwn = names.every((name, index) => name === request.metadata?.fileNames?.[index]);
    const keeps: Capacity['keeps'] = (part) =>
      areOwn
        ? part.id !== 'unkept'
        : (axes === 3 || !PER_BAND.includes(part.id)) && !!capacity.keeps?.(part);
    return {
      ...capacity,
      keeps,
      metadata: {
        ...capacity.metadata,
        fileNames: names,
        members: areOwn ? request.metadata?.members : undefined,
        absent: areOwn ? request.metadata?.absent : undefined,
        colour: axes === 3 ? request.metadata?.colour : undefined,
      },
    };
  },
  async begin({ path, shape, dtype, metadata, hasGaps }, staging, writeSource) {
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
      await mkdir(staging.pathFor(path));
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
        await writeSource(
          join(staging.pathFor(path), name),
          tensorSource({ data, shape: pictureShape }),
          requestFor(index),
        );
      }
    };
    return { array, gaps, finish };
  },
};
