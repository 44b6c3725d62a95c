/** An output whose chunks are files of their own, and so can be written by many processes at once. */
import { tmpdir } from 'node:os';
import { TctvError } from '../core/errors.js';
import { borrowRoom } from '../core/room.js';
import { sortingOrder } from '../core/statistics.js';
import { entryCount } from '../core/tensor.js';
import type { Window } from '../core/window.js';
import type { Output, OutputRequest, Pending, Piecework, TensorWriter } from './common/format.js';
import { Encoder } from './common/values.js';
import { startDelivery } from './delivery.js';
import { checkOutput } from './output.js';
import { writerFor } from './registry.js';
import { UNFINISHED, within } from './storage/address.js';
import { guarded } from './storage/failures.js';
import { NUMBER_TYPES } from './storage/numbers.js';
import type { Places } from './storage/places.js';
import { endOf, RawArray } from './storage/raw-array.js';
import { createSpool } from './storage/store.js';

/** All that another process needs to write a part. Plain JSON. */
export interface Share extends Piecework {
  /** Of its metadata, only how numbers are stored. */
  output: Output;
  /** Where the chunks go, for as long as the note there holds `id`. */
  folder: string;
  id: string;
}

export interface SharedOutput extends Pending {
  output: Output;
  share: Share;
  /** Once every part is written. */
  finish(): Promise<void>;
}

/** Undefined if this output must have a single writer. The caller adds it to `together`. */
export async function shareTensor(
  path: string,
  request: OutputRequest,
): Promise<SharedOutput | undefined> {
  const { signal } = request;
  const output = await checkOutput(path, request);
  const { parts } = (await writerFor(path, request.metadata)).writer;
  const piecework = parts?.describe(output);
  if (!parts || !piecework) return undefined;
  const guard = <Result>(work: () => Promise<Result>, own = signal): Promise<Result> =>
    guarded('write', path, own, work);
  const delivery = await guard(() => startDelivery(output, signal));
  const place = await guard(() => delivery.share()).catch(async (error: unknown) => {
    await Promise.allSettled([delivery.discard()]);
    throw error;
  });
  const { nodata, otherNodata, validRange, scaling } = output.metadata;
  const metadata = { nodata, otherNodata, validRange, scaling };
  return {
    output,
    share: {
      ...piecework,
      ...place,
      output: { ...output, metadata, origin: undefined, warnings: [] },
    },
    finish: () =>
      guard(() => parts.finish(output, delivery.staging).then(() => delivery.prepare())),
    publish: () => guarded('write', path, undefined, () => delivery.publish()),
    discard: () => delivery.discard(),
  };
}

/** Writes a window of whole chunks, which `fill` gives in any order. Resolves to the count of the values that were clamped. */
export async function writePart(
  share: Share,
  part: Window,
  fill: (writer: Pick<TensorWriter, 'output' | 'write'>) => Promise<void>,
  places: Places,
  signal?: AbortSignal,
): Promise<number> {
  const { output, folder, id, order } = share;
  const { path, dtype, metadata } = output;
  const { parts } = (await writerFor(path)).writer;
  if (!parts) throw new TctvError('INVALID_ARGUMENT', `${path} cannot be written in parts.`);
  // A task may outlive the run that queued it, and must not touch what a later one has made.
  const checkOpen = async (): Promise<void> => {
    if (String((await places.read(within(folder, UNFINISHED)))?.bytes) === id) return;
    throw new TctvError(
      'CANNOT_WRITE',
      `${path} is no longer being written by the run that asked for this part.`,
    );
  };
  return guarded('write', path, signal, async () => {
    await checkOpen();
    const layout = { shape: part.shape, dtype, order: sortingOrder(order) };
    const spool = await createSpool(endOf(layout), path, tmpdir());
    try {
      const [array, encoder] = [
        new RawArray(spool, layout, signal),
        new Encoder({ ...metadata, dtype }),
      ];
      using room = borrowRoom();
      await fill({
        output,
        async write({ start, shape }, { data }) {
          const bytes = room.bytes.subarray(0, entryCount(shape) * NUMBER_TYPES[dtype].bytes);
          await encoder.encode(data, bytes, signal);
          await array.writeBytes(
            { start: start.map((at, axis) => at - part.start[axis]), shape },
            bytes,
          );
        },
      });
      if (encoder.lostGaps > 0) throw encoder.refusal(path);
      const put = (key: string, bytes: Uint8Array): Promise<void> =>
        places.put(within(folder, key), [bytes], true);
      await parts.write(share, part.start, array, { put, checkOpen, signal });
      return encoder.clamped;
    } finally {
      await spool.close();
    }
  });
}
