/**
 * The data as recovery sees it: without its bad bands, with the others in the order of their
 * wavelengths, and with a margin from the other end where rows or columns wrap.
 */
import { inChunks } from '../../core/async/pacing.js';
import { allocate, copyNumbers, floatOf, type Float } from '../../core/floats.js';
import { copyPicked, picked, SKIP } from './picked.js';
import { borrowRoom } from '../../core/room.js';
import { checkAttached, cropped } from '../../core/source.js';
import { entryCount, type FloatArray } from '../../core/tensor.js';
import { slabs, type Source, type Window } from '../../core/window.js';
import { BAND_AXIS, type Settings } from '../../models/problem.js';
import { READ_ENTRIES } from './marking.js';

/** A margin in pixels, and as a share of its axis. A wider one is solved twice, and leaves less of a step in a wide gap. */
const MARGIN = { least: 48, share: 1 / 16 };

function marginOf(length: number): number {
  return Math.floor(Math.min(length / 2, Math.max(MARGIN.least, MARGIN.share * length)));
}

async function readInto(data: FloatArray, source: Source, window: Window): Promise<void> {
  using room = borrowRoom();
  let done = 0;
  for (const slab of slabs(window, READ_ENTRIES)) {
    const part = await source.read(slab, room.bytes);
    checkAttached(part);
    copyNumbers(part.data, data.subarray(done));
    done += part.data.length;
  }
}

export class Arrangement {
  /** Of what recovery sees. */
  readonly shape: readonly number[];
  /** For each axis that differs: where each of its positions lies in the data. */
  readonly #positions = new Map<number, readonly number[]>();

  constructor(
    readonly dataShape: readonly number[],
    { bands, wrap = [] }: Pick<Settings, 'bands' | 'wrap'> = {},
    private readonly signal?: AbortSignal,
  ) {
    if (bands) this.#positions.set(BAND_AXIS, bands);
    for (const axis of wrap.filter((axis) => axis < 2)) {
      const [length, margin] = [dataShape[axis], marginOf(dataShape[axis])];
      const round = (_: unknown, at: number): number => (at + length - margin) % length;
      this.#positions.set(axis, Array.from({ length: length + 2 * margin }, round));
    }
    this.shape = dataShape.map((length, axis) => this.#positions.get(axis)?.length ?? length);
  }

  /** Whether recovery sees the data just as it is. */
  get isPlain(): boolean {
    return this.#positions.size === 0;
  }

  /** Those that recovery never sees. */
  get badBands(): number[] {
    const used = new Set(this.#positions.get(BAND_AXIS));
    const all = Array.from({ length: this.dataShape.at(BAND_AXIS) ?? 0 }, (_, band) => band);
    return used.size > 0 ? all.filter((band) => !used.has(band)) : [];
  }

  /** Arranges the data, or a mask that may have fewer axes, or some of length 1. */
  of(source: Source): Source {
    return [...this.#positions].reduce(
      (view, [axis, positions]) =>
        view.shape[axis] === this.dataShape[axis]
          ? picked(view, axis, positions, this.signal)
          : view,
      source,
    );
  }

  /** Where a position of the arranged data lies in the data. */
  placeOf(position: readonly number[]): number[] {
    return position.map((at, axis) => this.#positions.get(axis)?.[at] ?? at);
  }

  /** A result in the data's own arrangement. Its bad bands are those of `original`, or else zero. */
  undo(result: Source<FloatArray>, original?: Source): Source<FloatArray> {
    const { dataShape: shape, signal } = this;
    const inner = [0, 1].reduce((view, axis) => {
      const margin = (this.shape[axis] - shape[axis]) / 2;
      return margin > 0 ? cropped(view, axis, margin, shape[axis]) : view;
    }, result);
    const bands = this.#positions.get(BAND_AXIS);
    if (!bands) return inner;
    const places = new Array<number>(shape[BAND_AXIS]).fill(SKIP);
    bands.forEach((band, place) => (places[band] = place));
    if (!places.includes(SKIP)) return picked(inner, BAND_AXIS, places, signal);
    let float: Float | undefined;
    return {
      shape,
      async read(window, room) {
        const corner = { start: shape.map(() => 0), shape: shape.map(() => 1) };
        float ??= floatOf((await inner.read(corner)).data);
        const data = allocate(float, entryCount(window.shape), room);
        if (original) await readInto(data, original, window);
        else await inChunks(data.length, (begin, end) => void data.fill(0, begin, end), signal);
        await copyPicked(inner, [BAND_AXIS, places], window, () => data, signal);
        return { data, shape: window.shape };
      },
    };
  }
}
