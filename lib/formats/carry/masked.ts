/** Gaps that a file marks apart from its numbers, in a mask inside it or beside it. */
import { inChunks } from '../../core/async/pacing.js';
import { entryCount, sameShape } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { ReaderFor, Stored } from '../common/format.js';
import { alphaChannelOf, CHANNEL_AXIS } from '../common/metadata.js';
import { corrupt, guarded } from '../storage/failures.js';
import { Input } from '../storage/input.js';
import { includesType } from '../storage/numbers.js';
import { findSidecar, MASK, numbersPath } from './sidecars.js';

/** Gives NaN where `mask` has the value `hidden`. It has the data's shape, or lacks its channels. */
export function withMask(stored: Stored, mask: Source, input: Input, hidden = 0): Stored {
  const { source, metadata } = stored;
  const { shape } = source;
  const isShared = !sameShape(mask.shape, shape);
  const own = (list: readonly number[]): readonly number[] =>
    isShared ? list.toSpliced(CHANNEL_AXIS, 1) : list;
  if (!sameShape(mask.shape, own(shape))) throw corrupt(input.path, 'its mask has another size');
  if (input.options.keepNodata || input.options.skip?.storedMasks) return stored;
  const Floats = includesType('float32', metadata.dtype) ? Float32Array : Float64Array;
  const read: Source['read'] = async (window) => {
    const { data } = await source.read(window);
    const flags = (await mask.read({ start: own(window.start), shape: own(window.shape) })).data;
    const channels = window.shape.at(CHANNEL_AXIS) ?? 1;
    const pages = entryCount(window.shape.slice(CHANNEL_AXIS + 1));
    const alpha = (alphaChannelOf(metadata, shape) ?? NaN) - window.start[CHANNEL_AXIS];
    const values = new Floats(data.length);
    const apply = (begin: number, end: number): void => {
      for (let i = begin; i < end; i++) {
        const sample = Math.floor(i / pages);
        const flag = flags[isShared ? Math.floor(sample / channels) * pages + (i % pages) : i];
        values[i] = flag === hidden && sample % channels !== alpha ? NaN : Number(data[i]);
      }
    };
    await inChunks(data.length, apply, input.signal);
    return { data: values, shape: window.shape };
  };
  return { ...stored, source: { shape, read }, metadata: { ...metadata, masked: true } };
}

/** A mask of rows and columns that is zero where every band has its own one of these values. */
export function colourKeyMask(
  source: Source,
  key: readonly number[],
  signal?: AbortSignal,
): Source {
  return {
    shape: source.shape.slice(0, CHANNEL_AXIS),
    async read({ start, shape }) {
      const pixels = await source.read({ start: [...start, 0], shape: [...shape, key.length] });
      const data = new Uint8Array(entryCount(shape));
      const mark = (begin: number, end: number): void => {
        for (let i = begin; i < end; i++)
          if (pixels.data[i] !== key[i % key.length]) data[Math.floor(i / key.length)] = 1;
      };
      await inChunks(pixels.data.length, mark, signal);
      return { data, shape };
    },
  };
}

/** A mask of the data's shape that is zero where all the bands along an axis are. */
export function blankPixelMask(source: Source, axis: number, signal?: AbortSignal): Source {
  const bands = source.shape[axis];
  return {
    shape: source.shape,
    async read({ start, shape }) {
      const spectra = { start: start.with(axis, 0), shape: shape.with(axis, bands) };
      const values = (await source.read(spectra)).data;
      const step = entryCount(shape.slice(axis + 1));
      const data = new Uint8Array(entryCount(shape));
      const mark = (begin: number, end: number): void => {
        for (let pixel = begin; pixel < end; pixel++) {
          const [outer, inner] = [Math.floor(pixel / step), pixel % step];
          let band = 0;
          while (band < bands && values[(outer * bands + band) * step + inner] === 0) band++;
          if (band === bands) continue;
          for (let i = 0; i < shape[axis]; i++) data[(outer * shape[axis] + i) * step + inner] = 1;
        }
      };
      await inChunks(data.length / shape[axis], mark, signal);
      return { data, shape };
    },
  };
}

/** GDAL's external mask is a TIFF that is zero where there is no data. */
export async function withMaskSidecar(
  stored: Stored,
  input: Input,
  readerFor: ReaderFor,
): Promise<Stored> {
  const path = (await findSidecar(numbersPath(input), MASK, input.places))?.path;
  if (path === undefined) return stored;
  const own = input.own(new Input(path, input.options, input.places));
  const open = async (): Promise<Stored> =>
    (await readerFor(path, input.places)).open(own, readerFor);
  const { source } = await guarded('read', path, input.signal, open);
  input.files.push(path);
  input.isWindowed &&= own.isWindowed;
  input.residentBytes += own.residentBytes;
  input.scratchBytes += own.scratchBytes;
  return withMask(stored, source, input);
}
