/** One pass over all the data, before any of it is solved. */
import { TctvError } from '../../core/errors.js';
import { floatOf, type Float } from '../../core/floats.js';
import { entryCount } from '../../core/tensor.js';
import { positionOf, wholeWindow, type Source } from '../../core/window.js';
import type { Bounds } from '../../models/problem.js';
import { markedPieces, type GapRules, type Piece } from '../request/gaps.js';
import type { Request } from '../request/request.js';
import type { CoarseMeans } from './coarse-means.js';
import { Collar } from './collar.js';
import { Coverage } from './coverage.js';
import { InputWarnings } from './input-warnings.js';
import { Piles } from './piles.js';

/** What one pass over the data found. */
export interface Survey {
  float: Float;
  missing: number;
  left: number;
  bounds?: Bounds;
  warnings: string[];
}

/** Fewer observed entries than this may be equal by chance. */
const TELLING_COUNT = 8;

function nothingMissing({ mask, nodata }: GapRules, left: number): TctvError {
  const cause = mask ? `The mask ${mask.name} leaves every entry observed` : 'No entry is NaN';
  const unmatched = nodata === undefined ? '' : `, and none equals the nodata value ${nodata}`;
  return new TctvError(
    'NOTHING_MISSING',
    `${cause}${unmatched}${left > 0 ? ', but for what leave (--leave) sets apart' : ''}, so there is nothing to complete. Mark the gaps with observed, missing or nodata (--observed, --missing, --nodata), or use denoise to remove noise.`,
  );
}

/** Refuses infinity on the way. NaN alone differs from itself, and is counted without a branch. */
function countGaps({ marked, window }: Piece): number {
  let gaps = 0;
  for (let i = 0; i < marked.length; i++) {
    gaps += +(marked[i] !== marked[i]);
    if (Math.abs(marked[i]) !== Infinity) continue;
    const position = positionOf(i, window.shape).map((at, axis) => at + window.start[axis]);
    throw new TctvError(
      'NOT_FINITE',
      `The entry at [${position.join(', ')}] is ${marked[i]}. If it is missing, mark it so with NaN, a mask or nodata (--nodata).`,
    );
  }
  return gaps;
}

/** Reads all the data once, refuses what cannot be recovered, and fills in `coarseMeans` on the way. */
export async function survey(
  values: Source,
  { gapRules, settings, signal }: Request,
  coarseMeans?: CoarseMeans,
): Promise<Survey> {
  const inputWarnings = new InputWarnings(values.shape, settings, gapRules);
  const coverage = new Coverage(values.shape, settings);
  const piles = settings.model === 'adaptive' && !settings.range ? new Piles() : undefined;
  const collar = gapRules.leave || settings.maxDistance ? undefined : new Collar(values.shape);
  let float: Float = 'float64';
  let [missing, left] = [0, 0];
  let offset = 0;
  for await (const piece of markedPieces(values, gapRules, wholeWindow(values.shape), signal)) {
    float = floatOf(piece.marked);
    missing += countGaps(piece);
    if (piece.left) left += countGaps({ ...piece, marked: piece.left });
    inputWarnings.add(piece, offset);
    coverage.add(piece);
    collar?.add(piece);
    piles?.add(piece);
    coarseMeans?.add(piece);
    offset += piece.marked.length;
  }

  const observed = entryCount(values.shape) - missing;
  missing -= left;
  if (observed === 0) {
    const advice =
      inputWarnings.inversion() ??
      `Check the mask${left > 0 ? ', leave' : ''} and the nodata value.`;
    throw new TctvError(
      'NOTHING_OBSERVED',
      `Every entry is missing, so nothing is observed to recover from. ${advice}`,
    );
  }
  if (missing === 0 && settings.task === 'complete') throw nothingMissing(gapRules, left);
  const inversion = observed >= TELLING_COUNT ? inputWarnings.inversion() : undefined;
  const warnings = [inversion, inputWarnings.alpha(), coverage.warning(), collar?.warning(missing)];
  const bounds = settings.range ?? piles?.bounds(observed);
  return {
    float,
    missing,
    left,
    bounds,
    warnings: warnings.filter((warning) => warning !== undefined),
  };
}
