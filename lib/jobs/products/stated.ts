/** What a file says of its bands, its grid and its values, in the terms of the options. */
import { gridOf } from '../../formats/carry/grid.js';
import { CHANNEL_AXIS, type Metadata, type TensorFile } from '../../formats/index.js';
import { withAxes } from '../../formats/netcdf/axes.js';
import type { Stated } from '../../recovery/request/positions.js';
import type { AxisOrder } from '../axes.js';
import type { FileOptions } from '../options.js';

const FULL_CIRCLE = 360;

/** A global grid may repeat its first meridian at the end. One that is short of the circle by this share of a pixel is regional. */
const SHORT_BY = 0.5;

function isGlobal(metadata: Metadata, columns: number): boolean {
  const { transform, isGeographic, wkt = '' } = gridOf(metadata) ?? {};
  if (!transform || !(isGeographic ?? /^GEO[GD]/.test(wkt))) return false;
  const excess = columns - FULL_CIRCLE / Math.abs(transform[1]);
  return excess > -SHORT_BY && excess < 1 + SHORT_BY;
}

/** For the data in our order of axes, and without the channel `alpha`. */
export function statedBy(
  { metadata: own, shape }: TensorFile,
  { toOurs, toFile }: AxisOrder,
  alpha = Infinity,
): Stated {
  const isNamed = own.dataset?.dimensions.length === shape.length;
  const metadata = withAxes(own, toOurs);
  // A raster's columns and bands are the file's axes 1 and 2, whatever the user calls them.
  const across = isNamed ? 1 : toFile[1];
  const wrap = isGlobal(metadata, shape[toOurs[across]]) ? [across] : [];
  if (!isNamed && toOurs[CHANNEL_AXIS] !== CHANNEL_AXIS) return { wrap };
  return {
    wrap,
    wavelengths: metadata.wavelengths?.filter((_, band) => band !== alpha),
    badBands: metadata.badBands?.flatMap((band) => (band === alpha ? [] : band - +(band > alpha))),
  };
}

/** Classes cannot be averaged. `denoise` finds that out from the values themselves. */
export function classWarning({ dataset, envi }: Metadata, { task, input }: FileOptions): string[] {
  const { flag_values: classes, flag_masks: flags } = dataset?.attributes ?? {};
  const isClassified = (classes ?? flags ?? envi?.fields['class names']) !== undefined;
  if (task !== 'complete' || !isClassified) return [];
  return [
    `${input} says that its values are classes or flags. The gaps were filled as if they were measurements, so they may hold numbers that are no class. Use a nearest-neighbour fill for such data.`,
  ];
}
