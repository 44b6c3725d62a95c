/** Chooses an output's number type, no-data value and scaling. */
import { TctvError } from '../../core/errors.js';
import { includesType, isFloat, NUMBER_TYPES, type Dtype } from '../storage/numbers.js';
import type { Capacity, OutputRequest } from './format.js';
import type { Coding } from './values.js';

/** Floats in this range are taken for intensities from 0 to 1, with room for noise. */
const UNIT_RANGE = [-1, 2];

function holdsValue(dtype: Dtype, value: number): boolean {
  const { least, most } = NUMBER_TYPES[dtype];
  // Headers may round the extreme float32 outwards.
  if (isFloat(dtype)) return !Number.isFinite(value) || Math.abs(value) <= most * (1 + 1e-5);
  return Number.isInteger(value) && value >= least && value <= most;
}

/** The type itself, else the narrowest that loses nothing, else the best that there is. */
function nearestType(wanted: Dtype, dtypes: readonly Dtype[], range?: readonly number[]): Dtype {
  if (dtypes.includes(wanted)) return wanted;
  const widest = dtypes[dtypes.length - 1];
  const lossless = dtypes.find((dtype) => includesType(dtype, wanted));
  if (lossless ?? isFloat(widest)) return lossless ?? widest;
  return dtypes.find((dtype) => range && range[1] <= NUMBER_TYPES[dtype].most) ?? widest;
}

/** Pictures and video show black as 0 and white as their greatest number, whatever the source did. */
function whiteOf(own: Dtype, dtype: Dtype, range?: readonly number[]): number | undefined {
  if (isFloat(own))
    return range && range[0] >= UNIT_RANGE[0] && range[1] <= UNIT_RANGE[1] ? 1 : undefined;
  return own === 'uint16' && dtype === 'uint8' && (range?.[1] ?? Infinity) > 255
    ? 65535
    : undefined;
}

/** An end of an integer type that the values leave free. */
function spareValue(dtype: Dtype, range?: readonly number[]): number | undefined {
  const { least, most } = NUMBER_TYPES[dtype];
  if (range && range[0] >= least + 1) return least;
  return range && range[1] <= most - 1 ? most : undefined;
}

/** Chooses how values are stored: in the input's own way, as far as the format allows. */
export function chooseCoding(
  path: string,
  request: OutputRequest,
  capacity: Capacity,
): { coding: Coding; warnings: string[] } {
  const { metadata = {}, dtype: demanded, hasGaps, range } = request;
  const { dtypes } = capacity;
  const refusal = (text: string): TctvError =>
    new TctvError('CANNOT_WRITE', `Cannot write ${path}: ${text}.`);
  if (demanded && !dtypes.includes(demanded)) {
    throw refusal(
      `its format holds ${dtypes.join(', ')}, but not ${demanded}. Choose another dtype (--dtype), or a format such as .npy`,
    );
  }

  const stored = metadata.dtype ?? demanded ?? 'float64';
  const keepsScaling = capacity.recordsScaling && (demanded ?? stored) === stored;
  const own = metadata.scaling && !keepsScaling ? 'float64' : stored;
  const holdsFloats = dtypes.some(isFloat);
  if (metadata.scaling && !keepsScaling && !holdsFloats && !demanded) {
    throw refusal(
      'its format can hold neither a slope and intercept nor fractions. Write .nii, .tif or .npy, or round the values with dtype (--dtype)',
    );
  }
  const dtype = demanded ?? nearestType(own, dtypes, range);
  const coding: Coding = { dtype, scaling: keepsScaling ? metadata.scaling : undefined };
  const nodata = metadata.nodata ?? capacity.nodata;
  if (capacity.recordsNodata && nodata !== undefined && holdsValue(dtype, nodata)) {
    coding.nodata = nodata;
  }

  if (hasGaps && !isFloat(dtype) && coding.nodata === undefined && !capacity.recordsMask) {
    if (holdsFloats && !demanded) {
      const floats = nearestType(
        metadata.scaling ? 'float64' : own,
        dtypes.filter((it) => isFloat(it) && it !== 'float16'),
      );
      return { coding: { dtype: floats }, warnings: [] };
    }
    coding.nodata = capacity.recordsNodata ? spareValue(dtype, range) : undefined;
    if (coding.nodata === undefined) {
      throw refusal(
        `the data has gaps, which ${dtype} in this format cannot mark. Write floating point to .npy or .tif, or keep the gaps in a mask (for damage, --mask FILE)`,
      );
    }
  }

  const { most } = NUMBER_TYPES[dtype];
  const white = holdsFloats ? undefined : whiteOf(own, dtype, range);
  if (white !== undefined) {
    const warning = `Values from 0 to ${white} are scaled to 0 to ${most} and rounded, since ${path} holds ${dtype}. Write .npy or .tif to keep them.`;
    return {
      coding: { dtype, scaling: { slope: white / most, intercept: 0 } },
      warnings: [warning],
    };
  }
  const fitsRange =
    !isFloat(own) && !isFloat(dtype) && range?.every((end) => holdsValue(dtype, end));
  if (includesType(dtype, own) || fitsRange) return { coding, warnings: [] };
  const warning = `Precision is lost: ${own} values are rounded and clamped to ${dtype} in ${path}.`;
  return { coding, warnings: [warning] };
}
