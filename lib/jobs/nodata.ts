/** The `nodata` option on a packed variable, whose values are rarely the round numbers that people type. */
import { mapped } from '../core/source.js';
import type { Source } from '../core/window.js';
import { surveyValues, type Metadata } from '../formats/index.js';
import { isFloat } from '../formats/storage/numbers.js';

/** How far a typed value may lie from a packed one, in steps. Scales in single precision drift a little. */
const STEP_TOLERANCE = 0.05;

/** The value that `nodata` means: the one that it spells or, if no entry has that, the one stored as it. */
export async function packedNodata(
  nodata: number,
  values: Source,
  { scaling, dtype }: Metadata,
  warn: (warning: string) => void,
  signal?: AbortSignal,
): Promise<number> {
  if (!scaling || !Number.isFinite(nodata)) return nodata;
  const { slope, intercept } = scaling;
  const nearest = dtype === 'float32' ? Math.fround : isFloat(dtype) ? Number : Math.round;
  const unpack = (stored: number): number => slope * nearest(stored) + intercept;
  const occurs = async (wanted: number): Promise<boolean> => {
    const hits = mapped(values, (value) => Number(value === wanted), signal, Uint8Array);
    return (await surveyValues(hits, signal)).range[1] > 0;
  };
  const asValue = unpack((nodata - intercept) / slope);
  if (Math.abs(asValue - nodata) <= STEP_TOLERANCE * Math.abs(slope) && (await occurs(asValue)))
    return asValue;
  if ((isFloat(dtype) || Number.isInteger(nodata)) && (await occurs(unpack(nodata)))) {
    warn(
      `No entry has the value ${nodata}, so nodata (--nodata) is taken for the stored number, whose value is ${unpack(nodata)}.`,
    );
    return unpack(nodata);
  }
  warn(
    `nodata (--nodata) marks no further gap: no entry has ${nodata} as its value or as its stored number.`,
  );
  return nodata;
}
