import { TctvError } from '../core/errors.js';
import { entryCount, sliceCount } from '../core/tensor.js';
import { wholeWindow, type Source } from '../core/window.js';
import type { CellMeans } from './cells.js';
import { countMissing, floatOf, type Float } from './floats.js';
import { markedPieces, type Marks, type Piece } from './marks.js';
import type { Settings } from './problem.js';

/** What one pass over the data found. */
export interface Survey {
  float: Float;
  missing: number;
  warnings: string[];
}

/** Fewer observed entries than this may be equal by chance. */
const TELLING_COUNT = 8;

/** Counts distinct numbers as far as "more than two", which is all that the warnings ask. */
class Variety {
  readonly #seen: number[] = [];

  get count(): number {
    return this.#seen.length;
  }

  get many(): boolean {
    return this.#seen.length > 2;
  }

  add(value: number): void {
    if (!this.many && Number.isFinite(value) && !this.#seen.includes(value)) this.#seen.push(value);
  }
}

/** Watches for the signs of a mistake, for as long as the data leaves room for one. */
class Suspicions {
  readonly #observed = new Variety();
  readonly #hidden = new Variety();
  readonly #colours = new Variety();
  readonly #lastChannel = new Variety();
  readonly #marks: Marks;
  /** 0 where the shape has no place for alpha. */
  readonly #channels: number;
  readonly #channelStride: number;

  constructor(shape: readonly number[], { kind }: Settings, marks: Marks) {
    const hasChannels = kind === 'image' || (kind === 'video' && shape.length === 4);
    this.#channels = hasChannels && (shape[2] === 2 || shape[2] === 4) ? shape[2] : 0;
    this.#channelStride = sliceCount(shape) / this.#channels;
    this.#marks = marks;
  }

  /** `offset` counts the entries before this piece. */
  add({ values, marked }: Piece, offset: number): void {
    for (let i = 0; this.#marks.mask && i < marked.length && this.#observed.count < 2; i++) {
      if (Number.isNaN(marked[i])) this.#hidden.add(Number(values[i]));
      else this.#observed.add(marked[i]);
    }
    for (let i = 0; this.#channels > 0 && i < marked.length && !this.#lastChannel.many; i++) {
      const channel = Math.floor((offset + i) / this.#channelStride) % this.#channels;
      (channel === this.#channels - 1 ? this.#lastChannel : this.#colours).add(marked[i]);
    }
  }

  /** Advice, if all the variety is under the mask. */
  inversion(): string | undefined {
    const name = this.#marks.mask?.name;
    if (name === undefined || this.#observed.count > 1 || this.#hidden.count < 2) return undefined;
    const other = name === 'observed' ? 'missing' : 'observed';
    return `The mask looks inverted: the data varies only where it says missing. If so, give it as ${other} (--${other}) instead of ${name}.`;
  }

  alpha(): string | undefined {
    if (!this.#colours.many || this.#lastChannel.many || !this.#lastChannel.count) return undefined;
    return `Channel ${this.#channels - 1} looks like alpha, and was recovered like the others. If it is, leave it out, and give it as the mask where it marks gaps.`;
  }
}

function nothingMissing({ mask, nodata }: Marks): TctvError {
  const cause = mask ? `The mask ${mask.name} leaves every entry observed` : 'No entry is NaN';
  const unmatched = nodata === undefined ? '' : `, and none equals the nodata value ${nodata}`;
  return new TctvError(
    'NOTHING_MISSING',
    `${cause}${unmatched}, so there is nothing to complete. Mark the gaps with observed, missing or nodata (--observed, --missing, --nodata), or use denoise to remove noise.`,
  );
}

/** Reads all the data once, refuses what cannot be recovered, and fills in `cells` on the way. */
export async function survey(
  values: Source,
  marks: Marks,
  settings: Settings,
  cells?: CellMeans,
  signal?: AbortSignal,
): Promise<Survey> {
  const suspicions = new Suspicions(values.shape, settings, marks);
  let float: Float = 'float64';
  let missing = 0;
  let offset = 0;
  for await (const piece of markedPieces(values, marks, wholeWindow(values.shape), signal)) {
    float = floatOf(piece.marked);
    missing += countMissing(piece.marked);
    suspicions.add(piece, offset);
    cells?.add(piece);
    offset += piece.marked.length;
  }

  const observed = entryCount(values.shape) - missing;
  if (observed === 0) {
    const advice = suspicions.inversion() ?? 'Check the mask and the nodata value.';
    throw new TctvError(
      'NOTHING_OBSERVED',
      `Every entry is missing, so nothing is observed to recover from. ${advice}`,
    );
  }
  if (missing === 0 && settings.task === 'complete') throw nothingMissing(marks);
  const inversion = observed >= TELLING_COUNT ? suspicions.inversion() : undefined;
  const warnings = [inversion, suspicions.alpha()].filter((warning) => warning !== undefined);
  return { float, missing, warnings };
}
