/** How a variable's numbers stand for values, after sections 2.5.1 and 8.1 of the CF conventions. */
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

export function codingOf(entry: Entry, stored: Dtype, isNetcdf: boolean): Coding {
  const { attributes, reals } = entry;
  const numbers = (name: string): number[] => {
    const value = attributes[name] ?? [];
    return typeof value === 'string'
      ? [parseFloat(value)].filter((it) => !Number.isNaN(it))
      : value;
  };
  const { bytes, least, most } = NUMBER_TYPES[stored];
  // The classic formats have only signed integers.
  const isUnsigned = /^true$/i.test(String(attributes._Unsigned)) && stored.startsWith('int');
  const dtype = (isUnsigned && findDtype('uint', bytes)) || stored;
  const asStored = (value: number): number =>
    isUnsigned && value < 0
      ? value + 256 ** bytes
      : dtype === 'float32'
        ? Math.fround(value)
        : value;

  const [[slope = 1], [intercept = 0]] = PACKING.map(numbers);
  const isPacked =
    (slope !== 1 || intercept !== 0) &&
    slope !== 0 &&
    packingPerBand(entry).length === 0 &&
    Number.isFinite(slope + intercept);

  const fill = numbers('_FillValue');
  const unwritten = isNetcdf && fill.length === 0 ? (DEFAULT_FILLS[stored] ?? []) : [];
  const fits = (value: number): boolean =>
    isFloat(stored)
      ? Number.isFinite(value)
      : Number.isInteger(value) && value >= least && value <= 2 * most + 1;
  const marks = [
    ...new Set([fill, numbers('missing_value'), unwritten].flat().filter(fits).map(asStored)),
  ];
  // Where NaN is the fill value, gaps stay NaN.
  const nodata = fill.some(Number.isNaN)
    ? undefined
    : (fill.find((it) => Math.abs(it) === Infinity) ?? marks.shift());

  const hasRange = numbers('valid_range').length === 2;
  const [low = -Number.MAX_VALUE, high = Number.MAX_VALUE] = hasRange
    ? numbers('valid_range')
    : [numbers('valid_min').at(0), numbers('valid_max').at(0)];
  // A range in another type than the packed numbers' is one of values, as older files have it.
  const isOfValues =
    isPacked && !isFloat(stored) && reals.some((name) => name.startsWith('valid_'));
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
    otherNodata: marks.length > 0 ? marks : undefined,
    validRange: isLimited ? [from, to] : undefined,
    scaling: isPacked ? { slope, intercept } : undefined,
  };
}
