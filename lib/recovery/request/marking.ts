/** Turns every way of saying "missing" into the one that the models know: NaN. */
import type { Kernel, Numbers } from '../../../binding.js';
import { allocate, copyNumbers, floatOf } from '../../core/floats.js';
import { nextTurn } from '../../core/async/pacing.js';
import { borrowRoom } from '../../core/room.js';
import { Session } from '../../core/session.js';
import { checkAttached } from '../../core/source.js';
import { entryCount, type FloatArray, type NumericArray, type Tensor } from '../../core/tensor.js';
import { slabs, type Source, type Window } from '../../core/window.js';
import { grownFlags, type GapReader } from './grow.js';
import { readFlags, type CheckedMask } from './mask.js';

/** What says, besides NaN, that an entry is missing. */
export interface GapRules {
  mask?: CheckedMask;
  nodata?: number;
  /** What is no part of the scene. It may take a pass over the data to find, once. */
  leave?: (values: Source, signal?: AbortSignal) => Promise<CheckedMask>;
  /** Within so many pixels of a gap, all is a gap. */
  grow?: number;
}

/** What stands for a gap, and for an entry that is left: NaN, if not given. */
export interface Fillers {
  gap?: number;
  left?: number;
}

/** At most READ_ENTRIES of the data, valid until the next piece is asked for. */
export interface Piece {
  window: Window;
  /** As they were read, with whatever lies under the mask. */
  values: NumericArray;
  /** Those of the mask that cover it. */
  flags?: NumericArray;
  /** With the fillers. It belongs to `session`, so kernels can read it. */
  marked: FloatArray;
  session: Session;
  /** The count of the entries that are left. */
  left: number;
}

/** Entries in one read of a source: more suits files, fewer saves memory. A job's fingerprint depends on it. */
export const READ_ENTRIES = 1 << 19;

/** The buffers that all the pieces of one window pass through. */
class Marker {
  readonly #session: Session;
  readonly #x: FloatArray;
  readonly #numbers: Float64Array;
  readonly #hidden: Float64Array;

  constructor(session: Session, capacity: number) {
    this.#session = session;
    this.#x = session.floats(capacity);
    this.#numbers = session.doubles(capacity);
    this.#hidden = session.doubles(1);
  }

  async mark(values: Tensor<NumericArray>, nodata: number, gap: number): Promise<FloatArray> {
    const x = this.#x.subarray(0, entryCount(values.shape));
    await this.#run({ kernel: 'mark', shape: values.shape, x, ...this.#copy(values), nodata, gap });
    return x;
  }

  async hide(
    mask: CheckedMask,
    window: Window,
    filler: number,
  ): Promise<{ hidden: number; flags: NumericArray }> {
    const { shape } = window;
    const flags = await readFlags(mask, window);
    await this.#run({
      kernel: 'hide',
      shape,
      x: this.#x.subarray(0, entryCount(shape)),
      ...this.#copy(flags),
      flagShape: shape.map((_, axis) => flags.shape[axis] ?? 1),
      observed: mask.name === 'observed',
      filler,
      hidden: this.#hidden,
    });
    return { hidden: this.#hidden[0], flags: flags.data };
  }

  #copy(tensor: Tensor<NumericArray>): Numbers {
    checkAttached(tensor);
    const { data } = tensor;
    const numbers = this.#numbers.subarray(0, data.length);
    const bytes = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    new Uint8Array(numbers.buffer, numbers.byteOffset).set(bytes);
    return { numbers, type: data[Symbol.toStringTag].replace(/(Clamped)?Array/, '') };
  }

  #run(kernel: Kernel): Promise<void> {
    return this.#session.briefly(() => this.#session.run([kernel]));
  }
}

/** Reads a window in row-major order, with a turn of the event loop between pieces. Readers that share it take a `hand` each. */
export async function* markedPieces(
  source: Source,
  rules: GapRules,
  whole: Window,
  signal?: AbortSignal,
  { gap = NaN, left: filler = NaN }: Fillers = {},
  [hand, hands] = [0, 1],
): AsyncGenerator<Piece> {
  const { mask, nodata = NaN, leave, grow } = rules;
  const unused = await leave?.(source, signal);
  const ungrown: GapReader = (window) =>
    markedPieces(source, { ...rules, grow: undefined }, window, signal, { left: Infinity });
  const fringe = grow && grownFlags(ungrown, source.shape, whole, grow, signal);
  let session: Session | undefined;
  let marker: Marker | undefined;
  using room = borrowRoom();
  try {
    let index = 0;
    for (const window of slabs(whole, READ_ENTRIES)) {
      if (index++ % hands !== hand) continue;
      const { data: values } = await source.read(window, room.bytes);
      const precision = floatOf(values) === 'float32' ? 'single' : 'double';
      session ??= Session.open({ precision, threads: 1, signal });
      marker ??= new Marker(session, Math.min(READ_ENTRIES, entryCount(whole.shape)));
      const marked = await marker.mark({ data: values, shape: window.shape }, nodata, gap);
      const flags = mask && (await marker.hide(mask, window, gap)).flags;
      if (fringe) await marker.hide({ name: 'missing', flags: fringe }, window, gap);
      const left = unused ? (await marker.hide(unused, window, filler)).hidden : 0;
      // A quick kernel can come back within the same turn.
      await nextTurn(signal);
      checkAttached({ data: values, shape: window.shape });
      yield { window, values, flags, marked, session, left };
    }
    signal?.throwIfAborted();
  } catch (error) {
    throw session ? session.explain(error) : error;
  } finally {
    session?.[Symbol.dispose]();
  }
}

/** Where NaN alone marks the gaps, the numbers only change their type, and floats are read in place. */
async function readAsFloats(
  values: Source,
  window: Window,
  signal?: AbortSignal,
  room?: Uint8Array,
): Promise<Tensor<FloatArray>> {
  using passage = borrowRoom();
  let data: FloatArray = new Float64Array();
  let [done, into] = [0, passage.bytes];
  for (const slab of slabs(window, READ_ENTRIES)) {
    if (done > 0) await nextTurn(signal);
    const part = await values.read(slab, into);
    checkAttached(part);
    if (done === 0) data = allocate(floatOf(part.data), entryCount(window.shape), room);
    if (part.data.buffer !== data.buffer) copyNumbers(part.data, data.subarray(done));
    done += part.data.length;
    if (part.data[Symbol.toStringTag] === data[Symbol.toStringTag])
      into = new Uint8Array(data.buffer, data.byteOffset + done * data.BYTES_PER_ELEMENT);
  }
  signal?.throwIfAborted();
  return { data, shape: window.shape };
}

/** The data with NaN wherever it is missing, and `left` where it is left. The caller owns each read. */
export function markedSource(
  values: Source,
  gapRules: GapRules,
  signal?: AbortSignal,
  left = NaN,
): Source<FloatArray> {
  return {
    shape: values.shape,
    async read(window, room) {
      const { mask, nodata, leave, grow } = gapRules;
      if (!mask && !leave && !grow && nodata === undefined)
        return readAsFloats(values, window, signal, room);
      let data: FloatArray = new Float64Array();
      let done = 0;
      for await (const { marked } of markedPieces(values, gapRules, window, signal, { left })) {
        if (done === 0) data = allocate(floatOf(marked), entryCount(window.shape), room);
        data.set(marked, done);
        done += marked.length;
      }
      return { data, shape: window.shape };
    },
  };
}
