/** Writes an output of any format, by windows and out of sight. */
import { TctvError } from '../core/errors.js';
import { nextTurn } from '../core/async/pacing.js';
import { borrowRoom } from '../core/room.js';
import { checkAttached, mapped, tensorSource } from '../core/source.js';
import { entryCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../core/window.js';
import type { Draft, Output, OutputRequest, TensorWriter, WriteSource } from './common/format.js';
import { Encoder, SLAB_ENTRIES } from './common/values.js';
import { startDelivery, type Delivery } from './delivery.js';
import { checkOutput } from './output.js';
import { writerFor } from './registry.js';
import { guarded } from './storage/failures.js';
import { bytesOf, NUMBER_TYPES } from './storage/numbers.js';
import { scattersRows, type RawArray } from './storage/raw-array.js';
import { together, type Add } from './together.js';

/** A recovery overshoots the range of the input's own type a little, which is no news. */
export function clampWarnings(
  clamped: number,
  { dtype }: Output,
  request: OutputRequest,
): string[] {
  return clamped > 0 && dtype !== request.metadata?.dtype
    ? [`${clamped} values lie outside the range of ${dtype}, and were clamped.`]
    : [];
}

class StagedWriter implements TensorWriter {
  private readonly encoder: Encoder;
  private readonly buffer: Uint8Array;
  private written = 0;
  /** Steps run one at a time. Once one has failed, so do all that follow. */
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly output: Output,
    private readonly request: OutputRequest,
    private readonly delivery: Delivery,
    private readonly draft: Draft,
    /** Where windows go: the draft's array, or a row-major spool for it. */
    private readonly target: RawArray,
  ) {
    this.encoder = new Encoder({ ...output.metadata, dtype: output.dtype });
    const entries = Math.min(SLAB_ENTRIES, entryCount(output.shape));
    this.buffer = new Uint8Array(entries * NUMBER_TYPES[output.dtype].bytes);
  }

  write(window: Window, { data }: Tensor<NumericArray>): Promise<void> {
    const { path, dtype } = this.output;
    const { signal } = this.request;
    const { gaps } = this.draft;
    const isGap = (value: number): number => Number(Number.isNaN(value));
    return this.enqueue(async () => {
      let done = 0;
      for (const slab of slabs(window, SLAB_ENTRIES)) {
        const count = entryCount(slab.shape);
        const bytes = this.buffer.subarray(0, count * NUMBER_TYPES[dtype].bytes);
        const part = data.subarray(done, done + count);
        await this.encoder.encode(part, bytes, signal);
        checkAttached({ data, shape: window.shape });
        await this.target.writeBytes(slab, bytes);
        if (gaps) {
          const flags = mapped(
            tensorSource({ data: part, shape: slab.shape }),
            isGap,
            signal,
            Uint8Array,
          );
          await gaps.writeBytes(slab, bytesOf((await flags.read(wholeWindow(slab.shape))).data));
        }
        done += count;
        await nextTurn(signal);
      }
      this.written += done;
      if (this.encoder.lostGaps > 0 && !gaps) throw this.encoder.refusal(path);
    });
  }

  async finish(): Promise<string[]> {
    const { output, draft, target, request } = this;
    await this.enqueue(async () => {
      if (this.written !== entryCount(output.shape)) {
        throw new TctvError(
          'INTERNAL',
          `${output.path} was not written whole. Please report this.`,
        );
      }
      if (target !== draft.array) await target.copyTo(draft.array);
      await draft.finish?.();
      for (const { path, data } of output.sidecars) await this.delivery.staging.save(path, [data]);
      await this.delivery.prepare();
    });
    return clampWarnings(this.encoder.clamped, output, request);
  }

  publish(): Promise<void> {
    return guarded('write', this.output.path, undefined, () => this.delivery.publish());
  }

  async discard(): Promise<void> {
    await Promise.allSettled([this.queue]);
    await this.delivery.discard();
  }

  private enqueue(step: () => Promise<void>): Promise<void> {
    const next = this.queue.then(() =>
      guarded('write', this.output.path, this.request.signal, step),
    );
    this.queue = next;
    return next;
  }
}

/** Starts an output, to be filled by windows. The caller adds it to `together`, and finishes it. */
export async function createTensor(path: string, request: OutputRequest): Promise<TensorWriter> {
  const output = await checkOutput(path, request);
  const { writer } = await writerFor(path, request.metadata);
  return guarded('write', path, request.signal, async () => {
    const delivery = await startDelivery(output, request.signal);
    const { staging } = delivery;
    try {
      const draft = await writer.begin(output, staging, writeSource);
      const target = scattersRows(draft.array.layout)
        ? await staging.spool({ shape: output.shape, dtype: output.dtype })
        : draft.array;
      return new StagedWriter(output, request, delivery, draft, target);
    } catch (error) {
      await delivery.discard();
      throw error;
    }
  });
}

/** Writes a whole source as one of the outputs of `together`. The result has all the warnings. */
export async function stageTensor(
  path: string,
  source: Source,
  request: Omit<OutputRequest, 'shape'>,
  add: Add,
): Promise<Output> {
  const writer = add(await createTensor(path, { ...request, shape: source.shape }));
  using room = borrowRoom();
  for (const slab of slabs(wholeWindow(source.shape), SLAB_ENTRIES)) {
    await writer.write(slab, await source.read(slab, room.bytes));
  }
  return { ...writer.output, warnings: [...writer.output.warnings, ...(await writer.finish())] };
}

export const writeSource: WriteSource = (path, source, request) =>
  together((add) => stageTensor(path, source, request, add), request);
