/** How a variable's numbers stand for values, after sections 2.2, 2.5.1 and 8.1 of the CF conventions. */
import { isDeepStrictEqual } from 'node:util';
import type { OutputRequest } from '../common/format.js';
import type { Metadata } from '../common/metadata.js';
import type { Coding } from '../common/values.js';
import { findDtype, isFloat, NUMBER_TYPES, type Dtype } from '../storage/numbers.js';
import type { Entry } from './catalogue.js';

/** What NetCDF puts where nothing was written. Bytes have no number to spare for it. */
export const DEFAULT_FILLS: Partial<Record<Dtype, number>> = {
  int16: -32767,
  uint16: 65535,
  int32: -2147483647,
  uint32: 4294967295,
  int64: -(2 ** 63),
  uint64: 2 ** 64,
  float32: 9.969209968386869e36,
  float64: 9.969209968386869e36,
};

const PACKING = ['scale_factor', 'add_offset'];

/** Some products of HDF5 give each band a scale of its own, of which CF knows nothing. */
export function packingPerBand({ attributes }: Entry): string[] {
  return PACKING.filter((name) => {
    const value = attributes[name];
    return Array.isArray(value) && new Set(value).size > 1;
  });
}

export interface CodingHints {
  /** Further attributes that hold no-data values. */
  marks?: readonly string[];
  /** See `SkippedSteps`. */
  skipsUnsigned?: boolean;
}

/** Whether a valid range makes sense only of unsigned numbers. The ends may be in the signed type too. */
function isUnsignedRange(
  low: number,
  high: number,
  { bytes, most }: (typeof NUMBER_TYPES)[Dtype],
): boolean {
  // A short without a lower end may well hold negative numbers.
  if (bytes > 4 || (low < 0 && (bytes > 1 || low > -Number.MAX_VALUE))) return false;
  return high < 0
    ? low >= 0 && high + 256 ** bytes > Math.max(low, most)
    : high > most && high < 256 ** bytes;
}

export function codingOf(
  entry: Entry,
  stored: Dtype,
  isNetcdf: boolean,
  hints: CodingHints = {},
): Coding & Pick<Metadata, 'nodataIsNan'> {
  const { attributes, reals } = entry;
  const numbers = (name: string): number[] => {
    const value = attributes[name] ?? [];
    return typeof value === 'string'
      ? [parseFloat(value)].filter((it) => !Number.isNaN(it))
      : value;
  };
  const { bytes, least, most } = NUMBER_TYPES[stored];
  const [[slope = 1], [intercept = 0]] = PACKING.map(numbers);
  const isPacked =
    (slope !== 1 || intercept !== 0) &&
    slope !== 0 &&
    packingPerBand(entry).length === 0 &&
    Number.isFinite(slope + intercept);

  const hasRange = numbers('valid_range').length === 2;
  const [low = -Number.MAX_VALUE, high = Number.MAX_VALUE] = hasRange
    ? numbers('valid_range')
    : [numbers('valid_min').at(0), numbers('valid_max').at(0)];
  // A range in another type than the packed numbers' is one of values, as older files have it.
  const isOfValues =
    isPacked && !isFloat(stored) && reals.some((name) => name.startsWith('valid_'));

  // The classic formats have only signed integers.
  const declared = String(attributes._Unsigned).toLowerCase();
  const isImplied =
    isNetcdf &&
    !hints.skipsUnsigned &&
    declared !== 'false' &&
    !isOfValues &&
    isUnsignedRange(low, high, NUMBER_TYPES[stored]);
  const isUnsigned = (declared === 'true' || isImplied) && stored.startsWith('int');
  const dtype = (isUnsigned && findDtype('uint', bytes)) || stored;
  const asStored = (value: number): number =>
    isUnsigned && value < 0
      ? value + 256 ** bytes
      : dtype === 'float32'
        ? Math.fround(value)
        : value;

  const fill = numbers('_FillValue');
  // The default fill of a signed type lies in the middle of the unsigned one.
  const hasDefault = isNetcdf && fill.length === 0 && (!isUnsigned || hints.skipsUnsigned);
  const named = ['missing_value', ...(hints.marks ?? [])].flatMap(numbers);
  const unwritten = hasDefault ? (DEFAULT_FILLS[stored] ?? []) : [];
  const fits = (value: number): boolean =>
    isFloat(stored)
      ? Number.isFinite(value)
      : Number.isInteger(value) && value >= least && value <= 2 * most + 1;
  const marks = [...new Set([fill, named, unwritten].flat().filter(fits).map(asStored))];
  // Where NaN is the fill value, gaps stay NaN.
  const nodata = fill.some(Number.isNaN)
    ? undefined
    : (fill.find((it) => Math.abs(it) === Infinity) ?? marks.shift());

  const ends = [low, high].map((end) => {
    if (Math.abs(end) >= Number.MAX_VALUE)
      return Math.sign(isOfValues ? end * slope : end) * Number.MAX_VALUE;
    return isOfValues ? Math.round((end - intercept) / slope) : asStored(end);
  });
  if (isOfValues && slope < 0) ends.reverse();
  const [from, to] = isFloat(dtype) ? ends : [Math.ceil(ends[0]), Math.floor(ends[1])];
  const isLimited =
    from < to && (from > NUMBER_TYPES[dtype].least || to < NUMBER_TYPES[dtype].most);
  return {
    dtype,
    nodata,
    nodataIsNan: fill.some(Number.isNaN) || undefined,
    otherNodata: marks.length > 0 ? marks : undefined,
    validRange: isLimited ? [from, to] : undefined,
    scaling: isPacked ? { slope, intercept } : undefined,
  };
}

/** Whether a variable that is coded as `own` says can hold a tensor as it is to be stored. */
export function keepsCoding(
  { dtype, metadata = {}, hasGaps }: OutputRequest,
  own: Metadata,
): boolean {
  const fields = ['dtype', 'scaling', 'nodata'] as const;
  const marksGaps = isFloat(own.dtype) || own.nodata !== undefined || own.masked === true;
  return (
    fields.every((field) => isDeepStrictEqual(metadata[field], own[field])) &&
    (dtype ?? own.dtype) === own.dtype &&
    (!hasGaps || marksGaps)
  );
}
