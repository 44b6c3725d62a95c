/** What the survey counts and watches, in one pass over all the data or in blocks that are merged. */
import { interleaved, Turns } from '../../core/async/turns.js';
import { TctvError } from '../../core/errors.js';
import { floatOf, type Float } from '../../core/floats.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf, wholeWindow, type Source, type Window } from '../../core/window.js';
import { markedPieces, markedSource, READ_ENTRIES, type Piece } from '../request/marking.js';
import type { Request } from '../request/request.js';
import { Collar } from './collar.js';
import { Coverage } from './coverage.js';
import { EmptyBands } from './empty-bands.js';
import { GapMap } from './gap-map.js';
import { InputWarnings } from './input-warnings.js';
import { Piles } from './piles.js';
import { Skew } from './skew.js';

/** More in flight would only wait for the reading. Each has buffers of its own, which must serve several. */
const PIECES = { inFlight: 4, forEach: 8 };

/** Entries that are left are infinite too, so the piece is read again with gaps in their place. */
async function infinityIn(
  values: Source,
  { arrangement, gapRules, signal }: Request,
  window: Window,
): Promise<TctvError> {
  const { data } = await markedSource(values, gapRules, signal).read(window);
  const index = data.findIndex((value) => Math.abs(value) === Infinity);
  const position = positionOf(index, window.shape).map((at, axis) => at + window.start[axis]);
  return new TctvError(
    'NOT_FINITE',
    `The entry at [${arrangement.placeOf(position).join(', ')}] is ${data[index]}. If it is missing, mark it so with NaN, a mask or nodata (--nodata).`,
  );
}

/** A piece, and the `totals` of the kernel `tally`. */
type Tallied = [Piece, number[]];

async function* tallied(pieces: AsyncIterable<Piece>, map: GapMap): AsyncGenerator<Tallied> {
  for await (const piece of pieces) {
    const totals = await piece.session
      .briefly(() => map.add(piece))
      .catch((error: unknown) => {
        throw piece.session.explain(error);
      });
    yield [piece, totals];
  }
}

/** The pieces in order. They are read one at a time, and several are marked and counted meanwhile. */
function talliedPieces(
  values: Source,
  { gapRules, signal }: Request,
  map: GapMap,
  threads: number,
  block: Window,
): AsyncGenerator<Tallied> {
  const { shape } = values;
  const turns = new Turns();
  const read: Source['read'] = (window, room) => turns.take(() => values.read(window, room));
  const fillers = { left: Infinity };
  const worthwhile = Math.ceil(entryCount(block.shape) / READ_ENTRIES / PIECES.forEach);
  // Gaps that grow are read ahead, which every hand would do again.
  const hands = gapRules.grow ? 1 : Math.min(threads + 1, PIECES.inFlight, worthwhile);
  return interleaved(
    Array.from({ length: hands }, (_, hand) =>
      tallied(markedPieces({ shape, read }, gapRules, block, signal, fillers, [hand, hands]), map),
    ),
  );
}

type Watcher = 'map' | 'inputWarnings' | 'coverage' | 'emptyBands' | 'piles' | 'skew';

/** A tally as plain data. */
export type TallyState = Pick<Tally, 'float' | 'missing' | 'left' | 'unobserved'> & {
  [Name in Watcher]: Tally[Name]['state'];
} & { collar?: Collar['state'] };

export class Tally {
  float: Float = 'float64';
  missing = 0;
  left = 0;
  /** The pixels that are missing in every slice. */
  unobserved = 0;
  readonly map: GapMap;
  readonly inputWarnings: InputWarnings;
  readonly coverage: Coverage;
  readonly emptyBands: EmptyBands;
  readonly piles = new Piles();
  readonly skew: Skew;
  readonly collar?: Collar;

  constructor(
    readonly shape: readonly number[],
    readonly request: Request,
  ) {
    const { gapRules, settings } = request;
    this.map = new GapMap(shape);
    this.inputWarnings = new InputWarnings(shape, settings, gapRules);
    this.coverage = new Coverage(shape, settings);
    this.emptyBands = new EmptyBands(shape, settings);
    this.skew = new Skew(shape, settings);
    if (!gapRules.leave && !settings.maxDistance) this.collar = new Collar(shape);
  }

  /** A block is whole rows, from the start of a piece. */
  async read(values: Source, threads: number, block = wholeWindow(this.shape)): Promise<this> {
    const { request, map } = this;
    let offset = block.start[0] * entryCount(this.shape.slice(1));
    for await (const [piece, totals] of talliedPieces(values, request, map, threads, block)) {
      this.float = floatOf(piece.marked);
      const [gaps, infinite, empty, ...ends] = totals;
      if (infinite > piece.left) throw await infinityIn(values, request, piece.window);
      this.missing += gaps;
      this.left += piece.left;
      this.unobserved += empty;
      this.inputWarnings.add(piece, offset);
      this.coverage.add(piece);
      this.emptyBands.add(piece);
      this.collar?.add(piece);
      this.piles.add(ends);
      this.skew.add(piece, offset);
      offset += piece.marked.length;
    }
    return this;
  }

  get state(): TallyState {
    const { float, missing, left, unobserved } = this;
    return {
      float,
      missing,
      left,
      unobserved,
      map: this.map.state,
      inputWarnings: this.inputWarnings.state,
      coverage: this.coverage.state,
      emptyBands: this.emptyBands.state,
      collar: this.collar?.state,
      piles: this.piles.state,
      skew: this.skew.state,
    };
  }

  /** Blocks that are merged in their order give what one pass does. */
  merge(other: TallyState): this {
    this.float = other.float;
    this.missing += other.missing;
    this.left += other.left;
    this.unobserved += other.unobserved;
    this.map.merge(other.map);
    this.inputWarnings.merge(other.inputWarnings);
    this.coverage.merge(other.coverage);
    this.emptyBands.merge(other.emptyBands);
    if (other.collar) this.collar?.merge(other.collar);
    this.piles.add(other.piles);
    this.skew.merge(other.skew);
    return this;
  }
}
