/** What is concluded from one pass over all the data, before any of it is solved. */
import { TctvError } from '../../core/errors.js';
import type { Float } from '../../core/floats.js';
import { entryCount } from '../../core/tensor.js';
import type { Bounds, Settings } from '../../models/problem.js';
import type { Request } from '../request/request.js';
import { nameBands } from '../findings.js';
import type { GapMap } from './gap-map.js';
import type { Tally } from './tally.js';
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

/** Refuses what cannot be recovered. */
export function surveyOf(tally: Tally): Survey {
  const { shape, request, float, missing, left, unobserved, map } = tally;
  const { inputWarnings, coverage, emptyBands, collar, piles, skew } = tally;
  const { settings } = request;
  const observed = entryCount(shape) - missing - left;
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
