/** One pass over all the data, before any of it is solved. */
import { interleaved, Turns } from '../../core/async/turns.js';
import { TctvError } from '../../core/errors.js';
import { floatOf, type Float } from '../../core/floats.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf, wholeWindow, type Source, type Window } from '../../core/window.js';
import type { Bounds, Settings } from '../../models/problem.js';
import { markedPieces, markedSource, READ_ENTRIES, type Piece } from '../request/marking.js';
import type { Request } from '../request/request.js';
import { nameBands } from '../findings.js';
import { Collar } from './collar.js';
import { Coverage } from './coverage.js';
import { EmptyBands } from './empty-bands.js';
import { GapMap } from './gap-map.js';
import { InputWarnings } from './input-warnings.js';
import { Piles } from './piles.js';
import { Skew } from './skew.js';
import { unobservedWarning } from './unobserved.js';

/** What one pass over the data found. */
export interface Survey {
  float: Float;
  missing: number;
  left: number;
  map: GapMap;
  /** As for a tile. */
  floor?: number;
  /** The values have a long upper tail. */
  isSkewed: boolean;
  bounds?: Bounds;
  warnings: string[];
}

/** Fewer observed entries than this may be equal by chance. */
const TELLING_COUNT = 8;

/** Positive data is held above this share of its least value: far enough below to spare a true minimum. */
const POSITIVE_FLOOR = 0.1;

/** More in flight would only wait for the reading. Each has buffers of its own, which must serve several. */
const PIECES = { inFlight: 4, forEach: 8 };

function nothingMissing(
  { gapRules, arrangement }: Request,
  left: number,
  advice?: string,
): TctvError {
  const [{ mask, nodata }, { badBands }] = [gapRules, arrangement];
  const bad =
    badBands.length > 0 &&
    `Gaps in bad ${nameBands(badBands)} do not count, unless you give badBands: [] (--bad-bands none).`;
  const cause = mask ? `The mask ${mask.name} leaves every entry observed` : 'No entry is NaN';
  const unmatched = nodata === undefined ? '' : `, and none equals the nodata value ${nodata}`;
  return new TctvError(
    'NOTHING_MISSING',
    [
      `${cause}${unmatched}${left > 0 ? ', but for what leave (--leave) sets apart' : ''}, so there is nothing to complete.`,
      advice ??
        'Mark the gaps with observed, missing or nodata (--observed, --missing, --nodata), or use denoise to remove noise.',
      ...(bad ? [bad] : []),
    ].join(' '),
  );
}

function floorOf(
  least: number,
  observed: number,
  { scale, model, range }: Settings,
): number | undefined {
  if (scale === 'log' && !(least > 0)) {
    const message = `The scale "log" needs positive values, but the least is ${least}. If such values are missing, mark them so, with a mask or nodata (--nodata). Otherwise use the scale "linear".`;
    throw new TctvError('INVALID_OPTION', message);
  }
  const mayBeNegative = range !== undefined && range[0] < 0;
  const staysPositive = model === 'adaptive' && observed >= TELLING_COUNT && !mayBeNegative;
  return least > 0 && (staysPositive || scale === 'log') ? POSITIVE_FLOOR * least : undefined;
}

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
): AsyncGenerator<Tallied> {
  const { shape } = values;
  const turns = new Turns();
  const read: Source['read'] = (window, room) => turns.take(() => values.read(window, room));
  const [whole, fillers] = [wholeWindow(shape), { left: Infinity }];
  const worthwhile = Math.ceil(entryCount(shape) / READ_ENTRIES / PIECES.forEach);
  // Gaps that grow are read ahead, which every hand would do again.
  const hands = gapRules.grow ? 1 : Math.min(threads + 1, PIECES.inFlight, worthwhile);
  return interleaved(
    Array.from({ length: hands }, (_, hand) =>
      tallied(markedPieces({ shape, read }, gapRules, whole, signal, fillers, [hand, hands]), map),
    ),
  );
}

/** Reads all the data once, and refuses what cannot be recovered. */
export async function survey(values: Source, request: Request, threads: number): Promise<Survey> {
  const { gapRules, settings } = request;
  const map = new GapMap(values.shape);
  const inputWarnings = new InputWarnings(values.shape, settings, gapRules);
  const coverage = new Coverage(values.shape, settings);
  const emptyBands = new EmptyBands(values.shape, settings);
  const [piles, skew] = [new Piles(), new Skew(values.shape, settings)];
  const collar = gapRules.leave || settings.maxDistance ? undefined : new Collar(values.shape);
  let float: Float = 'float64';
  let [missing, left, unobserved] = [0, 0, 0];
  let offset = 0;
  for await (const [piece, totals] of talliedPieces(values, request, map, threads)) {
    float = floatOf(piece.marked);
    const [gaps, infinite, empty, ...ends] = totals;
    if (infinite > piece.left) throw await infinityIn(values, request, piece.window);
    missing += gaps;
    left += piece.left;
    unobserved += empty;
    inputWarnings.add(piece, offset);
    coverage.add(piece);
    emptyBands.add(piece);
    collar?.add(piece);
    piles.add(ends);
    skew.add(piece, offset);
    offset += piece.marked.length;
  }

  const observed = entryCount(values.shape) - missing - left;
  if (observed === 0) {
    const advice =
      inputWarnings.quality() ??
      inputWarnings.inversion() ??
      `Check the mask${left > 0 ? ', leave' : ''} and the nodata value.`;
    throw new TctvError(
      'NOTHING_OBSERVED',
      `Every entry is missing, so nothing is observed to recover from. ${advice}`,
    );
  }
  if (missing === 0 && settings.task === 'complete')
    throw nothingMissing(request, left, inputWarnings.quality());
  const inversion = observed >= TELLING_COUNT ? inputWarnings.inversion() : undefined;
  const warnings = [
    inputWarnings.quality() ?? inversion,
    inputWarnings.alpha(),
    coverage.warning(),
    emptyBands.warning(),
    collar?.warning(missing) ??
      unobservedWarning(request, unobserved, missing / (missing + observed)),
  ];
  const bounds =
    settings.range ?? (settings.model === 'adaptive' ? piles.bounds(observed) : undefined);
  return {
    float,
    missing,
    left,
    map,
    floor: floorOf(piles.least, observed, settings),
    isSkewed: skew.isSkewed,
    bounds,
    warnings: warnings.filter((warning) => warning !== undefined),
  };
}
