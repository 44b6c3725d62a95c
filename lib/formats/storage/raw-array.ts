/** Uncompressed tensors in a store, read and written by windows. */
import { Pacer } from '../../core/async/pacing.js';
import { borrowRoom, partOf } from '../../core/room.js';
import { copyBox, type Placement } from '../../core/strided-copy.js';
import { entryCount, stridesOf, type Tensor } from '../../core/tensor.js';
import { slabs, wholeWindow, type Source, type Window } from '../../core/window.js';
import { NUMBER_TYPES, swapBytes, toNumbers, type Dtype, type NumberArray } from './numbers.js';
import { allocate, SMALL_BYTES, TRANSFER_BYTES, type Store } from './store.js';

/** How a tensor lies, uncompressed, in a file. */
export interface Layout {
  shape: readonly number[];
  dtype: Dtype;
  /** The tensor's axes from the slowest to the fastest in the file. Row-major by default. */
  order?: readonly number[];
  /** The bytes before it. */
  offset?: number;
  bigEndian?: boolean;
}

/** Unwanted bytes up to this many are cheaper to transfer than to skip with another call. */
const BRIDGED_BYTES = 64 << 10;

/** A small transfer is mostly the wait for Node's pool of threads, so several are made together. */
const MOST_AT_ONCE = 64;

interface Transfer {
  piece: Window;
  buffer: Buffer;
  position: number;
  direct: boolean;
}

/** Fails only once all have ended, so that none is left to touch a buffer or a file. */
async function settled(transfers: Promise<void>[]): Promise<void> {
  await Promise.allSettled(transfers);
  await Promise.all(transfers);
}

export function columnMajor(shape: readonly number[]): number[] {
  return shape.map((_, axis) => shape.length - 1 - axis);
}

/** The order of whole pictures, one after another, whose own axes are the first `axes`. */
export function pictureByPicture(shape: readonly number[], axes: number): number[] {
  const all = [...shape.keys()];
  return [...all.slice(axes), ...all.slice(0, axes)];
}

/** The position just after the tensor. */
export function endOf({ shape, dtype, offset = 0 }: Layout): number {
  return offset + entryCount(shape) * NUMBER_TYPES[dtype].bytes;
}

/** Whether each band of rows is scattered over all of a large file, and so is slow to visit. */
export function scattersRows(layout: Layout): boolean {
  return layout.order?.at(-1) === 0 && endOf(layout) > SMALL_BYTES;
}

function dot(a: readonly number[], b: readonly number[]): number {
  return a.reduce((sum, value, axis) => sum + value * b[axis], 0);
}

/** Reads and writes windows of an uncompressed tensor, in few large transfers and bounded memory. */
export class RawArray implements Source<NumberArray> {
  readonly shape: readonly number[];
  private readonly width: number;
  private readonly order: readonly number[];
  private readonly strides: number[];

  constructor(
    readonly store: Store,
    readonly layout: Layout,
    private readonly signal?: AbortSignal,
  ) {
    store.require(0, endOf(layout));
    this.shape = layout.shape;
    this.width = NUMBER_TYPES[layout.dtype].bytes;
    this.order = layout.order ?? [...layout.shape.keys()];
    const strides = stridesOf(this.order.map((axis) => layout.shape[axis]));
    this.strides = layout.shape.map((_, axis) => strides[this.order.indexOf(axis)]);
  }

  async read(window: Window, room?: Uint8Array): Promise<Tensor<NumberArray>> {
    const bytes = await this.readBytes(window, partOf(room, entryCount(window.shape) * this.width));
    const data = await toNumbers(bytes, this.layout.dtype, this.signal);
    return { data, shape: window.shape };
  }

  /** A window's entries, row-major and little-endian. */
  async readBytes(window: Window, bytes = this.room(entryCount(window.shape))): Promise<Buffer> {
    const pacer = new Pacer(this.signal);
    for (const batch of this.transfers(window, bytes)) {
      await settled(batch.map(({ buffer, position }) => this.load(buffer, position)));
      for (const { piece, buffer, direct } of batch) {
        const stored = { bytes: buffer, offset: 0, strides: this.strides };
        if (!direct)
          await copyBox(piece.shape, this.width, stored, placeIn(piece, window, bytes), pacer);
      }
      if (pacer.due) await pacer.rest();
    }
    return bytes;
  }

  /** The inverse of `readBytes`. Calls must not overlap in time, as each rewrites what it bridges. */
  async writeBytes(window: Window, bytes: Uint8Array): Promise<void> {
    const pacer = new Pacer(this.signal);
    for (const batch of this.transfers(window, bytes)) {
      const bridging = batch.filter(
        ({ piece, buffer }) => buffer.length > entryCount(piece.shape) * this.width,
      );
      await settled(bridging.map(({ buffer, position }) => this.load(buffer, position)));
      for (const { piece, buffer, direct } of batch) {
        const stored = { bytes: buffer, offset: 0, strides: this.strides };
        if (!direct)
          await copyBox(piece.shape, this.width, placeIn(piece, window, bytes), stored, pacer);
        if (this.layout.bigEndian) swapBytes(buffer, this.width);
      }
      await settled(batch.map(({ buffer, position }) => this.store.write(buffer, position)));
      if (pacer.due) await pacer.rest();
    }
  }

  /** Copies everything by bands of columns, which lie in long runs in either major order. */
  async copyTo(target: RawArray): Promise<void> {
    const exchange = ([rows, columns, ...rest]: readonly number[]): number[] => [
      columns,
      rows,
      ...rest,
    ];
    const most = SMALL_BYTES / this.width;
    const buffer = this.room(most);
    for (const slab of slabs(wholeWindow(exchange(this.shape)), most)) {
      const band = { start: exchange(slab.start), shape: exchange(slab.shape) };
      await target.writeBytes(band, await this.readBytes(band, buffer));
    }
  }

  private async load(buffer: Buffer, position: number): Promise<void> {
    await this.store.readInto(buffer, position);
    if (this.layout.bigEndian) swapBytes(buffer, this.width);
  }

  private room(entries: number): Buffer {
    return allocate(entries * this.width, this.store.path);
  }

  /** The bytes from the first entry of a box to its last. */
  private span(shape: readonly number[]): number {
    const last = shape.map((length) => length - 1);
    return (dot(last, this.strides) + 1) * this.width;
  }

  /**
   * Cuts a window into pieces that one transfer each can serve, in batches that may run at once. The
   * batches share one buffer, unless the pieces lie in the file as in the window's `bytes`, and go `direct`.
   */
  private *transfers(window: Window, bytes: Uint8Array): Generator<Transfer[]> {
    const step = window.shape.map(() => 1);
    for (const axis of this.order.toReversed()) {
      const inner = this.span(step);
      const stride = this.strides[axis] * this.width;
      const fitting = 1 + Math.floor((TRANSFER_BYTES - inner) / stride);
      step[axis] = stride - inner > BRIDGED_BYTES ? 1 : Math.min(fitting, window.shape[axis]);
      if (step[axis] < window.shape[axis]) break;
    }
    const direct =
      !this.layout.bigEndian &&
      this.order.every((axis, i) => axis === i) &&
      this.span(step) === entryCount(step) * this.width;
    const counts = window.shape.map((length, axis) => Math.ceil(length / step[axis]));
    const total = entryCount(counts);
    const together = Math.max(
      1,
      Math.min(total, MOST_AT_ONCE, Math.floor(TRANSFER_BYTES / this.span(step))),
    );
    using room = direct ? undefined : borrowRoom();
    const { buffer: memory, byteOffset, length } = room?.bytes ?? bytes;
    const shared = Buffer.from(memory, byteOffset, length);
    const fastestFirst = this.order.toReversed();
    const strides = stridesOf(window.shape);
    const corner = dot(window.start, strides);
    const stepBytes = this.span(step);
    const transferOf = (index: number): Transfer => {
      const piece = pieceOf(window, step, fastestFirst, index);
      const position = (this.layout.offset ?? 0) + dot(piece.start, this.strides) * this.width;
      const first = direct
        ? (dot(piece.start, strides) - corner) * this.width
        : (index % together) * stepBytes;
      const buffer = shared.subarray(first, first + this.span(piece.shape));
      return { piece, buffer, position, direct };
    };
    for (let first = 0; first < total; first += together) {
      this.signal?.throwIfAborted();
      const length = Math.min(together, total - first);
      yield Array.from({ length }, (_, index) => transferOf(first + index));
    }
  }
}

/** One of the boxes of `step` that cover a window, counted along its axes in some order. */
function pieceOf(window: Window, step: number[], axes: readonly number[], index: number): Window {
  const piece = { start: window.start.slice(), shape: step.slice() };
  for (const axis of axes) {
    const count = Math.ceil(window.shape[axis] / step[axis]);
    const skipped = (index % count) * step[axis];
    piece.start[axis] += skipped;
    piece.shape[axis] = Math.min(step[axis], window.shape[axis] - skipped);
    index = Math.floor(index / count);
  }
  return piece;
}

/** The same bytes as a row-major array, whose shape is that of the axes as they lie in the store. */
export function inFileOrder({ store, layout }: RawArray, shape: readonly number[]): RawArray {
  return new RawArray(store, { ...layout, shape, order: undefined });
}

/** Where a piece lies among the row-major entries of the window that contains it. */
export function placeIn(piece: Window, window: Window, bytes: Uint8Array): Placement {
  const strides = stridesOf(window.shape);
  return { bytes, strides, offset: dot(piece.start, strides) - dot(window.start, strides) };
}
